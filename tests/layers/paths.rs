//! What the code of one module says: the names that it imports, and the paths that it mentions.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream, TokenTree};
use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Attribute, Item, Meta, Token, UseTree, Visibility};

/// One leaf of a `use` line.
pub struct Import {
    /// The name that it brings into scope, or `None` for a glob.
    pub name: Option<String>,
    pub path: Vec<String>,
    pub public: bool,
}

/// A path in the code, or in a `use` line that is not a re-export.
pub struct Mention {
    pub path: Vec<String>,
    pub line: usize,
}

/// The paths of one module. A `use` line inside a function counts for the whole module.
#[derive(Default)]
pub struct Paths {
    pub imports: Vec<Import>,
    pub mentions: Vec<Mention>,
    /// The names of local variables, which may hide an item of the same name.
    pub variables: BTreeSet<String>,
}

impl Paths {
    fn import(&mut self, mut path: Vec<String>, tree: &UseTree, public: bool) {
        let (last, name, span) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.import(path, &step.tree, public);
            }
            UseTree::Group(group) => {
                for tree in &group.items {
                    self.import(path.clone(), tree, public);
                }
                return;
            }
            UseTree::Name(leaf) => (Some(&leaf.ident), Some(&leaf.ident), leaf.ident.span()),
            UseTree::Rename(leaf) => (Some(&leaf.ident), Some(&leaf.rename), leaf.ident.span()),
            UseTree::Glob(leaf) => (None, None, leaf.star_token.span),
        };
        path.extend(last.filter(|last| *last != "self").map(Ident::to_string));
        let name = match name {
            Some(name) if name == "self" => path.last().cloned(),
            other => other.map(Ident::to_string),
        };
        if !public {
            self.mentions.push(Mention { path: path.clone(), line: span.start().line });
        }
        self.imports.push(Import { name, path, public });
    }

    /// Finds the paths among the arguments of a macro or an attribute, which `syn` leaves unparsed.
    fn scan(&mut self, tokens: TokenStream) {
        let mut punctuation = String::new();
        let mut in_path = false;
        for token in tokens {
            match &token {
                TokenTree::Punct(punct) => {
                    punctuation.push(punct.as_char());
                    continue;
                }
                TokenTree::Ident(ident) if in_path && punctuation == "::" => {
                    self.mentions.last_mut().unwrap().path.push(ident.to_string());
                }
                TokenTree::Ident(ident) => {
                    let is_member = punctuation == "." || punctuation.ends_with("::");
                    in_path = !is_member;
                    if in_path {
                        let line = ident.span().start().line;
                        self.mentions.push(Mention { path: vec![ident.to_string()], line });
                    }
                }
                TokenTree::Group(group) => {
                    self.scan(group.stream());
                    in_path = false;
                }
                TokenTree::Literal(_) => in_path = false,
            }
            punctuation.clear();
        }
    }

    /// Finds the paths that serde takes in strings, as in `#[serde(with = "crate::time")]`.
    fn scan_strings(&mut self, tokens: TokenStream) {
        for token in tokens {
            if let Ok(text) = syn::parse2::<syn::LitStr>(token.into())
                && text.value().contains("::")
                && let Ok(path) = text.parse::<syn::Path>()
            {
                self.visit_path(&path);
            }
        }
    }
}

impl Visit<'_> for Paths {
    fn visit_item(&mut self, item: &Item) {
        if !is_test_only(attributes(item)) {
            visit::visit_item(self, item);
        }
    }

    fn visit_impl_item_fn(&mut self, method: &syn::ImplItemFn) {
        if !is_test_only(&method.attrs) {
            visit::visit_impl_item_fn(self, method);
        }
    }

    fn visit_field(&mut self, field: &syn::Field) {
        if !is_test_only(&field.attrs) {
            visit::visit_field(self, field);
        }
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.import(Vec::new(), &item.tree, is_public(&item.vis));
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.leading_colon.is_none() {
            self.mentions.push(Mention {
                path: path.segments.iter().map(|segment| segment.ident.to_string()).collect(),
                line: path.segments[0].ident.span().start().line,
            });
        }
        visit::visit_path(self, path);
    }

    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        let name = pattern.ident.to_string();
        if name.starts_with(char::is_lowercase) {
            self.variables.insert(name);
        }
        visit::visit_pat_ident(self, pattern);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        self.scan(call.tokens.clone());
    }

    fn visit_attribute(&mut self, attribute: &Attribute) {
        if let Meta::List(list) = &attribute.meta
            && list.path.is_ident("serde")
        {
            self.scan_strings(list.tokens.clone());
        }
    }
}

pub fn is_public(visibility: &Visibility) -> bool {
    !matches!(visibility, Visibility::Inherited)
}

/// Whether the attributes include `#[cfg(test)]` or `#[cfg(all(test, …))]`.
pub fn is_test_only(attributes: &[Attribute]) -> bool {
    attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("cfg"))
        .any(|attribute| attribute.parse_args().is_ok_and(|condition| needs_test(&condition)))
}

fn needs_test(condition: &Meta) -> bool {
    match condition {
        Meta::Path(path) => path.is_ident("test"),
        Meta::List(list) if list.path.is_ident("all") => list
            .parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated)
            .is_ok_and(|conditions| conditions.iter().any(needs_test)),
        _ => false,
    }
}

pub fn attributes(item: &Item) -> &[Attribute] {
    match item {
        Item::Const(item) => &item.attrs,
        Item::Enum(item) => &item.attrs,
        Item::Fn(item) => &item.attrs,
        Item::Impl(item) => &item.attrs,
        Item::Macro(item) => &item.attrs,
        Item::Mod(item) => &item.attrs,
        Item::Static(item) => &item.attrs,
        Item::Struct(item) => &item.attrs,
        Item::Trait(item) => &item.attrs,
        Item::Type(item) => &item.attrs,
        Item::Use(item) => &item.attrs,
        _ => &[],
    }
}
