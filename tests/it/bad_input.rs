//! Bad input gets exit 2, the cause and the remedy, and leaves no file.

use crate::command::Folder;
use crate::random;

#[test]
fn mistakes_are_refused_with_their_cause() {
    let folder = Folder::new();
    folder.write("text.csv", "x,y,v\n0,0,1\n1,0,oops\n0,1,2\n");
    folder.write("line.csv", "t\n0.5\n");
    folder.write("wide.csv", "a,b,c,d,e\n1,2,3,4,5\n");
    for (arguments, words) in [
        ("absent.csv --grid 5", "absent.csv: there is no such file"),
        ("clean.csv --grid 5 --values valeu", "did you mean `value`"),
        ("clean.csv --grid 5 --kernel cubik", "did you mean `cubic`"),
        ("text.csv --grid 5", "text.csv, line 3: in column v, `oops`"),
        ("clean.csv --grid 5x5x5", "3 axes but the data has 2"),
        ("clean.csv --at line.csv", "needs the 2 coordinates x, y"),
        ("clean.csv --grid 5 --degree 12", "needs at least 91 points"),
        ("clean.csv --grid 5 --degree 3 --neighbors 6", "6 neighbors"),
        ("clean.csv --grid 5 --degree 5000", "past the limit"),
        ("clean.csv --grid 5 --smoothing -1", "not negative"),
        ("clean.csv --grid 5 --epsilon 0", "epsilon is 0"),
        ("clean.csv --grid 5 --derivative dz", "more axes"),
        ("clean.csv --grid 0", "no nodes"),
        ("clean.csv --grid 999999x999999", "past the limit"),
        ("clean.csv --grid 5 --bounds 1,0,0,1", "lower bound first"),
        (
            "clean.csv --at clean.csv --kernel thin_plate_spline --derivative laplacian",
            "smoother kernel",
        ),
        ("wide.csv --grid 5", "choose with --coords and --values"),
    ] {
        folder.refuses(&format!("interpolate {arguments} -o out.csv"), words);
    }
    folder.refuses("interpolate clean.csv --grid 5 -o out.doc", "no known extension");
    folder.refuses("interpolate clean.csv --grid 5 -o nowhere/out.csv", "cannot be created");
    folder.refuses("interpolate clean.csv --grid 5 -o ./clean.csv", "also an input");
}

#[test]
fn a_global_fit_too_large_for_memory_is_refused_with_the_figure() {
    let folder = Folder::new();
    folder.write_table("many.csv", "x,v", &random(1, 500_000, 2));
    folder.refuses(
        "interpolate many.csv --method global --merge-distance 0 --grid 5 -o out.csv",
        "needs 2.0 TB of memory",
    );
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupted_write_leaves_the_old_output_and_nothing_else() {
    let folder = Folder::new();
    folder.write("out.csv", "old");
    let (files, job) = (folder.files(), "interpolate clean.csv --kernel cubic --grid 30000 -o");
    for (line, code) in [
        (format!("trap '' XFSZ; ulimit -f 64; meshfree {job} out.csv"), 1),
        (format!("timeout -s INT 1 \"$PROGRAM\" {job} out.csv"), 124),
        (format!("meshfree {job} /dev/full"), 1),
        (format!("meshfree {job} - | head -n 1"), 0),
    ] {
        let run = folder.shell(&line);
        assert!(
            run.code == code && !run.stderr.contains("panic"),
            "{line}: exit {}: {}",
            run.code,
            run.stderr
        );
        assert_eq!(
            (folder.files(), std::fs::read(folder.path("out.csv")).unwrap()),
            (files, b"old".to_vec())
        );
    }
}
