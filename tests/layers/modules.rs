//! The modules of one crate, found by following `mod` lines from its root as the compiler does.

use std::collections::BTreeMap;

use syn::visit::Visit;
use syn::{Expr, ExprLit, Item, ItemMod, Lit};

use crate::paths::{Paths, attributes, is_public, is_test_only};

/// Returns the text of a file, given its path from the root of the package.
pub type Read<'a> = &'a dyn Fn(&str) -> Option<String>;

/// An index into [`Modules`].
pub type ModuleId = usize;

pub const ROOT: ModuleId = 0;

/// The name that stands for all of the generated code, which is not parsed.
const GENERATED: &str = "generated";

#[derive(Default)]
pub struct Module {
    pub file: String,
    pub parent: Option<ModuleId>,
    pub children: BTreeMap<String, ModuleId>,
    /// The items that are defined here, and whether each is visible outside.
    pub items: BTreeMap<String, bool>,
    pub paths: Paths,
}

pub struct Modules(pub Vec<Module>);

impl Modules {
    pub fn load(root: &str, read: Read) -> Self {
        let mut modules = Self(Vec::new());
        modules.add_file(root, folder_of(root), None, read);
        modules
    }

    /// Whether `inner` is `outer` or one of its descendants, and so sees its private names.
    pub fn is_within(&self, inner: ModuleId, outer: ModuleId) -> bool {
        inner == outer || self.0[inner].parent.is_some_and(|parent| self.is_within(parent, outer))
    }

    fn add_file(
        &mut self,
        file: &str,
        folder: &str,
        parent: Option<ModuleId>,
        read: Read,
    ) -> ModuleId {
        let text = read(file).unwrap_or_else(|| panic!("cannot read {file}"));
        let syntax = syn::parse_file(&text).unwrap_or_else(|error| panic!("{file}: {error}"));
        let items = if is_test_only(&syntax.attrs) { &[] } else { &syntax.items[..] };
        self.add(file, folder, items, parent, read)
    }

    /// Adds a module whose items are in `file`, and whose children's files are in `folder`.
    fn add(
        &mut self,
        file: &str,
        folder: &str,
        items: &[Item],
        parent: Option<ModuleId>,
        read: Read,
    ) -> ModuleId {
        let id = self.0.len();
        self.0.push(Module { file: file.to_owned(), parent, ..Module::default() });
        for item in items.iter().filter(|item| !is_test_only(attributes(item))) {
            if let Item::Mod(declaration) = item {
                let child = self.add_child(id, folder, declaration, read);
                self.0[id].children.insert(declaration.ident.to_string(), child);
            } else {
                self.0[id].items.extend(definition(item));
                self.0[id].paths.visit_item(item);
            }
        }
        id
    }

    fn add_child(&mut self, id: ModuleId, folder: &str, child: &ItemMod, read: Read) -> ModuleId {
        let own_file = self.0[id].file.clone();
        let child_folder = join(folder, &child.ident.to_string());
        if id == ROOT && child.ident == GENERATED {
            return self.add(GENERATED, GENERATED, &[], Some(id), read);
        }
        if let Some((_, items)) = &child.content {
            return self.add(&own_file, &child_folder, items, Some(id), read);
        }
        if let Some(path) = path_attribute(child) {
            let file = join(folder_of(&own_file), &path);
            return self.add_file(&file, folder_of(&file), Some(id), read);
        }
        let mut file = format!("{child_folder}.rs");
        if read(&file).is_none() {
            file = format!("{child_folder}/mod.rs");
        }
        self.add_file(&file, &child_folder, Some(id), read)
    }
}

/// The name that an item defines, and whether it is visible outside its module.
fn definition(item: &Item) -> Option<(String, bool)> {
    let (name, visibility) = match item {
        Item::Const(item) => (&item.ident, &item.vis),
        Item::Enum(item) => (&item.ident, &item.vis),
        Item::Fn(item) => (&item.sig.ident, &item.vis),
        Item::Static(item) => (&item.ident, &item.vis),
        Item::Struct(item) => (&item.ident, &item.vis),
        Item::Trait(item) => (&item.ident, &item.vis),
        Item::Type(item) => (&item.ident, &item.vis),
        Item::Macro(item) => return Some((item.ident.as_ref()?.to_string(), true)),
        _ => return None,
    };
    Some((name.to_string(), is_public(visibility)))
}

fn path_attribute(module: &ItemMod) -> Option<String> {
    let attribute = module.attrs.iter().find(|attribute| attribute.path().is_ident("path"))?;
    match &attribute.meta.require_name_value().ok()?.value {
        Expr::Lit(ExprLit { lit: Lit::Str(path), .. }) => Some(path.value()),
        _ => None,
    }
}

fn folder_of(file: &str) -> &str {
    file.rsplit_once('/').map_or("", |(folder, _)| folder)
}

/// Joins two paths and removes each `..`, so that a file has one name however it is reached.
fn join(folder: &str, path: &str) -> String {
    let mut steps = Vec::new();
    for step in folder.split('/').chain(path.split('/')) {
        match step {
            "" | "." => {}
            ".." => {
                steps.pop();
            }
            _ => steps.push(step),
        }
    }
    steps.join("/")
}
