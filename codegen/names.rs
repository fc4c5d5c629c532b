//! Rust identifiers for whatever the files call things.

use heck::{ToSnakeCase, ToUpperCamelCase};

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum \
    extern false final fn for gen if impl in let loop macro match mod move mut override priv pub \
    ref return static struct trait true try type typeof unsafe unsized use virtual where while \
    yield";

/// The types that the templates themselves use or define.
pub const TEMPLATE_TYPES: &str = "Arc Box CallbackClient Client Context Default Deserialize From \
    Option Problem Result Schema Send Serialize String Sync Vec";

/// The identifiers of one scope.
pub struct Scope(Vec<String>);

impl Scope {
    /// `taken` is a list of words.
    pub fn without(taken: &str) -> Self {
        Self(taken.split(' ').map(str::to_owned).collect())
    }

    /// The name itself if it is free, else with the first number that makes it so.
    pub fn claim(&mut self, name: String) -> String {
        let numbered = (2..).map(|number| format!("{name}{number}"));
        let free = [name.clone()].into_iter().chain(numbered).find(|name| !self.0.contains(name));
        self.0.extend(free.clone());
        free.unwrap_or(name)
    }
}

/// `TS29509_Nausf_UEAuthentication.yaml` becomes `nausf_ue_authentication`.
pub fn module_name(file: &str) -> String {
    let stem = file.trim_end_matches(".yaml");
    spell(stem.split_once('_').map_or(stem, |(_, title)| title)).to_snake_case()
}

pub fn type_name(name: &str) -> String {
    match spell(name).to_upper_camel_case() {
        name if name == "Self" => name + "_",
        name => name,
    }
}

pub fn field_name(name: &str) -> String {
    let name = spell(name).to_snake_case();
    match name.as_str() {
        "crate" | "self" | "super" => name + "_",
        _ if KEYWORDS.split(' ').any(|keyword| keyword == name) => format!("r#{name}"),
        _ => name,
    }
}

/// Makes a name start with a letter.
fn spell(name: &str) -> String {
    let name = name.trim_start_matches(|c: char| !c.is_ascii_alphanumeric());
    match name.split_at_checked(2) {
        Some(("5g" | "5G", rest)) => format!("five_g_{rest}"),
        Some(("3g" | "3G", rest)) => format!("three_g_{rest}"),
        _ if name.is_empty() => "symbol".to_owned(),
        _ if name.starts_with(|c: char| c.is_ascii_digit()) => format!("n{name}"),
        _ => name.to_owned(),
    }
}
