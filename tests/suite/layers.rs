//! The library is built in layers, and no files of it or of the command import each other in a circle.
//!
//! A file imports the files that define what it names. A `pub use` only passes a name on, so it is followed, and is no
//! import itself. Unit tests may use anything.

use crate::common::compiler::root;
use crate::modules::{self, Crate, ROOT, Target, paths_in};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;
use syn::{Item, Visibility};

/// The library's top modules. Each may use only those before it.
const LAYERS: [&str; 18] = [
    "wording",
    "error",
    "progress",
    "uncertainty",
    "numeric",
    "traffic",
    "dist",
    "queue",
    "entropy",
    "trace",
    "fec",
    "network",
    "autorate",
    "sim",
    "link",
    "probe",
    "formats",
    "ffi",
];

/// For each file, the files that it imports, each with the names that it takes from there.
type Imports = BTreeMap<String, BTreeMap<String, BTreeSet<String>>>;

/// Files are named from the folder of the crate's root.
fn imports_of(source: &Crate) -> Imports {
    let folder = source.modules[ROOT].file.parent().unwrap();
    let file_of = |id: usize| source.modules[id].file.strip_prefix(folder).unwrap().display().to_string();
    let mut imports = Imports::new();
    for (id, module) in source.modules.iter().enumerate() {
        // A trait may be imported and never named again, so a private `use` counts by itself.
        let private = module.imports.iter().filter(|import| matches!(import.visibility, Visibility::Inherited));
        let in_code = module.items.iter().filter(|item| !matches!(item, Item::Use(_))).flat_map(paths_in);
        let imported = imports.entry(file_of(id)).or_default();
        for path in private.map(|import| import.path.clone()).chain(in_code) {
            if let Some(Target::Item { module: defining, name }) = source.resolve(id, &path)
                && file_of(defining) != file_of(id)
            {
                imported.entry(file_of(defining)).or_default().insert(name);
            }
        }
    }
    imports
}

fn describe(imports: &Imports, from: &str, to: &str) -> String {
    format!("{from} takes {} from {to}", Vec::from_iter(imports[from][to].iter().map(String::as_str)).join(", "))
}

/// The files of a shortest circle that starts at this one, found breadth first.
fn shortest_circle<'a>(imports: &'a Imports, start: &'a str) -> Option<Vec<&'a str>> {
    let (mut routes, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(route) = routes.pop_front() {
        for next in imports[route[route.len() - 1]].keys() {
            if next == start {
                return Some(route);
            }
            if seen.insert(next) {
                routes.push_back([&route[..], &[next]].concat());
            }
        }
    }
    None
}

/// A shortest circle for each file that is in one. Each circle is told once, from its first file by name.
fn circles(imports: &Imports) -> BTreeSet<String> {
    let mut told = BTreeSet::new();
    for mut files in imports.keys().filter_map(|file| shortest_circle(imports, file)) {
        let first = (0..files.len()).min_by_key(|&place| files[place]).unwrap();
        files.rotate_left(first);
        files.push(files[0]);
        told.insert(Vec::from_iter(files.windows(2).map(|step| describe(imports, step[0], step[1]))).join("; "));
    }
    told
}

/// Each import from a later layer. `lib.rs` stands above them all.
fn imports_from_above(imports: &Imports, layers: &[&str]) -> BTreeSet<String> {
    let layer_of = |file: &str| {
        let top = Path::new(file).iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs");
        let place = layers.iter().chain(&["lib"]).position(|&layer| layer == top);
        place.unwrap_or_else(|| panic!("the module {top} needs a place in LAYERS"))
    };
    let mut told = BTreeSet::new();
    for (from, imported) in imports {
        let own = layer_of(from);
        told.extend(imported.keys().filter(|to| layer_of(to) > own).map(|to| describe(imports, from, to)));
    }
    told
}

#[track_caller]
fn assert_none(faults: BTreeSet<String>, what: &str) {
    assert!(faults.is_empty(), "{what}:\n{}", Vec::from_iter(faults).join("\n"));
}

#[test]
fn the_library_has_layers_and_no_circle() {
    let imports = imports_of(&Crate::read(&root().join("src/lib.rs")));
    assert!(imports["ffi/queue.rs"]["queue/mod.rs"].contains("Queue"), "a known import is not seen");
    assert_none(imports_from_above(&imports, &LAYERS), "these use a later layer");
    assert_none(circles(&imports), "these import each other in a circle");
}

#[test]
fn the_command_has_no_circle() {
    let imports = imports_of(&Crate::read(&root().join("src/bin/linkq/main.rs")));
    assert!(imports["main.rs"].contains_key("commands/solve.rs"), "a known import is not seen");
    assert_none(circles(&imports), "these import each other in a circle");
}

#[test]
fn a_circle_and_a_later_layer_are_found_through_exports_globs_and_macros() {
    let imports = imports_of(&modules::example(
        "layers",
        &[
            ("lib.rs", "mod high; mod low; pub use high::Top;"),
            ("high/mod.rs", "mod middle; mod top; pub use middle::middle; pub use top::Top;"),
            ("high/top.rs", "pub struct Top; fn calls() { use super::*; middle() }"),
            ("high/middle.rs", "use crate::low::{self}; pub fn middle() { vec![low::bottom()]; }"),
            ("low.rs", "pub fn bottom() -> crate::Top {} #[cfg(test)] use crate::high::middle;"),
        ],
    ));
    assert_eq!(Vec::from_iter(imports_from_above(&imports, &["low", "high"])), ["low.rs takes Top from high/top.rs"]);
    let circle = "high/middle.rs takes bottom from low.rs; low.rs takes Top from high/top.rs; \
        high/top.rs takes middle from high/middle.rs";
    assert_eq!(Vec::from_iter(circles(&imports)), [circle]);
}
