//! One operation as the templates see it, and as the report does.

use std::collections::BTreeMap;

use heck::ToSnakeCase;
use serde_json::{Value, json};

use super::super::error::Result;
use super::super::models::one_line;
use super::super::names::{Name, Scope, field_name, type_name};
use super::super::openapi::operation::{Operation, variables_in};
use super::super::report::{self, LeftOut, OperationReport};
use super::super::schemas::Schemas;
use super::group::Group;
use super::ledger::{Ledger, Part};
use super::parameters::Parameter;
use super::translator::{NO_PLACE, Translator, slice, strings};

/// Each location of parameters, and what its argument and its field of `sbi::Operation` are called.
const LOCATIONS: [(&str, &str); 3] =
    [("query", "query"), ("header", "headers"), ("cookie", "cookies")];

/// An operation or a callback, with what has been decided about it.
pub struct Source<'a> {
    pub operation: &'a Operation,
    /// The name of its trait method.
    pub name: &'a str,
    pub is_pinned: bool,
    /// Its path template after the base path, then any aliases.
    pub paths: Vec<String>,
    pub uri_suffix: &'a str,
    pub callback_type: Option<&'a str>,
    /// Whether its bodies may have binary parts although its file does not say so.
    pub may_have_parts: bool,
    /// What is already known to be left out.
    pub left_out: Vec<LeftOut>,
}

#[derive(Clone)]
struct Argument {
    name: String,
    rust_type: String,
    role: Role,
}

#[derive(Clone, PartialEq)]
enum Role {
    /// A path variable that is a `&str`, and its name in the path.
    Text(String),
    /// A path variable of another type.
    Typed(String),
    /// The query, the headers or the cookies.
    Parameters,
    Body,
    OptionalBody,
}

/// The arguments of a method, and the fields of `sbi::Operation` that describe them.
#[derive(Default)]
struct Request {
    arguments: Vec<Argument>,
    fields: Vec<(&'static str, String)>,
}

/// Returns the Operation Object for openapi-generator, and the report.
pub fn translate(
    schemas: &mut Schemas,
    group: &Group<'_>,
    source: Source<'_>,
) -> Result<(Value, OperationReport)> {
    let Source { operation, name, .. } = source;
    let mut translator = Translator {
        schemas,
        owner: Name {
            module: group.module.clone(),
            name: type_name(name.trim_start_matches("r#")),
        },
        is_pinned: source.is_pinned,
        ledger: Ledger(source.left_out.clone()),
        choices: Vec::new(),
        notes: Vec::new(),
    };
    let mut part = Part::new("the operation", operation.node.clone());
    // The caller has seen to these.
    for member in ["callbacks", "parameters", "x-absent", "x-aliases", "x-multipart"] {
        part.take(member);
    }

    let mut request = translator.parameters(operation, &source.paths[0])?;
    translator.request_body(&part.take("requestBody"), source.may_have_parts, &mut request)?;
    let replies = translator.replies(&part.take("responses"), source.may_have_parts)?;
    let security = Some(part.take("security")).filter(Value::is_array);
    let security = security.as_ref().unwrap_or(&group.security);
    let scopes = translator.scopes(security, &group.security_schemes);
    translator.ledger.close(part);
    for Name { module, name } in translator.schemas.contradictions.take_used() {
        let reason = "no value can fit it, as its `allOf` demands two types";
        translator.ledger.leave(format!("schema {module}::{name}"), reason);
    }

    let Request { arguments, mut fields } = request;
    fields.extend([("successes", replies.successes), ("accept", format!("{:?}", replies.accept))]);
    fields.push(("scopes", scopes));
    fields.extend(decided_fields(group, &source));

    let route = format!("{}{}", group.base_path, source.paths[0]);
    let released = released_arguments(group, &source, &arguments);
    let mut doc = Vec::from_iter(one_line(&operation.node["summary"]));
    doc.push(format!("`{} {route}`", operation.method));
    doc.extend(translator.notes);
    let methods = methods(name, doc, released.as_deref(), &arguments);
    let object = json!({
        "operationId": format!("{}_{name}", group.tag()),
        "tags": [group.tag()],
        "responses": { "default": { "description": "See x-reply." } },
        "x-api": group.facts(),
        "x-name": name,
        "x-static": name.trim_start_matches("r#").to_uppercase(),
        "x-served": methods.last(),
        "x-methods": methods,
        "x-reply": replies.rust_type,
        "x-outcomes": replies.outcomes,
        "x-choices": translator.choices,
        "x-fields": Value::from_iter(fields.iter().map(|(field, value)| format!("{field}: {value}"))),
    });

    let arguments = released.unwrap_or(arguments).into_iter();
    let arguments =
        arguments.map(|Argument { name, rust_type, .. }| report::Argument { name, rust_type });
    let report = OperationReport {
        name: name.to_owned(),
        method: operation.method.clone(),
        path: operation.path.clone(),
        route,
        source: operation.source.clone(),
        arguments: arguments.collect(),
        reply: replies.rust_type,
        left_out: translator.ledger.0,
    };
    Ok((object, report))
}

impl Translator<'_> {
    fn parameters(&mut self, operation: &Operation, template: &str) -> Result<Request> {
        let mut by_location = BTreeMap::<String, Vec<Parameter>>::new();
        for node in &operation.parameters {
            let name = node["name"].as_str().unwrap_or_default();
            let location = node["in"].as_str().unwrap_or_default();
            let mut part = Part::new(format!("{location} parameter {name}"), node.clone());
            part.take("name");
            part.take("in");
            let parameter = self.parameter(name, location, part)?;
            by_location.entry(location.to_owned()).or_default().extend(parameter);
        }

        let mut request = Request::default();
        self.variables(template, by_location.remove("path").unwrap_or_default(), &mut request)?;
        for (location, argument) in LOCATIONS {
            let mut parameters = by_location.remove(location).unwrap_or_default();
            if self.is_pinned && location != "query" {
                self.leave_all(location, std::mem::take(&mut parameters), NO_PLACE);
            }
            let description = format!("The {argument} of `{}`.", self.owner.name.to_snake_case());
            match self.structure(&self.owner.child(argument), description, parameters)? {
                Some(made) => {
                    request.fields.push((argument, made.styles));
                    request.add(argument, made.rust_type, Role::Parameters);
                }
                None => request.fields.push((argument, slice([]))),
            }
        }
        for (location, parameters) in by_location {
            self.leave_all(&location, parameters, "OpenAPI has no such location");
        }
        Ok(request)
    }

