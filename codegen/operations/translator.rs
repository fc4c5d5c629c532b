//! What the steps for one operation share.

use serde_json::Value;

use super::super::error::Result;
use super::super::names::Name;
use super::super::schemas::Schemas;
use super::super::types::Speller;
use super::super::validators::validator;
use super::ledger::{Ledger, Part};

/// Why a part is missing from a method that `apis.toml` lists.
pub const NO_PLACE: &str = "the released method has no place for it";

pub struct Translator<'a> {
    pub schemas: &'a mut Schemas,
    /// What the types that are made for the operation are named after.
    pub owner: Name,
    /// Whether `apis.toml` lists the method. Its signature is then the same in every release.
    pub is_pinned: bool,
    pub ledger: Ledger,
    /// The enums between types of body, as the templates see them.
    pub choices: Vec<Value>,
    /// Lines for the documentation of the method.
    pub notes: Vec<String>,
}

impl Translator<'_> {
    pub fn speller(&self) -> Speller<'_> {
        Speller { module: &self.owner.module, schemas: &self.schemas.found }
    }

    /// Follows any reference, and opens an account for the object at its end.
    pub fn open(&mut self, name: impl Into<String>, node: &Value) -> Result<Part> {
        Ok(Part::new(name, self.schemas.files.resolve(node)?))
    }

    /// An expression of the type `&'static sbi::Definition` for a bundled schema.
    pub fn definition(&self, schema: &Value) -> Result<String> {
        let speller = self.speller();
        match Name::of(schema).filter(|_| schema["nullable"] != true) {
            Some(name) => Ok(format!("&{}", speller.definition(&name))),
            None => Ok(format!(
                "{{ static SCHEMA: sbi::Definition = sbi::Definition::new(|| {}); &SCHEMA }}",
                validator(&speller, schema)?
            )),
        }
    }
}

/// An expression for a slice of the values of these expressions.
pub fn slice(items: impl IntoIterator<Item = String>) -> String {
    format!("&[{}]", Vec::from_iter(items).join(", "))
}

/// An expression for a slice of strings.
pub fn strings(items: impl IntoIterator<Item: AsRef<str>>) -> String {
    slice(items.into_iter().map(|item| format!("{:?}", item.as_ref())))
}
