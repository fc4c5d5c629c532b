//! The direction of imports in `src/` and `codegen/`.
//!
//! A file may use only what is above it in [`rules::LAYOUT`], and no files may use each other in a
//! circle. `modules` parses the sources, `resolve` follows each path to the file that defines what
//! it names, and `rules` judges the edges that result.
//!
//! A `mod x;` line, a re-export and code under `#[cfg(test)]` make no edge. Types are not inferred,
//! so a method call makes none either: only a path does.

mod modules;
mod paths;
mod planted;
mod resolve;
mod rules;

use std::fs;
use std::path::Path;

use self::modules::Modules;

#[test]
fn imports_point_up_the_layout_and_make_no_circle() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let read = |file: &str| fs::read_to_string(root.join(file)).ok();
    let mut edges = resolve::edges(&Modules::load("src/lib.rs", &read));
    edges.extend(resolve::edges(&Modules::load("build.rs", &read)));

    for folder in ["src/", "codegen/"] {
        let seen = edges.keys().any(|edge| edge.from.starts_with(folder));
        assert!(seen, "no import was found in {folder}");
    }
    let faults = rules::faults(&edges);
    assert!(faults.is_empty(), "the layout is broken:\n\n{}\n", faults.join("\n\n"));
}
