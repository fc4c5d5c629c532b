//! Cuts generated code into crates of a bounded size, in which each item is compiled once.
//!
//! The cuts cannot go between modules: in Release 19, 110 of them refer to each other in a circle,
//! and they hold half of the code. So a module is spread over several crates. In each it has its own
//! imports, some of its items, and a `pub use` of the others that are needed there. The items stay
//! as they were generated, except that `pub(super)` becomes `pub`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use auth5g::codegen::Report;

use super::cycles::cycles;
use crate::files;

/// A crate takes no further items once it has this many lines.
const FULL: usize = 15_000;

/// What each crate has beside its generated code.
const PRELUDE: &str = "
type RoundTrip = fn(&[u8]) -> Result<Vec<u8>, auth5g::sbi::Problem>;
type Relay = fn(auth5g::sbi::Client) -> auth5g::sbi::Router;

fn round_trip<T: auth5g::sbi::Model>(json: &[u8]) -> Result<Vec<u8>, auth5g::sbi::Problem> {
    let mut written = Vec::new();
    auth5g::sbi::support::serde_json::to_writer(&mut written, &T::from_json(json)?).unwrap();
    Ok(written)
}
";

/// The crate with the index `n` is called `part_n`. It has the lists `MODELS` and `RELAYS`.
pub struct Crate {
    pub source: String,
    /// The indexes of the crates that it uses, which are less than its own.
    pub uses: BTreeSet<usize>,
}

/// A module, and the name of an item in it.
type Name<'a> = (&'a str, &'a str);

#[derive(Default)]
struct Code<'a> {
    /// The `use` lines of each module.
    imports: BTreeMap<&'a str, &'a str>,
    /// The names of the items of each module.
    names: BTreeMap<&'a str, BTreeSet<&'a str>>,
    /// The text of each item, with the `impl`s that follow it.
    items: BTreeMap<Name<'a>, String>,
    /// The items that each one mentions.
    mentions: BTreeMap<Name<'a>, Vec<Name<'a>>>,
}

pub fn cut(folder: &Path, report: &Report) -> Vec<Crate> {
    let mut modules = BTreeMap::new();
    for file in files(folder) {
        let name = file.file_name().unwrap().to_str().unwrap();
        if let Some(module) = name.strip_suffix(".rs").filter(|module| *module != "mod") {
            modules.insert(module.to_owned(), fs::read_to_string(&file).unwrap());
        }
    }
    let code = Code::read(&modules);
    let structs = BTreeSet::from_iter(report.models.iter().map(|it| (&*it.module, &*it.name)));

    let mut homes = BTreeMap::new();
    let mut crates = Vec::new();
    for names in code.portions() {
        crates.push(code.crate_of(&names, &homes, &structs));
        homes.extend(names.into_iter().map(|name| (name, crates.len() - 1)));
    }
    crates
}

impl<'a> Code<'a> {
    fn read(modules: &'a BTreeMap<String, String>) -> Self {
        let mut code = Self::default();
        for (module, text) in modules {
            // The notice, the imports and the items are set apart by empty lines.
            let mut paragraphs = text.split("\n\n").skip(1);
            code.imports.insert(module, paragraphs.next().unwrap());
            let mut name = "";
            for paragraph in paragraphs {
                name = paragraph.lines().find_map(defined_name).unwrap_or(name);
                code.names.entry(module).or_default().insert(name);
                let item = code.items.entry((module, name)).or_default();
                *item += &paragraph.replace("pub(super) ", "pub ");
                *item += "\n\n";
            }
        }
        let mentions = code.items.keys().map(|name| (*name, code.mentioned_by(name)));
        code.mentions = mentions.collect();
        code
    }

    /// A word that merely looks like an item counts too, which does no harm.
    fn mentioned_by(&self, name: &Name<'a>) -> Vec<Name<'a>> {
        let lines = self.items[name].lines().filter(|line| !line.trim_start().starts_with("///"));
        let paths = lines.flat_map(|line| line.split(|c| !is_of_name(c) && c != ':' && c != '"'));
        let mut mentioned = BTreeSet::new();
        for path in paths {
            let mut segments = path.trim_matches(':').split("::");
            let first = segments.next().unwrap_or_default();
            let second = segments.next().unwrap_or_default();
            mentioned.extend(self.find(name.0, first).or(self.find(first, second)));
        }
        // A router goes with the client that the relay puts behind it.
        mentioned.extend(client_of(name.1).map(|client| (name.0, client)));
        mentioned.into_iter().collect()
    }

    fn find(&self, module: &str, item: &str) -> Option<Name<'a>> {
        let (module, items) = self.names.get_key_value(module)?;
        Some((module, items.get(item)?))
    }

