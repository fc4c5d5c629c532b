//! From each path to the file that defines what it names, through imports, re-exports and globs.

use std::collections::BTreeMap;

use crate::modules::{ModuleId, Modules, ROOT};

/// One file's use of another.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    pub from: String,
    pub to: String,
}

/// The first path that makes an edge.
pub struct Evidence {
    pub line: usize,
    pub path: String,
}

pub type Edges = BTreeMap<Edge, Evidence>;

pub fn edges(modules: &Modules) -> Edges {
    let mut resolver = Resolver { modules, pending: Vec::new() };
    let mut edges = Edges::new();
    for (id, module) in modules.0.iter().enumerate() {
        for mention in &module.paths.mentions {
            if matches!(&mention.path[..], [name] if module.paths.variables.contains(name)) {
                continue;
            }
            for target in resolver.resolve(id, &mention.path) {
                if let Target::ItemOf(owner) = target
                    && modules.0[owner].file != module.file
                {
                    let edge =
                        Edge { from: module.file.clone(), to: modules.0[owner].file.clone() };
                    let evidence = Evidence { line: mention.line, path: mention.path.join("::") };
                    edges.entry(edge).or_insert(evidence);
                }
            }
        }
    }
    edges
}

/// What a path names. It may name several things, such as a module and a function.
#[derive(Clone, Copy)]
enum Target {
    Module(ModuleId),
    ItemOf(ModuleId),
    /// Something in another crate.
    Foreign,
}

struct Resolver<'a> {
    modules: &'a Modules,
    /// The look-ups in progress, which end the recursion where imports refer to each other.
    pending: Vec<(ModuleId, &'a str)>,
}

impl<'a> Resolver<'a> {
    /// What `path` names when it is written in the module `scope`.
    fn resolve(&mut self, scope: ModuleId, path: &'a [String]) -> Vec<Target> {
        let Some((first, rest)) = path.split_first() else { return Vec::new() };
        let mut targets = self.look_up(scope, first, scope);
        if targets.is_empty() {
            return vec![Target::Foreign];
        }
        for name in rest {
            let module = targets.iter().find_map(|target| match target {
                Target::Module(module) => Some(*module),
                _ => None,
            });
            // What follows an item is one of its variants or methods.
            let Some(module) = module else { break };
            targets = self.look_up(module, name, scope);
            if targets.is_empty() {
                // A macro or the generator defines it there.
                return vec![Target::ItemOf(module)];
            }
        }
        targets
    }

    /// What `name` means in the module `id`, to code in the module `viewer`.
    fn look_up(&mut self, id: ModuleId, name: &'a str, viewer: ModuleId) -> Vec<Target> {
        let module = &self.modules.0[id];
        match name {
            "crate" => return vec![Target::Module(ROOT)],
            "self" => return vec![Target::Module(id)],
            "super" => return Vec::from_iter(module.parent.map(Target::Module)),
            _ => {}
        }
        let sees_private = self.modules.is_within(viewer, id);
        let mut targets = Vec::from_iter(module.children.get(name).copied().map(Target::Module));
        if module.items.get(name).is_some_and(|&public| public || sees_private) {
            targets.push(Target::ItemOf(id));
        }
        if self.pending.contains(&(id, name)) {
            return targets;
        }

        self.pending.push((id, name));
        let imports = module.paths.imports.iter().filter(|import| import.public || sees_private);
        for import in imports.clone().filter(|import| import.name.as_deref() == Some(name)) {
            targets.extend(self.resolve(id, &import.path));
        }
        if targets.is_empty() {
            for glob in imports.filter(|import| import.name.is_none()) {
                for source in self.resolve(id, &glob.path) {
                    if let Target::Module(source) = source {
                        targets.extend(self.look_up(source, name, id));
                    }
                }
            }
        }
        self.pending.pop();
        targets
    }
}
