//! The Rust spelling of a bundled schema: its type, and the expression that validates it.
//! The templates read these as `x-` extensions.

use std::collections::{BTreeMap, BTreeSet};

use heck::{ToShoutySnakeCase, ToSnakeCase};
use serde_json::{Value, json};

use super::Result;
use super::names::{Scope, field_name, type_name};
use super::openapi::{items, members};
use super::schemas::Name;

/// Whether an existing Rust type will do for the schema.
pub fn is_alias(schema: &Value) -> bool {
    enumeration(schema).is_none()
        && schema.get("properties").is_none()
        && schema.get("x-union").is_none()
}

fn enumeration(schema: &Value) -> Option<&Vec<Value>> {
    schema["enum"].as_array().filter(|values| schema["type"] == "string" && !values.is_empty())
}

/// The branches of a union.
fn forms(schema: &Value) -> impl Iterator<Item = &Value> {
    members(&schema["x-union"]).flat_map(|(_, branches)| items(branches))
}

fn variant_name(form: &Value) -> String {
    match (Name::of(form), form["type"].as_str()) {
        (Some(name), _) => name.name,
        (None, Some("array")) => "List".to_owned(),
        (None, kind) => type_name(kind.unwrap_or("value")),
    }
}

/// One line of documentation, whatever the layout of the source text.
pub fn one_line(text: &Value) -> Option<String> {
    let words: Vec<_> = text.as_str()?.split_whitespace().collect();
    (!words.is_empty()).then(|| words.join(" "))
}

/// Spells schemas as they are written inside one module.
pub struct Speller<'a> {
    pub module: &'a str,
    pub schemas: &'a BTreeMap<Name, Value>,
}