    /// The items of each crate. An item comes after those that it mentions, or with them.
    fn portions(&self) -> Vec<Vec<Name<'a>>> {
        let mut groups = BTreeMap::from_iter(self.items.keys().map(|name| (*name, vec![*name])));
        for cycle in cycles(&self.mentions) {
            let group = Vec::from_iter(cycle.into_iter().copied());
            groups.extend(group.iter().map(|name| (*name, group.clone())));
        }
        let mut ordered = Vec::new();
        for name in self.items.keys() {
            self.order(name, &mut groups, &mut ordered);
        }

        let mut portions = Vec::<Vec<_>>::new();
        let mut lines = FULL;
        for group in ordered {
            if lines >= FULL {
                portions.push(Vec::new());
                lines = 0;
            }
            lines += group.iter().map(|name| self.items[name].lines().count()).sum::<usize>();
            portions.last_mut().unwrap().extend(group);
        }
        portions
    }

    /// Moves the group of an item from `pending` to `ordered`, after the groups that it mentions.
    fn order(
        &self,
        name: &Name<'a>,
        pending: &mut BTreeMap<Name<'a>, Vec<Name<'a>>>,
        ordered: &mut Vec<Vec<Name<'a>>>,
    ) {
        let Some(group) = pending.remove(name) else { return };
        for member in &group {
            pending.remove(member);
        }
        for mentioned in group.iter().flat_map(|member| &self.mentions[member]) {
            self.order(mentioned, pending, ordered);
        }
        ordered.push(group);
    }

    /// `homes` has the crate of each earlier item, and `structs` the items that are to be tried.
    fn crate_of(
        &self,
        names: &[Name<'a>],
        homes: &BTreeMap<Name<'a>, usize>,
        structs: &BTreeSet<Name<'_>>,
    ) -> Crate {
        let mut modules = BTreeMap::<&str, String>::new();
        for name in names {
            let module = modules.entry(name.0).or_insert_with(|| self.imports[name.0].to_owned());
            *module += &format!("\n{}", self.items[name]);
        }
        for module in Vec::from_iter(modules.keys().copied()) {
            let imports = self.imports[module].lines();
            for other in imports.filter_map(|line| line.strip_prefix("use super::")) {
                modules.entry(other.trim_end_matches(';')).or_default();
            }
        }
        let mut uses = BTreeSet::new();
        for name in BTreeSet::from_iter(names.iter().flat_map(|name| &self.mentions[name])) {
            if let Some(home) = homes.get(name) {
                let (module, item) = name;
                *modules.entry(module).or_default() +=
                    &format!("pub use ::part_{home}::{module}::{item};\n");
                uses.insert(*home);
            }
        }

        let mut source = PRELUDE.to_owned() + &lists(names, structs);
        for (module, text) in modules {
            source += &format!("pub mod {module} {{\n{text}}}\n");
        }
        Crate { source, uses }
    }
}

/// The lists that `runner.rs.in` expects.
fn lists(names: &[Name<'_>], structs: &BTreeSet<Name<'_>>) -> String {
    let mut models = String::new();
    let mut relays = String::new();
    for (module, item) in names {
        let path = format!("{module}::{item}");
        if structs.contains(&(module, item)) {
            models += &format!("({path:?}, round_trip::<{path}>),\n");
        } else if let Some(client) = client_of(item) {
            let api = format!("std::sync::Arc::new({module}::{client}(client))");
            relays += &format!("({path:?}, |client| {path}({api})),\n");
        }
    }
    format!(
        "pub static MODELS: &[(&str, RoundTrip)] = &[\n{models}];\n\
         pub static RELAYS: &[(&str, Relay)] = &[\n{relays}];\n"
    )
}

/// The client of the trait that a function serves.
fn client_of(function: &str) -> Option<&'static str> {
    match function {
        "routes" => Some("Client"),
        "callback_routes" => Some("CallbackClient"),
        _ => None,
    }
}

/// `pub struct Snssai {` defines `Snssai`.
fn defined_name(line: &str) -> Option<&str> {
    let name = line.strip_prefix("pub")?.split(' ').nth(2)?;
    name.split(|c| !is_of_name(c)).next()
}

fn is_of_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}
