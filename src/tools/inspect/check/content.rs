//! What a body may be.

use serde_json::{Map, Value};

use crate::codegen::openapi::{members, shape};
use crate::tools::inspect::body::{self, Body, JSON};
use crate::tools::inspect::wire::Message;
use crate::tools::spec::{Compiler, Schema, SpecError};

const FORM: &str = "application/x-www-form-urlencoded";

/// One media type of a Request Body Object or a Response Object.
struct Media {
    name: String,
    /// The schema of the JSON, the form, or the root part. Binary data has none.
    schema: Option<Schema>,
    /// The fields of a form that are lists.
    lists: Vec<String>,
}

pub(super) struct Content {
    media: Vec<Media>,
    is_required: bool,
}

impl Content {
    pub(super) fn compile(
        compiler: &mut Compiler,
        node: &Value,
        is_required: bool,
    ) -> Result<Self, SpecError> {
        let media = members(&node["content"]).map(|(name, node)| Media::new(compiler, name, node));
        let media = media.collect::<Result<Vec<_>, _>>()?;
        Ok(Self { is_required: is_required && !media.is_empty(), media })
    }

    /// Whether the message is in one of the media types, as far as that is known.
    pub(super) fn lists_type_of(&self, message: &Message) -> bool {
        match message.headers.get("content-type") {
            Some(content_type) => self.find(body::media_type(content_type)).is_some(),
            None => !self.media.is_empty(),
        }
    }

    fn find(&self, name: &str) -> Option<&Media> {
        self.media.iter().find(|it| it.name.eq_ignore_ascii_case(name) || it.name.contains('*'))
    }

    pub(super) fn faults(&self, message: &Message, body: &Body) -> Vec<String> {
        match body {
            Body::Partial => return Vec::new(),
            Body::Empty if self.is_required => return vec!["the body is missing".to_owned()],
            Body::Empty => return Vec::new(),
            _ if self.media.is_empty() => {
                return vec!["there is a body, where none is expected".to_owned()];
            }
            _ => {}
        }
        let given = message.headers.get("content-type").map(body::media_type);
        let listed = given.and_then(|name| self.find(name));
        let mut faults = Vec::new();
        if listed.is_none() && (given.is_some() || message.headers.unknown == 0) {
            let names = Vec::from_iter(self.media.iter().map(|it| it.name.as_str())).join(" or ");
            faults.push(format!("the media type is {}, not {names}", given.unwrap_or("missing")));
        }
        // JSON under a wrong or unknown media type is checked all the same.
        let json = || self.media.iter().find(|it| body::is_json(&it.name));
        if let Some(media) = listed.or_else(json) {
            faults.extend(media.faults(message, body));
        }
        faults
    }
}

impl Media {
    fn new(compiler: &mut Compiler, name: &str, node: &Value) -> Result<Self, SpecError> {
        let mut media = Self { name: name.to_owned(), schema: None, lists: Vec::new() };
        let schema = &node["schema"];
        if schema.is_null() {
            return Ok(media);
        }
        if body::is_json(name) || name == FORM {
            media.schema = Some(compiler.compile(schema)?);
        }
        if name == FORM {
            let (_, form) = shape::resolve(&mut compiler.files, schema)?;
            let lists = members(&form["properties"]).filter(|(_, field)| field["type"] == "array");
            media.lists = lists.map(|(name, _)| name.clone()).collect();
        }
        if body::is_multipart(name) {
            let parts = compiler.files.resolve(schema)?;
            let mut encodings = members(&node["encoding"]);
            let root = encodings.find(|(_, encoding)| encoding["contentType"] == JSON);
            let root = &parts["properties"][root.map_or("jsonData", |(name, _)| name.as_str())];
            if !root.is_null() {
                media.schema = Some(compiler.compile(root)?);
            }
        }
        Ok(media)
    }

    fn faults(&self, message: &Message, body: &Body) -> Vec<String> {
        let Some(schema) = &self.schema else { return Vec::new() };
        match body {
            _ if self.name == FORM => schema.faults_of(&self.form(&message.body)),
            Body::Json(json) => schema.faults_of(json),
            Body::Multipart { root: Some(root), parts } => {
                let mut faults = schema.faults_of(root);
                if content_ids(root).iter().any(|id| parts.iter().all(|part| part.id != *id)) {
                    faults.push("a contentId names no part of the body".to_owned());
                }
                faults
            }
            Body::Multipart { root: None, .. } if self.name.ends_with("related") => {
                vec!["the first part of the body is not JSON".to_owned()]
            }
            _ => Vec::new(),
        }
    }

    /// A form as the object that its schema describes. A field that is no text is written in JSON.
    fn form(&self, octets: &[u8]) -> Value {
        let mut object = Map::new();
        for (name, text) in form_urlencoded::parse(octets) {
            let json = serde_json::from_str::<Value>(&text).ok();
            let value = json.filter(|json| json.is_object() || json.is_array());
            let value = value.unwrap_or_else(|| text.into());
            if self.lists.iter().any(|list| *list == name) && !value.is_array() {
                let list = object.entry(name).or_insert_with(|| Value::Array(Vec::new()));
                if let Some(items) = list.as_array_mut() {
                    items.push(value);
                }
            } else {
                object.insert(name.into_owned(), value);
            }
        }
        object.into()
    }
}

/// The parts that the `RefToBinaryData` in some JSON name, without any angle brackets.
fn content_ids(json: &Value) -> Vec<&str> {
    match json {
        Value::Array(items) => items.iter().flat_map(content_ids).collect(),
        Value::Object(object) => match object.get("contentId").and_then(Value::as_str) {
            Some(id) => vec![id.trim_start_matches('<').trim_end_matches('>')],
            None => object.values().flat_map(content_ids).collect(),
        },
        _ => Vec::new(),
    }
}
