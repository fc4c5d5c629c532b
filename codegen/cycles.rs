//! Finds the schemas that lead back to themselves, in time proportional to the references and
//! without recursion (Kosaraju's algorithm).

use std::collections::{BTreeMap, BTreeSet};

/// The groups of nodes in which each leads to every other, and to itself. An edge to a node that
/// is no key of `graph` is ignored.
pub fn cycles<T: Ord>(graph: &BTreeMap<T, Vec<T>>) -> Vec<Vec<&T>> {
    let mut sources = BTreeMap::<&T, Vec<&T>>::new();
    for (node, targets) in graph {
        for target in targets {
            sources.entry(target).or_default().push(node);
        }
    }

    let mut grouped = BTreeSet::new();
    let mut cycles = Vec::new();
    for root in finishing_order(graph).into_iter().rev() {
        let mut group = Vec::new();
        let mut pending = vec![root];
        while let Some(node) = pending.pop() {
            if grouped.insert(node) {
                group.push(node);
                pending.extend(sources.get(node).into_iter().flatten());
            }
        }
        if group.len() > 1 || (group.len() == 1 && graph[root].contains(root)) {
            cycles.push(group);
        }
    }
    cycles
}

/// The nodes in the order in which a depth-first search leaves them.
fn finishing_order<T: Ord>(graph: &BTreeMap<T, Vec<T>>) -> Vec<&T> {
    let mut order = Vec::new();
    let mut seen = BTreeSet::new();
    for (root, targets) in graph {
        if !seen.insert(root) {
            continue;
        }
        let mut path = vec![(root, targets.iter())];
        while let Some((node, targets)) = path.last_mut() {
            let Some(target) = targets.next() else {
                order.push(*node);
                path.pop();
                continue;
            };
            if let Some((target, further)) = graph.get_key_value(target)
                && seen.insert(target)
            {
                path.push((target, further.iter()));
            }
        }
    }
    order
}
