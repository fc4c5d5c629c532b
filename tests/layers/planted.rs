//! The check itself, on small crates with faults planted in them.

use crate::modules::Modules;
use crate::{resolve, rules};

/// The faults of a crate whose root declares the module of each top-level file or folder.
fn faults(files: &[(&str, &str)]) -> String {
    let mut root = String::from("pub mod generated { include!(\"mod.rs\"); }");
    for (file, _) in files {
        let module = file.trim_end_matches("/mod.rs").trim_end_matches(".rs");
        if !module.contains('/') {
            root += &format!("mod {module};");
        }
    }
    let read = |path: &str| {
        if path == "src/lib.rs" {
            return Some(root.clone());
        }
        let found = files.iter().find(|(file, _)| path.strip_prefix("src/") == Some(file));
        found.map(|(_, text)| text.to_string())
    };
    rules::faults(&resolve::edges(&Modules::load("src/lib.rs", &read))).join("\n")
}

/// The faults of a crate in which `code` is the store, which must not use the node.
fn faults_of_store(code: &str) -> String {
    faults(&[
        ("store.rs", code),
        ("node/mod.rs", "mod inner; pub use inner::{Node, start}; pub use self::inner::*;"),
        ("node/inner.rs", "pub struct Node; pub fn start() {} pub struct Other;"),
    ])
}

#[test]
fn an_import_may_point_up_but_not_down() {
    let up = [("store.rs", "pub struct Store;"), ("node.rs", "use crate::store::Store;")];
    assert_eq!(faults(&up), "");
    assert_eq!(
        faults_of_store("\nuse crate::node::Node;"),
        "These point down the layout:\n  src/store.rs:2 -> src/node/inner.rs (crate::node::Node)"
    );
}

#[test]
fn every_spelling_of_a_path_leads_to_the_defining_file() {
    for code in [
        "use crate::{node::{Node as Renamed}};",
        "use crate::node::Other;",
        "use crate::node::{self}; fn f() { node::start() }",
        "use crate::node as n; fn f(_: Vec<n::Node>) {}",
        "use crate::node::*; fn f(_: Node) {}",
        "fn f() { super::node::Node::new(); }",
        "fn f() { use crate::node::start; }",
        "fn f() { assert!(matches!(x, crate::node::Node)); }",
        "macro_rules! m { () => { $crate::node::start() } }",
        "mod inline { impl super::super::node::Node {} }",
        "struct S { #[serde(default = \"crate::node::start\")] a: u8 }",
        "pub use crate::node::Node; fn f(_: Node) {}",
        "#[cfg(not(test))] use crate::node::Node;",
        "#[cfg(any(test, feature = \"lab\"))] use crate::node::Node;",
    ] {
        assert!(faults_of_store(code).contains("src/store.rs:1 -> src/node/inner.rs"), "{code}");
    }
}

#[test]
fn tests_re_exports_and_comments_make_no_edge() {
    for code in [
        "#[cfg(test)] mod tests { use crate::node::Node; }",
        "#[cfg(test)] mod in_a_file_that_is_not_read;",
        "#[cfg(all(test, unix))] use crate::node::Node;",
        "impl S { #[cfg(test)] fn f(_: crate::node::Node) {} }",
        "pub use crate::node::Node;",
        "pub use crate::node::start; fn f(start: u8) -> u8 { start }",
        "/// See [`crate::node::Node`].\nfn f() { g(\"crate::node::Node\") }",
    ] {
        assert_eq!(faults_of_store(code), "", "{code}");
    }
}

#[test]
fn a_circle_is_found_through_re_exports() {
    let found = faults(&[
        ("sbi/mod.rs", "mod a; mod b; mod c; mod d; pub use {a::A, b::B, c::C};"),
        ("sbi/a.rs", "pub struct A(super::B);"),
        ("sbi/b.rs", "pub struct B(crate::sbi::C);"),
        ("sbi/c.rs", "use super::*; pub struct C(Box<A>);"),
        ("sbi/d.rs", "use super::A;"),
    ]);
    let expected = "\
3 files use each other in a circle:
  src/sbi/a.rs:1 -> src/sbi/b.rs (super::B)
  src/sbi/b.rs:1 -> src/sbi/c.rs (crate::sbi::C)
  src/sbi/c.rs:1 -> src/sbi/a.rs (A)";
    assert_eq!(found, expected);
}

#[test]
fn a_parent_and_its_child_make_a_circle_only_if_both_use_the_other() {
    let child = ("sbi/a.rs", "pub fn f(_: super::Error) {}");
    assert_eq!(faults(&[("sbi/mod.rs", "mod a; pub use a::f; struct Error;"), child]), "");
    let parent = ("sbi/mod.rs", "mod a; struct Error; fn g() { a::f(Error) }");
    assert!(faults(&[parent, child]).starts_with("2 files use each other"));
}

#[test]
fn a_path_attribute_is_followed() {
    let found = faults(&[
        ("store/mod.rs", "#[path = \"../node/far.rs\"] mod near; use near::Far;"),
        ("node/far.rs", "pub struct Far;"),
    ]);
    assert!(found.contains("src/store/mod.rs:1 -> src/node/far.rs"), "{found}");
}

#[test]
fn the_runtime_may_not_use_the_generated_code() {
    let code = "use crate::generated::common_data::*;";
    assert!(faults(&[("sbi.rs", code)]).contains("src/sbi.rs:1 -> generated"));
    assert_eq!(faults(&[("store.rs", code)]), "");
}

#[test]
fn the_functions_may_not_use_each_other_but_the_protocols_may() {
    let found = faults(&[("nef.rs", "use crate::aanf::Aanf;"), ("aanf.rs", "pub struct Aanf;")]);
    assert!(found.starts_with("The functions may not use each other"), "{found}");
    assert_eq!(faults(&[("eap.rs", "use crate::keys::Key;"), ("keys.rs", "pub struct Key;")]), "");
}

#[test]
fn only_one_file_of_the_node_may_use_the_lab() {
    let with = |second: &str| {
        faults(&[
            ("lab.rs", "pub struct Lab;"),
            ("node/mod.rs", "mod first; mod second;"),
            ("node/first.rs", "use crate::lab::Lab;"),
            ("node/second.rs", second),
        ])
    };
    assert_eq!(with(""), "");
    assert!(with("use crate::lab::Lab;").starts_with("Only one file of node may use the lab"));
}

#[test]
fn a_new_part_must_be_given_a_place() {
    let found = faults(&[("misc.rs", "pub fn f() {}"), ("cli.rs", "use crate::misc::f;")]);
    assert_eq!(found, "These have no place in LAYOUT, in tests/layers/rules.rs: misc");
}
