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
        ("clean.csv --at line.csv", "needs the 2 columns x, y"),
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
        "interpolate many.csv --method global --kernel gaussian --merge-distance 0 --grid 5 -o out.csv",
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

#[cfg(target_os = "linux")]
#[test]
fn each_limit_refuses_within_a_gigabyte_and_ten_seconds() {
    let folder = Folder::new();
    let numbered: Vec<String> = (1..=258).map(|column| format!("c{column}")).collect();
    folder.write_table("wide.csv", &numbered.join(","), &random(1, 3, 258));
    folder.write_table("many.csv", "x,v", &random(2, 3000, 2));
    folder.write("columns.csv", "1,".repeat(100_000) + "1\n");
    folder.write("line.csv", "1".repeat(17 << 20));
    folder.write("far.csv", "x,v\n0,1\n1e101,2\n3,1\n");
    folder.write("large.csv", "x,v\n0,1\n1,2e151\n3,1\n");
    // Two gigabytes once unpacked, and a file with a hole that is past the limit as it stands.
    let make = "head -c 20000000 /dev/zero | gzip > part.gz && for _ in $(seq 100); do cat part.gz; done > bomb.csv.gz";
    assert_eq!(folder.shell(&format!("{make} && truncate -s 9G sparse.csv")).code, 0);
    let every_axis =
        format!("wide.csv --coords {} --values c258 --at wide.csv", numbered[..257].join(","));
    let order = format!("clean.csv --grid 5 --kernel gaussian --derivative d{}", "x".repeat(17));
    for (arguments, words) in [
        (every_axis.as_str(), "between 1 and 256"),
        ("clean.csv --grid 5 --degree 101", "limit of degree 100"),
        ("wide.csv --coords c1,c2,c3,c4 --values c5 --at wide.csv --degree 30", "10000 monomials"),
        (&order, "use at most 16"),
        ("many.csv --grid 5 --neighbors 2001", "between 1 and 2000"),
        ("clean.csv --grid 70000x70000", "limit of 4000000000"),
        ("many.csv --grid 100000001", "100000000 along an axis"),
        ("far.csv --grid 5", "at most 1e100"),
        ("large.csv --grid 5", "too large to compute with"),
        ("line.csv --grid 5", "limit of 16777216 bytes"),
        ("columns.csv --grid 5", "limit of 100000"),
        ("sparse.csv --grid 5", "limit of 8589934592 bytes"),
        ("bomb.csv.gz --grid 5", "too large for the memory"),
    ] {
        let caps = "ulimit -v 1000000; ulimit -t 10; export RAYON_NUM_THREADS=2";
        let run = folder.shell(&format!("{caps}; meshfree interpolate {arguments} -o out.csv"));
        assert_eq!(run.says(words).code, 2, "{arguments}");
        assert!(!folder.path("out.csv").exists());
    }
}