    /// The variables, in the order in which the path has them.
    fn variables(
        &mut self,
        template: &str,
        mut declared: Vec<Parameter>,
        request: &mut Request,
    ) -> Result<()> {
        let mut scope = Scope::without("body context cookies headers query request");
        let mut checks = Vec::new();
        for name in variables_in(template) {
            let index = declared.iter().position(|parameter| parameter.name == name);
            let variable = self.variable(name, index.map(|index| declared.remove(index)))?;
            checks.extend(variable.check);
            let argument = scope.claim(field_name(name));
            match variable.rust_type {
                Some(rust_type) => request.add(&argument, rust_type, Role::Typed(name.to_owned())),
                None => request.add(&argument, "&str".to_owned(), Role::Text(name.to_owned())),
            }
        }
        self.leave_all("path", declared, "the path has no such variable");
        request.fields.push(("variables", slice(checks)));
        Ok(())
    }

    fn leave_all(&mut self, location: &str, parameters: Vec<Parameter>, reason: &str) {
        for parameter in parameters {
            self.ledger.leave(format!("{location} parameter {}", parameter.name), reason);
        }
    }

    fn request_body(
        &mut self,
        node: &Value,
        may_have_parts: bool,
        request: &mut Request,
    ) -> Result<()> {
        let mut part = self.open("the request body", node)?;
        let is_optional = part.take("required") != true;
        let content = part.take("content");
        let body = self.body(&part.name, &content, &self.owner.child("Request"), may_have_parts)?;
        self.ledger.close(part);
        let Some(body) = body else {
            request.fields.push(("request", "sbi::Content::NONE".to_owned()));
            return Ok(());
        };
        request.fields.push(("request", body.content));
        if is_optional && !self.is_pinned {
            request.add("body", format!("Option<{}>", body.rust_type), Role::OptionalBody);
            return Ok(());
        }
        if is_optional {
            self.ledger.leave("a request without a body", NO_PLACE);
        }
        request.add("body", body.rust_type, Role::Body);
        Ok(())
    }
}