impl Speller<'_> {
    pub fn type_of(&self, schema: &Value) -> String {
        let target = Name::of(schema);
        let definition = target.as_ref().map_or(schema, |name| &self.schemas[name]);
        let bare = match &target {
            Some(name) => self.path(name, &name.name),
            None => self.bare_type(schema),
        };
        if definition["nullable"] == true { format!("sbi::Nullable<{bare}>") } else { bare }
    }

    /// The type of a field or variant of `owner`, boxed if it would else have no finite size.
    fn type_in(&self, owner: &Name, schema: &Value) -> String {
        match self.embeds(schema, owner, &mut BTreeSet::new()) {
            true => format!("Box<{}>", self.type_of(schema)),
            false => self.type_of(schema),
        }
    }

    fn embeds(&self, schema: &Value, wanted: &Name, seen: &mut BTreeSet<Name>) -> bool {
        if let Some(name) = Name::of(schema) {
            return name == *wanted
                || (seen.insert(name.clone()) && self.embeds(&self.schemas[&name], wanted, seen));
        }
        let properties = members(&schema["properties"]).map(|(_, property)| property);
        properties.chain(forms(schema)).any(|part| self.embeds(part, wanted, seen))
    }

    /// Whether the type implements `sbi::Model`, as a body must.
    pub fn is_model(&self, schema: &Value) -> bool {
        match Name::of(schema) {
            Some(name) => self.is_model(&self.schemas[&name]),
            None if schema["nullable"] == true => false,
            None if schema["type"] == "array" => self.is_model(&schema["items"]),
            None => schema.get("properties").is_some() && schema.get("x-union").is_none(),
        }
    }

    fn bare_type(&self, schema: &Value) -> String {
        match schema["type"].as_str() {
            _ if schema.get("$ref").is_some() => self.type_of(schema),
            Some("string") if schema["x-secret"] == true => "sbi::Secret".into(),
            Some("string") if schema["format"] == "byte" => "sbi::ByteArray".into(),
            Some("string") => "String".into(),
            Some("boolean") => "bool".into(),
            Some("number") => "f64".into(),
            Some("integer") => match (schema["minimum"].as_u64(), schema["maximum"].as_u64()) {
                (Some(_), Some(..=0xff)) => "u8".into(),
                (Some(_), Some(..=0xffff)) => "u16".into(),
                _ => "i64".into(),
            },
            Some("array") => format!("Vec<{}>", self.type_of(&schema["items"])),
            _ => match schema.get("additionalProperties").filter(|values| values.is_object()) {
                Some(values) => format!("sbi::Map<{}>", self.type_of(values)),
                None => "serde_json::Value".into(),
            },
        }
    }

    fn path(&self, name: &Name, item: &str) -> String {
        if name.module == self.module {
            item.to_owned()
        } else {
            format!("{}::{item}", name.module)
        }
    }

    /// The static that holds the schema of a named type.
    pub fn definition(&self, name: &Name) -> String {
        self.path(name, &(name.name.to_shouty_snake_case() + "_SCHEMA"))
    }

    /// An expression that converts into the `sbi::Schema`.
    fn validator(&self, schema: &Value) -> Result<String> {
        if let Some(name) = Name::of(schema) {
            return Ok(format!("&{}", self.definition(&name)));
        }
        let kind = schema["type"].as_str().or(schema.get("properties").map(|_| "object"));
        let mut code = format!("Schema::{}()", kind.unwrap_or("any"));
        let mut call = |method: &str, arguments: String| code += &format!(".{method}({arguments})");

        for (keyword, value) in members(schema) {
            match (keyword.as_str(), value.as_str()) {
                ("nullable", _) if value == true => call("nullable", String::new()),
                ("pattern", Some(pattern)) => call("pattern", regex(pattern)?),
                ("format", Some("byte" | "base64")) => call("base64", String::new()),
                ("format", Some(format @ ("uuid" | "date-time"))) => {
                    call(&format.to_snake_case(), String::new());
                }
                ("enum", _) if schema["x-open"] != true => call("values", literals(items(value))),
                ("minimum" | "maximum", _) => {
                    call(keyword, format!("{:?}", value.as_f64().unwrap_or_default()))
                }
                ("minLength" | "minItems" | "minProperties", _) => {
                    call("min_size", value.to_string())
                }
                ("maxLength" | "maxItems" | "maxProperties", _) => {
                    call("max_size", value.to_string())
                }
                ("items", _) if schema["x-skip-invalid"] == true => {
                    call("each_or_skipped", self.validator(value)?)
                }
                ("items", _) => call("each", self.validator(value)?),
                ("additionalProperties", _) if value.is_object() => {
                    call("each", self.validator(value)?)
                }
                _ => {}
            }
        }

        let required = items(&schema["required"]);
        for (name, property) in members(&schema["properties"]) {
            let method = if required.contains(&json!(name)) { "required" } else { "optional" };
            call(method, format!("{name:?}, {}", self.validator(property)?));
        }
        for name in required.iter().filter_map(Value::as_str) {
            if schema["properties"].get(name).is_none() {
                call("present", format!("{name:?}"));
            }
        }

        if schema.get("x-union").is_some() {
            call("union", self.union(schema)?);
        }
        for rule in items(&schema["x-rules"]).iter().chain([schema]) {
            for keyword in ["oneOf", "anyOf", "allOf"] {
                let Some(branches) = rule[keyword].as_array() else { continue };
                let branches = branches.iter().map(|branch| self.owned_validator(branch));
                let branches = branches.collect::<Result<Vec<_>>>()?.join(", ");
                call(&keyword.to_snake_case(), format!("[{branches}]"));
            }
            if let Some(forbidden) = rule.get("not") {
                call("unless", self.owned_validator(forbidden)?);
            }
        }
        Ok(code)
    }

    /// An expression for the `sbi::Union` of a choice between types.
    fn union(&self, schema: &Value) -> Result<String> {
        let forms = forms(schema).map(|form| self.owned_validator(form));
        let forms = forms.collect::<Result<Vec<_>>>()?.join(", ");
        let kind = if schema["x-union"].get("oneOf").is_some() { "one_of" } else { "any_of" };
        let mut code = format!("sbi::Union::{kind}([{forms}])");
        if let Some(member) = schema["discriminator"]["propertyName"].as_str() {
            let tags =
                members(&schema["x-tags"]).map(|(tag, index)| format!("({tag:?}, {index}),"));
            code += &format!(".discriminated({member:?}, &[{}])", tags.collect::<String>());
        }
        Ok(code)
    }

    fn owned_validator(&self, schema: &Value) -> Result<String> {
        let code = self.validator(schema)?;
        Ok(if code.starts_with('&') { format!("Schema::from({code})") } else { code })
    }

    /// A named schema as the generator is to see it.
    pub fn model(&self, name: &Name, schema: &Value) -> Result<Value> {
        let validator =
            self.owned_validator(schema).map_err(|error| format!("{}: {error}", name.key()))?;
        let mut model = json!({
            "type": "object",
            "properties": {},
            "x-module": name.module,
            "x-name": name.name,
            "x-definition": self.definition(name),
            "x-validator": validator,
            "x-doc": self.description(schema).unwrap_or(format!("The schema `{}`.", name.name)),
        });

        if is_alias(schema) {
            model["type"] = json!("string");
            model["x-alias"] = json!(self.bare_type(schema));
        } else if let Some(values) = enumeration(schema) {
            let mut variants = Scope::without("Unlisted");
            let names = values.iter().filter_map(Value::as_str).map(type_name);
            model["type"] = json!("string");
            model["x-enum-varnames"] = names.map(|name| variants.claim(name)).collect();
            model["enum"] = json!(values);
            model["x-open"] = json!(schema["x-open"] == true);
        } else if schema.get("x-union").is_some() {
            let mut variants = Scope::without("");
            let variant = |form| {
                let variant = variants.claim(variant_name(form));
                json!({ "variant": variant, "holds": self.type_in(name, form) })
            };
            model["type"] = json!("string");
            model["x-union"] = json!({ "variants": Value::from_iter(forms(schema).map(variant)) });
        } else {
            self.add_fields(name, schema, &mut model);
        }
        Ok(model)
    }

    /// What the file says of a schema, or else of the one that it refers to.
    fn description(&self, schema: &Value) -> Option<String> {
        one_line(&schema["description"])
            .or_else(|| self.description(&self.schemas[&Name::of(schema)?]))
    }

    fn add_fields(&self, owner: &Name, schema: &Value, model: &mut Value) {
        let listed = items(&schema["required"]);
        let (mut fields, mut required) = (Scope::without("vendor_specific"), Vec::new());
        for (name, property) in members(&schema["properties"]) {
            let (field, rust_type) =
                (fields.claim(field_name(name)), self.type_in(owner, property));
            let is_required = listed.contains(&json!(name));
            let said = self.description(property).map(|text| format!(": {text}"));
            // Hex and base64 are all strings to the generator; the Rust type is ours to give.
            model["properties"][name] = json!({
                "type": "string",
                "x-field": field,
                "x-type": rust_type,
                "x-doc": format!("`{name}`{}", said.unwrap_or_default()),
            });
            if let Some(attributes) = serde_attributes(name, &field, property, is_required) {
                model["properties"][name]["x-serde"] = json!(attributes);
            }
            if is_required {
                required.push((name.clone(), field, rust_type));
            } else if name == "_links" {
                model["x-optional-links"] = json!(true);
            }
        }
        // By name, so that a release that reorders properties cannot swap two strings.
        required.sort();
        model["x-struct"] = json!(true);
        model["x-default"] = json!(required.is_empty());
        model["x-arguments"] = (required.iter())
            .map(|(_, field, rust_type)| json!({ "argument": field, "holds": rust_type }))
            .collect();
        if !required.is_empty() {
            model["required"] = required.into_iter().map(|(name, ..)| name).collect();
        }
    }
}

