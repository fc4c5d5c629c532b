//! What a parameter of a path, a query or the headers may be.

use std::borrow::Cow;

use serde_json::Value;

use crate::codegen::openapi::{members, shape};
use crate::tools::spec::{Compiler, Schema, SpecError};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Path,
    Query,
    Header,
}

/// How a value is written.
enum Syntax {
    Text,
    /// As JSON, which covers numbers and booleans.
    Json,
    /// As a list or as the members of an object, in a style that is not checked.
    Styled,
}

pub(super) struct Parameter {
    pub(super) name: String,
    pub(super) place: Place,
    is_required: bool,
    node: Value,
    /// It is compiled on first use, since a search has over a hundred parameters.
    rule: Option<(Syntax, Option<Schema>)>,
}

impl Parameter {
    pub(super) fn new(node: &Value) -> Option<Self> {
        let name = node["name"].as_str()?;
        let (place, name) = match node["in"].as_str()? {
            "path" => (Place::Path, name.to_owned()),
            "query" => (Place::Query, name.to_owned()),
            "header" => (Place::Header, name.to_ascii_lowercase()),
            _ => return None,
        };
        let is_required = node["required"] == true;
        Some(Self { name, place, is_required, node: node.clone(), rule: None })
    }

    pub(super) fn faults(
        &mut self,
        compiler: &mut Compiler,
        value: Option<Cow<'_, str>>,
    ) -> Result<Vec<String>, SpecError> {
        if value.is_none() && !self.is_required {
            return Ok(Vec::new());
        }
        if self.rule.is_none() {
            self.rule = Some(self.compile(compiler)?);
        }
        // An object without a media type is sent as its members, under their own names.
        let Some((syntax, Some(schema))) = &self.rule else { return Ok(Vec::new()) };
        let faults = match (value, syntax) {
            (None, _) => vec!["the body is missing".to_owned()],
            (Some(_), Syntax::Styled) => Vec::new(),
            (Some(text), Syntax::Text) => schema.faults_of(&text.into()),
            (Some(text), Syntax::Json) => {
                schema.faults_of(&serde_json::from_str(&text).unwrap_or_else(|_| text.into()))
            }
        };
        Ok(faults.iter().map(|fault| self.reword(fault)).collect())
    }

    fn compile(&self, compiler: &mut Compiler) -> Result<(Syntax, Option<Schema>), SpecError> {
        if let Some((_, media)) = members(&self.node["content"]).next() {
            return Ok((Syntax::Json, Some(compiler.compile(&media["schema"])?)));
        }
        let schema = &self.node["schema"];
        let (_, shape) = shape::resolve(&mut compiler.files, schema)?;
        let syntax = match shape["type"].as_str() {
            Some("string") => Syntax::Text,
            Some("integer" | "number" | "boolean") => Syntax::Json,
            Some("array") => Syntax::Styled,
            _ => return Ok((Syntax::Styled, None)),
        };
        Ok((syntax, Some(compiler.compile(schema)?)))
    }

    /// Makes a fault that is worded for a body speak of this parameter.
    fn reword(&self, fault: &str) -> String {
        let kind = match self.place {
            Place::Path => "path variable",
            Place::Query => "query parameter",
            Place::Header => "header",
        };
        match fault.strip_prefix("the body") {
            Some(rest) => format!("the {kind} {}{rest}", self.name),
            None => format!("in the {kind} {}, {fault}", self.name),
        }
    }
}
