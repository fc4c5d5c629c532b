//! An API as its file describes it, with a sound request for each operation.

use http::header::ACCEPT;
use http::{HeaderMap, HeaderName, HeaderValue, Method};
use serde_json::Value;

use super::draft::{Draft, MULTIPART};
use super::plan::ApiPlan;
use super::values::Values;
use crate::codegen::openapi::operation::{self, base_path, is_variable};
use crate::codegen::openapi::{members, shape};
use crate::tools::conform::error::SetupError;
use crate::tools::spec::{Compiler, Schema, SpecError, Specs, Validator, example_with};

pub(super) struct Api {
    pub(super) operations: Vec<Operation>,
    pub(super) validator: Validator,
    /// A sentence for each operation for which no request could be made.
    pub(super) omissions: Vec<String>,
}

pub(super) struct Operation {
    /// Its `operationId`, or else its method and path.
    pub(super) name: String,
    /// The segments of its path after the API's, with the variables in braces.
    pub(super) template: Vec<String>,
    /// Whether its file lists 201 among its answers.
    pub(super) creates: bool,
    /// Whether the user wants it tested. Others only create and delete what those need.
    pub(super) is_tested: bool,
    pub(super) sound: Draft,
    /// The names of the mandatory parameters in the sound query.
    pub(super) mandatory_query: Vec<String>,
    pub(super) body: Option<Body>,
}

/// The JSON of a sound request.
pub(super) struct Body {
    pub(super) json: Value,
    /// The names of the members that a request may have.
    pub(super) members: Vec<String>,
    schema: Schema,
    /// Mandatory members that only the producer writes, which the schema cannot do without.
    read_only: Vec<(String, Value)>,
}

impl Body {
    /// Whether the schema allows this in place of the sound JSON.
    pub(super) fn allows(&self, json: &Value) -> bool {
        let mut json = json.clone();
        if let Some(object) = json.as_object_mut() {
            object.extend(self.read_only.iter().cloned());
        }
        self.schema.faults(json.to_string().as_bytes()).is_empty()
    }
}

/// Why no sound request can be made for an operation.
#[derive(Debug, thiserror::Error)]
enum Omission {
    #[error("no valid value can be made for {0}; give one with --value")]
    NoValue(String),
    #[error("its body is not JSON")]
    NotJson,
    #[error("it would delete what was there before")]
    DeletesAll,
    #[error(transparent)]
    File(#[from] SpecError),
}

impl Api {
    pub(super) fn load(plan: &ApiPlan) -> Result<Self, SetupError> {
        let specs = plan.specs.as_deref().map_or_else(Specs::builtin, Specs::load)?;
        let mut compiler = specs.compiler()?;
        let base = base_path(compiler.files.document(&plan.file)?);
        let sources = operation::Operation::all_in(&mut compiler.files, &plan.file, |_| true)?;
        let names: Vec<_> = sources.iter().map(name_of).collect();
        if let Some(unknown) = plan.only.iter().chain(&plan.skip).find(|it| !names.contains(it)) {
            return Err(SetupError::UnknownOperation(unknown.clone()));
        }

        let validator = Validator::of_operations(&mut compiler, &base, &sources)?;
        let values = Values::new(plan);
        let mut reader = Reader { compiler, values: &values, base };
        let mut api = Self { operations: Vec::new(), validator, omissions: Vec::new() };
        for (source, name) in sources.iter().zip(names).filter(|(_, it)| !plan.skip.contains(it)) {
            let is_tested = plan.only.is_empty() || plan.only.contains(&name);
            match reader.operation(source) {
                Ok(operation) => api.operations.push(Operation { is_tested, ..operation }),
                Err(why) if is_tested => api.omissions.push(format!("{name} is left out: {why}.")),
                Err(_) => {}
            }
        }
        if let Some(name) = values.unused() {
            return Err(SetupError::UnknownValue(name.to_owned()));
        }
        if api.tested().next().is_none() {
            return Err(SetupError::NoOperation(plan.file.clone(), api.omissions.join(" ")));
        }
        Ok(api)
    }

    pub(super) fn tested(&self) -> impl Iterator<Item = &Operation> {
        self.operations.iter().filter(|operation| operation.is_tested)
    }

    /// The operation with this method on the resources of a template.
    pub(super) fn find(&self, method: &Method, template: &[String]) -> Option<&Operation> {
        self.operations.iter().find(|operation| {
            let mut pairs = operation.template.iter().zip(template);
            operation.sound.method == *method
                && operation.template.len() == template.len()
                && pairs.all(|(own, other)| own == other || is_variable(own) && is_variable(other))
        })
    }

    /// The operation that creates the resource which `operation` acts on, or one above it.
    pub(super) fn creator_for(&self, operation: &Operation) -> Option<&Operation> {
        let template = &operation.template;
        (1..=template.len()).rev().find_map(|length| {
            let by_post = self.find(&Method::POST, &template[..length - 1]);
            let by_post = by_post.filter(|_| is_variable(&template[length - 1]));
            let by_put = self.find(&Method::PUT, &template[..length]);
            let mut creators = by_post.into_iter().chain(by_put);
            creators.find(|creator| creator.creates && creator.name != operation.name)
        })
    }
}

impl Operation {
    /// The method and the template, as reports name an operation.
    pub(super) fn route(&self) -> String {
        format!("{} {}/{}", self.sound.method, self.sound.base, self.template.join("/"))
    }
}

fn name_of(source: &operation::Operation) -> String {
    source.node["operationId"].as_str().map_or_else(|| source.route(), str::to_owned)
}

/// Makes sound requests from the file.
struct Reader<'a> {
    compiler: Compiler,
    values: &'a Values<'a>,
    base: String,
}

