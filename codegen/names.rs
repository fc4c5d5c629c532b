//! Rust identifiers for whatever the files call things.

use std::collections::{BTreeMap, BTreeSet};

use heck::{ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};
use serde_json::{Value, json};

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum \
    extern false final fn for gen if impl in let loop macro match mod move mut override priv pub \
    ref return static struct trait true try type typeof unsafe unsized use virtual where while \
    yield";

/// The types that the templates themselves use or define.
pub const TEMPLATE_TYPES: &str = "Arc Box CallbackClient Client Context Default Deserialize From \
    Option Problem Result Schema Send Serialize String Sync Vec";

const COMPONENT: &str = "#/components/schemas/";

/// The module and the Rust name of a schema.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name {
    pub module: String,
    pub name: String,
}

impl Name {
    /// The name that a bundled `$ref` points to.
    pub fn of(node: &Value) -> Option<Self> {
        let (module, name) = node["$ref"].as_str()?.strip_prefix(COMPONENT)?.split_once('.')?;
        Some(Self { module: module.to_owned(), name: name.to_owned() })
    }

    /// The name of the schema in the bundle.
    pub fn key(&self) -> String {
        format!("{}.{}", self.module, self.name)
    }

    /// A `$ref` to the schema in the bundle.
    pub fn reference(&self) -> Value {
        json!({ "$ref": format!("{COMPONENT}{}", self.key()) })
    }

    /// The name for an unnamed schema inside this one.
    pub fn child(&self, suffix: &str) -> Self {
        Self {
            module: self.module.clone(),
            name: self.name.clone() + type_name(suffix).trim_end_matches('_'),
        }
    }
}

/// The identifiers of one scope.
pub struct Scope {
    taken: BTreeSet<String>,
    /// The last number that was put after each name.
    numbers: BTreeMap<String, usize>,
}

impl Scope {
    /// A scope in which the words of `taken`, which spaces separate, are not to be had.
    pub fn without(taken: &str) -> Self {
        Self { taken: taken.split(' ').map(key).collect(), numbers: BTreeMap::new() }
    }

    /// Takes the name itself if it is free, or else with the first number that makes it so.
    pub fn claim(&mut self, name: String) -> String {
        self.claim_if(name, |_| true)
    }

    /// The same, passing over the names that `is_allowed` refuses.
    pub fn claim_if(&mut self, name: String, is_allowed: impl Fn(&str) -> bool) -> String {
        let mut candidate = name.clone();
        while !(is_allowed(&candidate) && self.taken.insert(key(&candidate))) {
            let number = self.numbers.entry(name.clone()).or_insert(1);
            *number += 1;
            candidate = format!("{name}{number}");
        }
        candidate
    }
}

/// Two names clash if the statics that are named after them would.
fn key(name: &str) -> String {
    name.to_shouty_snake_case()
}

/// `TS29509_Nausf_UEAuthentication.yaml` becomes `nausf_ue_authentication`.
pub fn module_name(file: &str) -> String {
    let stem = file.trim_end_matches(".yaml");
    start_with_letter(stem.split_once('_').map_or(stem, |(_, title)| title)).to_snake_case()
}

/// The name of a type or a variant.
pub fn type_name(name: &str) -> String {
    let name = start_with_letter(name).to_upper_camel_case();
    if name == "Self" { name + "_" } else { name }
}

/// The name of a field, an argument or a method.
pub fn field_name(name: &str) -> String {
    let name = start_with_letter(name).to_snake_case();
    match name.as_str() {
        "crate" | "self" | "super" => name + "_",
        _ if KEYWORDS.split(' ').any(|keyword| keyword == name) => format!("r#{name}"),
        _ => name,
    }
}

/// Rewrites the start of a name, since an identifier cannot begin with a digit or a symbol.
fn start_with_letter(name: &str) -> String {
    let name = name.trim_start_matches(|c: char| !c.is_ascii_alphanumeric());
    match name.split_at_checked(2) {
        Some(("5g" | "5G", rest)) => format!("five_g_{rest}"),
        Some(("3g" | "3G", rest)) => format!("three_g_{rest}"),
        _ if name.is_empty() => "symbol".to_owned(),
        _ if name.starts_with(|c: char| c.is_ascii_digit()) => format!("n{name}"),
        _ => name.to_owned(),
    }
}
