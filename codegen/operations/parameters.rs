//! Path variables, and the structs for a query, for headers and for cookies.

use serde_json::{Map, Value, json};

use super::super::error::Result;
use super::super::names::Name;
use super::super::openapi::{members, shape};
use super::super::validators::validator;
use super::ledger::Part;
use super::translator::{Translator, slice, strings};

/// The runtime negotiates content itself, and takes and sends no compressed body. OpenAPI 3.0.3
/// (Parameter Object) has the first three ignored anyway.
const RUNTIME_HEADERS: [&str; 6] = [
    "accept",
    "authorization",
    "content-type",
    "accept-encoding",
    "content-encoding",
    "content-length",
];

/// HTTP/2 forbids these (RFC 9113 8.2.2).
const CONNECTION_HEADERS: [&str; 5] =
    ["connection", "keep-alive", "proxy-connection", "transfer-encoding", "upgrade"];

/// A parameter, or a header of a reply.
pub struct Parameter {
    pub name: String,
    pub is_required: bool,
    style: Style,
    /// Its schema, which is not bundled yet.
    schema: Value,
}

/// The variants of `sbi::Style`.
#[derive(Debug, PartialEq)]
enum Style {
    Json,
    Joined,
    Assigned,
    Repeated,
    Spread(Vec<String>),
}

/// The parameters of one location, as one struct.
pub struct Struct {
    pub rust_type: String,
    /// An expression for the name and the style of each.
    pub styles: String,
}

/// A path variable.
pub struct Variable {
    /// Its type, unless it is a `&str`.
    pub rust_type: Option<String>,
    /// Its entry in `sbi::Operation::variables`, unless any string will do.
    pub check: Option<String>,
}

impl Translator<'_> {
    /// Reads a Parameter Object or a Header Object. It is `None` if the code has no field for it.
    pub fn parameter(
        &mut self,
        name: &str,
        location: &str,
        mut part: Part,
    ) -> Result<Option<Parameter>> {
        if location == "header" && !self.takes_header(name, &part.name) {
            return Ok(None);
        }
        let is_required = part.take("required") == true;
        let mut schema = part.take("schema");
        let mut style = self.style(location, &mut part);
        for (media, node) in members(&part.take("content")) {
            if media == "application/json" {
                let mut content = Part::new(format!("the content of {}", part.name), node.clone());
                schema = content.take("schema");
                style = Some(Style::Json);
                self.ledger.close(content);
            } else {
                self.ledger.leave(&part.name, format!("it is written as {media}"));
                style = None;
            }
        }
        if !schema.is_object() {
            schema = json!({ "type": "string" });
        }
        if let description @ Value::String(_) = part.take("description") {
            schema["description"] = description;
        }
        self.ledger.close(part);
        Ok(style.map(|style| Parameter { name: name.to_owned(), is_required, style, schema }))
    }

    fn takes_header(&mut self, name: &str, part: &str) -> bool {
        let name = name.to_ascii_lowercase();
        let is_token = name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
        if !is_token || name.is_empty() || CONNECTION_HEADERS.contains(&name.as_str()) {
            self.ledger.leave(part, "HTTP/2 has no header of this name");
            return false;
        }
        !RUNTIME_HEADERS.contains(&name.as_str())
    }

    /// The defaults are those of OpenAPI 3.0.3, Parameter Object.
    fn style(&mut self, location: &str, part: &mut Part) -> Option<Style> {
        let is_pair = matches!(location, "query" | "cookie");
        let usual = if is_pair { "form" } else { "simple" };
        let explodes = part.take("explode").as_bool().unwrap_or(is_pair);
        let named = part.take("style");
        if !named.is_null() && named != usual {
            self.ledger.leave(&part.name, format!("its style is {named}"));
            return None;
        }
        Some(match (explodes, is_pair) {
            (false, _) => Style::Joined,
            (true, false) => Style::Assigned,
            (true, true) => Style::Repeated,
        })
    }

    /// A variable that the file does not declare is any string.
    pub fn variable(&mut self, name: &str, declared: Option<Parameter>) -> Result<Variable> {
        let Some(Parameter { style, schema, .. }) = declared else {
            return Ok(Variable { rust_type: None, check: None });
        };
        let schema = self.schemas.add(&schema, &self.owner.child(name))?;
        let speller = self.speller();
        let target = speller.target(&schema);
        let is_text = target["type"] == "string"
            && style != Style::Json
            && (self.is_pinned || (target.get("enum").is_none() && target["format"] != "byte"));
        let style = if is_text { "sbi::Style::Text".to_owned() } else { style.expression() };
        let rust_type = (!is_text).then(|| speller.type_of(&schema));
        if is_text && validator(&speller, &schema)? == "Schema::string()" {
            return Ok(Variable { rust_type, check: None });
        }
        let check = format!("({name:?}, {style}, {})", self.definition(&schema)?);
        Ok(Variable { rust_type, check: Some(check) })
    }

    /// Makes a struct of the parameters of one location, if there are any.
    pub fn structure(
        &mut self,
        name: &Name,
        description: String,
        mut parameters: Vec<Parameter>,
    ) -> Result<Option<Struct>> {
        if parameters.is_empty() {
            return Ok(None);
        }
        self.spread_objects(&mut parameters)?;
        let mut properties = Map::new();
        let mut required = Vec::new();
        let mut styles = Vec::new();
        for Parameter { name, is_required, style, schema } in parameters {
            styles.push(format!("({name:?}, {})", style.expression()));
            if is_required {
                required.push(name.clone());
            }
            properties.insert(name, schema);
        }
        let object =
            json!({ "description": description, "properties": properties, "required": required });
        let schema = self.schemas.add(&object, name)?;
        Ok(Some(Struct { rust_type: self.speller().type_of(&schema), styles: slice(styles) }))
    }

    /// An exploded object has a pair for each member. Where a name would then mean two things, the
    /// object can only be written as JSON.
    fn spread_objects(&mut self, parameters: &mut [Parameter]) -> Result<()> {
        let mut names = Vec::from_iter(parameters.iter().map(|parameter| parameter.name.clone()));
        let mut objects = Vec::new();
        for parameter in parameters.iter_mut().filter(|it| it.style == Style::Repeated) {
            let (_, shape) = shape::resolve(&mut self.schemas.files, &parameter.schema)?;
            let own = Vec::from_iter(members(&shape["properties"]).map(|(name, _)| name.clone()));
            if shape["type"] == "object" || !own.is_empty() {
                names.extend(own.clone());
                objects.push((parameter, own));
            }
        }
        for (parameter, own) in objects {
            let is_unique = |name: &String| names.iter().filter(|it| *it == name).count() == 1;
            if !own.is_empty() && own.iter().all(is_unique) {
                parameter.style = Style::Spread(own);
            } else {
                let part = format!("the exploded form of parameter {}", parameter.name);
                self.ledger.leave(part, "its members have no names of their own, so it is JSON");
            }
        }
        Ok(())
    }
}

impl Style {
    fn expression(&self) -> String {
        match self {
            Self::Spread(members) => format!("sbi::Style::Spread({})", strings(members)),
            plain => format!("sbi::Style::{plain:?}"),
        }
    }
}
