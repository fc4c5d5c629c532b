//! The layout, and the ways in which edges between files can break it.

use std::collections::BTreeSet;

use crate::resolve::{Edge, Edges};

/// The parts of the package. Each may use those on its own line and on the lines above.
pub const LAYOUT: &[&[&str]] = &[
    &["excerpt", "text"],
    &["ids", "secret"],
    &["keys", "eap", "radius", "diameter"],
    &["sbi"],
    &["generated", "edition"],
    &["store"],
    &["config"],
    &["audit"],
    &["state"],
    &["peers"],
    &["access"],
    &["runtime"],
    &["process"],
    &["service"],
    &["function"],
    FUNCTIONS,
    &["af"],
    &["lab"],
    &["node"],
    // The generator can use none of the above, as `build.rs` compiles it alone. The tools read
    // OpenAPI files with its reader.
    &["codegen"],
    &["tools"],
    &["cli"],
    &["lib", "build"],
];

/// These meet only through generated traits, though they share a line.
const FUNCTIONS: &[&str] = &["ausf", "nssaaf", "nef", "aanf"];

/// A paragraph for each rule that is broken, and for each circle.
pub fn faults(edges: &Edges) -> Vec<String> {
    let mut faults = Vec::from_iter(unplaced_parts(edges));
    faults.extend(list("These point down the layout", edges, points_down));
    faults.extend(list("The functions may not use each other", edges, joins_functions));

    let lab_users: BTreeSet<_> =
        edges.keys().filter(|edge| is_node_to_lab(edge)).map(|edge| &edge.from).collect();
    if lab_users.len() > 1 {
        faults.extend(list("Only one file of node may use the lab", edges, is_node_to_lab));
    }

    for circle in circles(edges) {
        let heading = format!("{} files use each other in a circle", circle.len());
        let inside = |edge: &Edge| circle.contains(&*edge.from) && circle.contains(&*edge.to);
        faults.extend(list(&heading, edges, inside));
    }
    faults
}

/// The part that a file belongs to: `sbi` for `src/sbi/tls/mod.rs`, and `text` for `src/text.rs`.
fn part(file: &str) -> &str {
    let path = file.strip_prefix("src/").unwrap_or(file);
    path.split(['/', '.']).next().unwrap_or(path)
}

fn line_of(file: &str) -> Option<usize> {
    LAYOUT.iter().position(|line| line.contains(&part(file)))
}

fn unplaced_parts(edges: &Edges) -> Option<String> {
    let files = edges.keys().flat_map(|edge| [&edge.from, &edge.to]);
    let parts: BTreeSet<_> =
        files.filter(|file| line_of(file).is_none()).map(|file| part(file)).collect();
    if parts.is_empty() {
        return None;
    }
    let parts = Vec::from_iter(parts).join(", ");
    Some(format!("These have no place in LAYOUT, in tests/layers/rules.rs: {parts}"))
}

fn points_down(edge: &Edge) -> bool {
    line_of(&edge.from).zip(line_of(&edge.to)).is_some_and(|(from, to)| from < to)
}

fn joins_functions(edge: &Edge) -> bool {
    let from = part(&edge.from);
    let to = part(&edge.to);
    from != to && FUNCTIONS.contains(&from) && FUNCTIONS.contains(&to)
}

fn is_node_to_lab(edge: &Edge) -> bool {
    part(&edge.from) == "node" && part(&edge.to) == "lab"
}

/// The largest groups of files in which each one reaches every other.
fn circles(edges: &Edges) -> BTreeSet<BTreeSet<&str>> {
    let files: BTreeSet<&str> = edges.keys().map(|edge| edge.from.as_str()).collect();
    let reach = Vec::from_iter(files.into_iter().map(|file| (file, reachable(edges, file))));
    let mut circles = BTreeSet::new();
    for (file, onward) in reach.iter().filter(|(file, onward)| onward.contains(file)) {
        let members =
            reach.iter().filter(|(other, back)| onward.contains(other) && back.contains(file));
        circles.insert(members.map(|(member, _)| *member).collect());
    }
    circles
}

/// The files that `start` uses, directly or through others.
fn reachable<'a>(edges: &'a Edges, start: &'a str) -> BTreeSet<&'a str> {
    let mut found = BTreeSet::new();
    let mut queue = vec![start];
    while let Some(file) = queue.pop() {
        let first = Edge { from: file.to_owned(), to: String::new() };
        for (edge, _) in edges.range(first..).take_while(|(edge, _)| edge.from == file) {
            if found.insert(edge.to.as_str()) {
                queue.push(&edge.to);
            }
        }
    }
    found
}

/// The heading with a line for each chosen edge, or `None` if there is no such edge.
fn list(heading: &str, edges: &Edges, chosen: impl Fn(&Edge) -> bool) -> Option<String> {
    let mut lines = Vec::new();
    for (edge, evidence) in edges.iter().filter(|(edge, _)| chosen(edge)) {
        lines.push(format!("  {}:{} -> {} ({})", edge.from, evidence.line, edge.to, evidence.path));
    }
    (!lines.is_empty()).then(|| format!("{heading}:\n{}", lines.join("\n")))
}