impl Reader<'_> {
    fn operation(&mut self, source: &operation::Operation) -> Result<Operation, Omission> {
        let template: Vec<_> = source.template().split('/').skip(1).map(str::to_owned).collect();
        let method: Method = source.method.parse().unwrap_or_default();
        if method == Method::DELETE && !source.template().contains('{') {
            return Err(Omission::DeletesAll);
        }
        let mut operation = Operation {
            name: name_of(source),
            creates: source.node["responses"].get("201").is_some(),
            is_tested: true,
            sound: Draft {
                variant: String::new(),
                method,
                base: self.base.clone(),
                segments: template.clone(),
                query: Vec::new(),
                headers: self.accept(source)?,
                body: None,
            },
            template,
            mandatory_query: Vec::new(),
            body: None,
        };
        for parameter in &source.parameters {
            self.add_parameter(&mut operation, parameter)?;
        }
        if let Some(unfilled) = operation.sound.segments.iter().find(|it| is_variable(it)) {
            return Err(Omission::NoValue(unfilled.clone()));
        }
        if let Some((media, schema)) = self.json_content(source)? {
            let body = self.body(&schema)?;
            operation.sound.body = Some((media, body.json.to_string()));
            operation.body = Some(body);
        }
        Ok(operation)
    }

    /// The `Accept` header, with the media types of the operation's successes and of errors.
    fn accept(&mut self, source: &operation::Operation) -> Result<HeaderMap, SpecError> {
        let mut types = Vec::new();
        for (_, response) in members(&source.node["responses"]).filter(|it| it.0.starts_with('2')) {
            let response = self.compiler.files.resolve(response)?;
            types.extend(members(&response["content"]).map(|(media, _)| media.clone()));
        }
        types.dedup();
        types.push("application/problem+json".to_owned());
        Ok(HeaderValue::from_str(&types.join(",")).into_iter().map(|it| (ACCEPT, it)).collect())
    }

    fn add_parameter(&mut self, to: &mut Operation, parameter: &Value) -> Result<(), Omission> {
        let name = parameter["name"].as_str().unwrap_or_default();
        let is_mandatory = parameter["required"] == true || parameter["in"] == "path";
        if !is_mandatory && !self.values.is_given(name) {
            return Ok(());
        }
        let as_json = members(&parameter["content"]).next().map(|(_, media)| &media["schema"]);
        let value = self.valid_value(name, as_json.unwrap_or(&parameter["schema"]))?;
        let text = if as_json.is_some() { value.to_string() } else { simple_text(&value) };

        let sound = &mut to.sound;
        if parameter["in"] == "path" {
            for segment in &mut sound.segments {
                *segment = segment.replace(&format!("{{{name}}}"), &text);
            }
        } else if parameter["in"] == "header" {
            let header = HeaderName::try_from(name).ok().zip(HeaderValue::try_from(text).ok());
            sound.headers.extend(header);
        } else if value.is_object() && as_json.is_none() {
            sound.query.extend(members(&value).map(|(name, it)| (name.clone(), simple_text(it))));
        } else {
            sound.query.push((name.to_owned(), text));
            to.mandatory_query.extend(is_mandatory.then(|| name.to_owned()));
        }
        Ok(())
    }

    /// The media type of the request, and the schema of its JSON.
    fn json_content(
        &mut self,
        source: &operation::Operation,
    ) -> Result<Option<(String, Value)>, Omission> {
        let declared = self.compiler.files.resolve(&source.node["requestBody"])?;
        let content = &declared["content"];
        if content.is_null() {
            return Ok(None);
        }
        if let Some((media, json)) = members(content).find(|(media, _)| media.ends_with("json")) {
            return Ok(Some((media.clone(), json["schema"].clone())));
        }
        let parts = self.compiler.files.resolve(&content[MULTIPART]["schema"])?;
        let root = parts["properties"].get("jsonData").ok_or(Omission::NotJson)?;
        Ok(Some((MULTIPART.to_owned(), root.clone())))
    }

    fn body(&mut self, schema: &Value) -> Result<Body, Omission> {
        let mut json = self.value("", schema)?;
        let (_, shape) = shape::resolve(&mut self.compiler.files, schema)?;
        let mut names = Vec::new();
        let mut read_only = Vec::new();
        for (name, property) in members(&shape["properties"]) {
            let Some(object) = json.as_object_mut() else { break };
            if property["readOnly"] == true {
                read_only.extend(object.remove_entry(name));
                continue;
            }
            if self.values.is_given(name) {
                object.insert(name.clone(), self.valid_value(name, property)?);
            }
            names.push(name.clone());
        }
        let body = Body { json, members: names, schema: self.compiler.compile(schema)?, read_only };
        if !body.allows(&body.json) {
            return Err(Omission::NoValue(format!("a member of {}", body.json)));
        }
        Ok(body)
    }

    fn value(&mut self, name: &str, schema: &Value) -> Result<Value, Omission> {
        let values = self.values;
        example_with(&mut self.compiler.files, name, schema, &|place| values.at(place)).ok_or_else(
            || Omission::NoValue(if name.is_empty() { "its body" } else { name }.into()),
        )
    }

    fn valid_value(&mut self, name: &str, schema: &Value) -> Result<Value, Omission> {
        let value = self.value(name, schema)?;
        let faults = self.compiler.compile(schema)?.faults(value.to_string().as_bytes());
        if faults.is_empty() { Ok(value) } else { Err(Omission::NoValue(name.to_owned())) }
    }
}

/// A value as the styles `simple` and `form` of OpenAPI write it.
fn simple_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => Vec::from_iter(items.iter().map(simple_text)).join(","),
        other => other.to_string(),
    }
}
