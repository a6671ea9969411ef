//! Within a crate, modules stand in an order, and each imports only those before it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

type Graph = BTreeMap<Module, BTreeSet<Module>>;
/// The path of a module from the crate's root.
type Module = Vec<String>;

/// Each module's code, without comments.
fn read_modules(folder: &Path, module: &[String], found: &mut BTreeMap<Module, String>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let is_parent = ["lib", "mod"].contains(&&*name);
        let own = [module, &[name][..usize::from(!is_parent)]].concat();
        if path.is_dir() {
            read_modules(&path, &own, found);
        } else {
            let text = std::fs::read_to_string(path).unwrap();
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            found.insert(own, code.collect::<Vec<_>>().join(" "));
        }
    }
}

/// The paths in a tree such as `a::{b, c::D}` at the start of the text, and the text after it.
fn paths(text: &str) -> (Vec<Module>, &str) {
    let text = text.trim_start();
    if let Some(mut rest) = text.strip_prefix('{') {
        let mut all = Vec::new();
        loop {
            let (some, after) = paths(rest);
            all.extend(some);
            let end = after.find([',', '}']).unwrap();
            rest = &after[end + 1..];
            if after[end..].starts_with('}') {
                return (all, rest);
            }
        }
    }
    let (name, rest) =
        text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()));
    let (tails, rest) = rest.strip_prefix("::").map_or((vec![Vec::new()], rest), paths);
    (tails.into_iter().map(|tail| [vec![name.to_owned()], tail].concat()).collect(), rest)
}

/// Every path in a module's code that leads into its own crate, from the root.
fn references(module: &[String], modules: &BTreeMap<Module, String>) -> Vec<Module> {
    let code = &modules[module];
    let is_inside = |c: char| c.is_alphanumeric() || "_:".contains(c);
    let starts =
        code.char_indices().filter(|&(at, c)| c.is_lowercase() && !code[..at].ends_with(is_inside));
    let absolute = |path: Module| {
        let ups = path.iter().take_while(|name| *name == "super").count();
        match &*path[0] {
            "crate" => Some(path[1..].to_vec()),
            _ if ups > 0 => {
                Some([&module[..module.len().checked_sub(ups)?], &path[ups..]].concat())
            }
            _ => Some([module, &path].concat())
                .filter(|own| path.len() > 1 && modules.contains_key(&own[..=module.len()])),
        }
    };
    starts.flat_map(|(at, _)| paths(&code[at..]).0).filter_map(absolute).collect()
}

/// For each module, those that define what it names. A re-export leads to the definition.
fn imports(modules: &BTreeMap<Module, String>) -> Graph {
    let named: BTreeMap<&Module, _> =
        modules.keys().map(|module| (module, references(module, modules))).collect();
    let home = |mut path: Module| loop {
        let depth = (0..=path.len()).rfind(|&depth| modules.contains_key(&path[..depth])).unwrap();
        let (module, item) = (path[..depth].to_vec(), path.get(depth).cloned());
        let is_export = |own: &&Module| {
            own.len() > depth + 1 && own.starts_with(&module) && own.last() == item.as_ref()
        };
        match named[&module].iter().find(is_export).filter(|own| **own != path) {
            Some(inner) => path = inner.clone(),
            None => break module,
        }
    };
    named
        .iter()
        .map(|(&module, paths)| (module.clone(), paths.iter().cloned().map(home).collect()))
        .collect()
}

/// The modules that cannot be put in an order among their siblings. A folder counts as one with all that is in it.
fn unordered(graph: &Graph) -> BTreeSet<Module> {
    let mut arrows = BTreeSet::new();
    for (from, to) in graph.iter().flat_map(|(from, all)| all.iter().map(move |to| (from, to))) {
        if let Some(depth) = from.iter().zip(to).position(|(a, b)| a != b) {
            arrows.insert((from[..=depth].to_vec(), to[..=depth].to_vec()));
        }
    }
    loop {
        let (users, used): (BTreeSet<_>, BTreeSet<_>) = arrows.iter().cloned().unzip();
        let before = arrows.len();
        arrows.retain(|(from, to)| used.contains(from) && users.contains(to));
        if arrows.len() == before {
            return users;
        }
    }
}

/// The layers below are left out: in `core`, the scalar trait and the big float need each other.
#[test]
fn no_modules_import_each_other_in_a_circle() {
    let mut circles = Vec::new();
    for name in ["local", "pde", "model", "data", "io", "meshfree", "cli", "python"] {
        let mut modules = BTreeMap::new();
        read_modules(
            &Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../crates/{name}/src")),
            &[],
            &mut modules,
        );
        circles.extend(
            unordered(&imports(&modules))
                .iter()
                .map(|module| format!("{name}::{}", module.join("::"))),
        );
    }
    assert!(circles.is_empty(), "{circles:?}");
}

#[test]
fn a_circle_through_a_folder_and_a_re_export_is_found() {
    let sources = [
        ("", "pub use a::{inner::A};"),
        ("a", ""),
        ("a/inner", "fn f() { crate::b::g() }"),
        ("b", "use crate::{c::C, A};"),
        ("c", ""),
    ];
    let module = |path: &str| path.split_terminator('/').map(str::to_owned).collect::<Module>();
    let modules = sources.map(|(path, code)| (module(path), code.to_owned())).into();
    assert_eq!(unordered(&imports(&modules)), [module("a"), module("b")].into());
}
