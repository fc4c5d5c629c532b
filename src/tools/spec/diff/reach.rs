//! Which hand-written methods reach which parts of the files.

use std::collections::{BTreeMap, HashSet};

/// One API, operation, callback or pair of schemas.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Part(usize);

#[derive(Default)]
pub(super) struct Reach {
    /// The parts that each part uses.
    links: Vec<Vec<Part>>,
    /// The operations or callbacks of each method.
    methods: BTreeMap<String, Vec<Part>>,
}

impl Reach {
    pub(super) fn add_part(&mut self) -> Part {
        self.links.push(Vec::new());
        Part(self.links.len() - 1)
    }

    pub(super) fn link(&mut self, user: Part, used: Part) {
        self.links[user.0].push(used);
    }

    pub(super) fn add_method(&mut self, name: String, part: Part) {
        self.methods.entry(name).or_default().push(part);
    }

    /// Each method, with all the parts that it reaches.
    pub(super) fn methods(&self) -> impl Iterator<Item = (&String, HashSet<Part>)> {
        self.methods.iter().map(|(name, roots)| (name, self.reached_from(roots)))
    }

    fn reached_from(&self, roots: &[Part]) -> HashSet<Part> {
        let mut reached = HashSet::new();
        let mut pending = roots.to_vec();
        while let Some(part) = pending.pop() {
            if reached.insert(part) {
                pending.extend(&self.links[part.0]);
            }
        }
        reached
    }
}