fn serde_attributes(
    name: &str,
    field: &str,
    property: &Value,
    is_required: bool,
) -> Option<String> {
    let mut attributes = Vec::new();
    if field != name {
        attributes.push(format!("rename = {name:?}"));
    }
    if !is_required {
        attributes.push(r#"skip_serializing_if = "Option::is_none""#.to_owned());
    }
    if property["x-skip-invalid"] == true {
        attributes.push(r#"deserialize_with = "sbi::valid_items""#.to_owned());
    }
    (!attributes.is_empty()).then(|| attributes.join(", "))
}

/// An array whose items convert into JSON values.
fn literals(values: &[Value]) -> String {
    let all_are = |kind: fn(&Value) -> bool| !values.is_empty() && values.iter().all(kind);
    if all_are(Value::is_string) || all_are(Value::is_boolean) {
        return json!(values).to_string();
    }
    let literals = values.iter().map(|value| format!("serde_json::json!({value}),"));
    format!("Vec::<serde_json::Value>::from([{}])", literals.collect::<String>())
}

/// A raw string literal of the pattern. In ECMA-262, unlike in Rust, `\d` is ASCII only.
fn regex(pattern: &str) -> Result<String> {
    let pattern = pattern.replace(r"\d", "[0-9]");
    regex_syntax::parse(&pattern)?;
    Ok(if pattern.contains('"') { format!("{pattern:?}") } else { format!("r\"{pattern}\"") })
}