impl Request {
    fn add(&mut self, name: &str, rust_type: String, role: Role) {
        self.arguments.push(Argument { name: name.to_owned(), rust_type, role });
    }
}

/// The fields of `sbi::Operation` that do not come from the parts of the operation.
fn decided_fields(group: &Group<'_>, source: &Source<'_>) -> [(&'static str, String); 9] {
    let Source { operation, name, .. } = *source;
    let api = group.api;
    [
        ("name", format!("{name:?}")),
        ("method", format!("http::Method::{}", operation.method)),
        ("paths", strings(&source.paths)),
        ("uri_suffix", format!("{:?}", source.uri_suffix)),
        ("callback_type", format!("{:?}", source.callback_type)),
        ("continues_run", api.continues_run(operation).to_string()),
        ("callers", strings(api.callers.get(name).into_iter().flatten())),
        ("is_absent", (operation.node["x-absent"] == true).to_string()),
        ("home_only", api.home_only.iter().any(|listed| listed == name).to_string()),
    ]
}

/// The arguments of a listed method that was released without the query that its operation has.
fn released_arguments(
    group: &Group<'_>,
    source: &Source<'_>,
    arguments: &[Argument],
) -> Option<Vec<Argument>> {
    let is_query = |argument: &Argument| argument.role == Role::Parameters;
    let takes_query = group.api.takes_query.iter().any(|listed| listed == source.name);
    (source.is_pinned && !takes_query && arguments.iter().any(is_query))
        .then(|| arguments.iter().filter(|argument| !is_query(argument)).cloned().collect())
}

/// The trait's methods for an operation. The router calls the last.
fn methods(
    name: &str,
    doc: Vec<String>,
    released: Option<&[Argument]>,
    arguments: &[Argument],
) -> Vec<Value> {
    const NOT_IMPLEMENTED: &str = "Err(Problem::not_implemented())";
    let Some(released) = released else {
        return vec![method(name, doc, arguments, NOT_IMPLEMENTED)];
    };
    let passed = String::from_iter(released.iter().map(|argument| format!("{}, ", argument.name)));
    let doc_with = vec![
        format!("[`Self::{name}`] with its query. This is what a server calls."),
        "Unless it is implemented, it drops the query and calls that method.".to_owned(),
    ];
    let forward = format!("self.{name}({passed}context).await");
    vec![
        method(name, doc, released, NOT_IMPLEMENTED),
        method(&format!("{name}_with"), doc_with, arguments, &forward),
    ]
}

fn method(name: &str, doc: Vec<String>, arguments: &[Argument], provided: &str) -> Value {
    json!({
        "method": name,
        "paragraphs": doc,
        "provided": provided,
        "outgoing": outgoing(arguments),
        "arguments": Value::from_iter(arguments.iter().map(Argument::facts)),
    })
}

/// What a client starts its request with: a constructor in `sbi::support`, and the variables.
fn outgoing(arguments: &[Argument]) -> Value {
    let is_typed = arguments.iter().any(|argument| matches!(argument.role, Role::Typed(_)));
    let variables = arguments.iter().filter(|it| matches!(it.role, Role::Text(_) | Role::Typed(_)));
    let values =
        variables.map(
            |Argument { name, .. }| {
                if is_typed { format!("sbi::to_value(&{name})?") } else { name.clone() }
            },
        );
    json!({ "constructor": if is_typed { "typed" } else { "new" }, "values": slice(values) })
}

impl Argument {
    /// How a server reads the argument, and how a client writes it.
    fn facts(&self) -> Value {
        let Self { name, rust_type, role } = self;
        let (read, write) = match role {
            Role::Text(variable) => (format!("variable({variable:?})"), None),
            Role::Typed(variable) => (format!("typed_variable({variable:?})?"), None),
            Role::Parameters | Role::Body => (format!("{name}()?"), Some(name.as_str())),
            Role::OptionalBody => ("optional_body()?".to_owned(), Some("optional_body")),
        };
        json!({
            "argument": name,
            "holds": rust_type,
            "read": read,
            "write": write.map_or(json!(false), |step| json!(format!("with_{step}(&{name})?"))),
        })
    }
}
