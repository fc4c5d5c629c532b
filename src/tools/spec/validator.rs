//! Checks messages against the OpenAPI files, without any of the generated code.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::json_schema::{Compiler, Schema};
use super::openapi::apis::ApiList;
use super::openapi::errata::Mending;
use super::openapi::files::Files;
use super::openapi::operation::{Operation, base_path, is_variable};
use super::openapi::{items, members, shape};
use super::{SpecError, Specs};

const TOKEN_FILE: &str = "TS29510_Nnrf_AccessToken.yaml";
const PROBLEM_MEDIA: &str = "application/problem+json";
const PROBLEM_SCHEMA: &str = "TS29571_CommonData.yaml#/components/schemas/ProblemDetails";

/// Knows the operations that we serve or call, as far as the release has them.
///
/// A `path` is a concrete one from the API's base on, such as `/nausf-auth/v1/ue-authentications`.
/// Each fault is a sentence, with a JSON pointer where it lies inside the body.
pub(crate) struct Validator {
    endpoints: Vec<Endpoint>,
    /// The bodies of callbacks, by the name of their schema.
    notifications: BTreeMap<String, Content>,
    /// The claims that an access token may have.
    claims: Vec<String>,
    /// The body that any error may have.
    problem: Content,
}

/// The schemas of one operation.
struct Endpoint {
    method: String,
    /// The path template, then any aliases.
    templates: Vec<String>,
    /// The top-level properties of the request body.
    members: Vec<String>,
    request: Content,
    /// The bodies of the responses, by status.
    responses: BTreeMap<String, Content>,
}

/// The schemas of a body, by media type.
struct Content(Vec<(String, Schema)>);

impl Validator {
    pub(crate) fn new(specs: Specs) -> Result<Self, SpecError> {
        let mut compiler = Compiler::new(specs.open(Mending::Errata)?);
        let mut endpoints = Vec::new();
        let mut notifications = BTreeMap::new();
        for api in ApiList::read()?.api {
            if !compiler.files.has(&api.file) {
                continue;
            }
            let base = base_path(compiler.files.document(&api.file)?);
            let operations = Operation::all_in(&mut compiler.files, &api.file, |operation| {
                api.takes(operation)
            })?;
            for operation in operations {
                endpoints.push(Endpoint::new(&mut compiler, &base, &operation)?);
                for (name, callback) in operation.callbacks(&mut compiler.files)? {
                    let body = Content::new(&mut compiler, &callback.node["requestBody"])?;
                    notifications.insert(name, body);
                }
            }
        }
        if endpoints.is_empty() {
            let folder = compiler.files.origin.folder().display();
            return Err(SpecError::new(format!("{folder} holds none of the authentication APIs")));
        }
        let problem = compiler.compile(&json!({ "$ref": PROBLEM_SCHEMA }))?;
        let problem = Content(vec![(PROBLEM_MEDIA.to_owned(), problem)]);
        let claims = claims(&mut compiler.files)?;
        Ok(Self { endpoints, notifications, claims, problem })
    }

    /// A validator for these operations of any API, whose paths follow `base`.
    pub(crate) fn of_operations(
        compiler: &mut Compiler,
        base: &str,
        operations: &[Operation],
    ) -> Result<Self, SpecError> {
        let mut endpoints = Vec::new();
        for operation in operations {
            endpoints.push(Endpoint::new(compiler, base, operation)?);
        }
        // The files of an API that is not 3GPP's may do without the common data.
        let mut problem = json!({ "type": "object" });
        if compiler.files.lookup(PROBLEM_SCHEMA).is_ok() {
            problem = json!({ "$ref": PROBLEM_SCHEMA });
        }
        let problem = Content(vec![(PROBLEM_MEDIA.to_owned(), compiler.compile(&problem)?)]);
        Ok(Self { endpoints, notifications: BTreeMap::new(), claims: Vec::new(), problem })
    }

    pub(crate) fn has_claim(&self, claim: &str) -> bool {
        self.claims.iter().any(|name| name == claim)
    }

    pub(crate) fn has_operation(&self, method: &str, path: &str) -> bool {
        self.endpoint(method, path).is_some()
    }

    /// Whether the schema of the request body has this top-level property.
    pub(crate) fn has_member(&self, method: &str, path: &str, member: &str) -> bool {
        self.endpoint(method, path)
            .is_some_and(|endpoint| endpoint.members.iter().any(|name| name == member))
    }

    /// The faults of a response. If the operation is unknown, only an error is checked.
    pub(crate) fn response(
        &self,
        method: &str,
        path: &str,
        status: u16,
        content_type: &str,
        json: &[u8],
    ) -> Vec<String> {
        let endpoint = self.endpoint(method, path);
        let listed = endpoint.and_then(|endpoint| endpoint.responses.get(&status.to_string()));
        let media = media_type(content_type);
        match (status, listed) {
            // The resource tables make the body of a redirection or an error optional.
            (300.., _) if json.is_empty() => Vec::new(),
            (400.., Some(own)) if own.schema(media).is_some() => own.faults(media, json),
            // TS 29.500 5.2.7 allows ProblemDetails with any error, whatever the file lists.
            (400.., _) => self.problem.faults(media, json),
            (_, Some(content)) => content.faults(media, json),
            (..300, None) if endpoint.is_some() => {
                vec![format!("status {status} is not one that this operation may answer with")]
            }
            _ => Vec::new(),
        }
    }

    /// The faults of a request. An unknown operation, or a body of another type than JSON,
    /// has none.
    pub(crate) fn request(
        &self,
        method: &str,
        path: &str,
        content_type: &str,
        json: &[u8],
    ) -> Vec<String> {
        let media = media_type(content_type);
        match self.endpoint(method, path) {
            Some(endpoint) if is_json(media) => endpoint.request.faults(media, json),
            _ => Vec::new(),
        }
    }

    /// The faults of a callback's body. One that the release does not know has none.
    pub(crate) fn notification(&self, schema_name: &str, json: &[u8]) -> Vec<String> {
        let content = self.notifications.get(schema_name);
        content.map(|content| content.faults("application/json", json)).unwrap_or_default()
    }

    fn endpoint(&self, method: &str, path: &str) -> Option<&Endpoint> {
        let path = path.split_once('?').map_or(path, |(path, _query)| path);
        self.endpoints
            .iter()
            .filter(|endpoint| endpoint.method.eq_ignore_ascii_case(method))
            .flat_map(|endpoint| {
                endpoint.templates.iter().map(move |template| (template, endpoint))
            })
            .filter(|(template, _)| matches_template(template, path))
            // A literal segment goes before a variable.
            .min_by_key(|(template, _)| template.matches('{').count())
            .map(|(_, endpoint)| endpoint)
    }
}

impl Endpoint {
    fn new(compiler: &mut Compiler, base: &str, operation: &Operation) -> Result<Self, SpecError> {
        let Operation { method, path, node, .. } = operation;
        let aliases = items(&node["x-aliases"]).iter().filter_map(Value::as_str);
        let paths = [path.as_str()].into_iter().chain(aliases);

        let body = compiler.files.resolve(&node["requestBody"])?;
        let mut properties = Vec::new();
        for (_, media) in members(&body["content"]) {
            let (_, shape) = shape::resolve(&mut compiler.files, &media["schema"])?;
            properties.extend(members(&shape["properties"]).map(|(name, _)| name.clone()));
        }
        let mut responses = BTreeMap::new();
        for (status, response) in members(&node["responses"]) {
            responses.insert(status.clone(), Content::new(compiler, response)?);
        }
        Ok(Self {
            method: method.clone(),
            templates: paths.map(|path| format!("{base}{path}")).collect(),
            members: properties,
            request: Content::new(compiler, &body)?,
            responses,
        })
    }
}

impl Content {
    fn new(compiler: &mut Compiler, body: &Value) -> Result<Self, SpecError> {
        let body = compiler.files.resolve(body)?;
        let mut schemas = Vec::new();
        for (media, node) in members(&body["content"]) {
            schemas.push((media.clone(), compiler.compile(&node["schema"])?));
        }
        Ok(Self(schemas))
    }

    fn schema(&self, media: &str) -> Option<&Schema> {
        self.0.iter().find(|(known, _)| known.eq_ignore_ascii_case(media)).map(|(_, schema)| schema)
    }

    fn faults(&self, media: &str, json: &[u8]) -> Vec<String> {
        if let Some(schema) = self.schema(media) {
            return if is_json(media) { schema.faults(json) } else { Vec::new() };
        }
        let Some((_, first_schema)) = self.0.first() else {
            if json.is_empty() {
                return Vec::new();
            }
            return vec!["there is a body, where none is expected".to_owned()];
        };
        if json.is_empty() {
            return vec!["the body is missing".to_owned()];
        }

        let expected: Vec<_> = self.0.iter().map(|(media, _)| media.as_str()).collect();
        let actual = if media.is_empty() { "missing" } else { media };
        let mut faults = vec![format!("the media type is {actual}, not {}", expected.join(" or "))];
        // JSON under the wrong media type can still be checked.
        if is_json(media) {
            faults.extend(first_schema.faults(json));
        }
        faults
    }
}

/// The names of the claims of an access token. A folder without the NRF's file has none.
fn claims(files: &mut Files) -> Result<Vec<String>, SpecError> {
    if !files.has(TOKEN_FILE) {
        return Ok(Vec::new());
    }
    let schema = files.document(TOKEN_FILE)?["components"]["schemas"]["AccessTokenClaims"].clone();
    let (_, shape) = shape::resolve(files, &schema)?;
    Ok(members(&shape["properties"]).map(|(name, _)| name.clone()).collect())
}

/// Whether a path is an instance of a template. A variable takes one segment that is not empty.
fn matches_template(template: &str, path: &str) -> bool {
    template.split('/').count() == path.split('/').count()
        && template.split('/').zip(path.split('/')).all(|(expected, given)| {
            if is_variable(expected) { !given.is_empty() } else { expected == given }
        })
}

/// A `Content-Type` without its parameters.
fn media_type(content_type: &str) -> &str {
    content_type.split(';').next().unwrap_or_default().trim()
}

fn is_json(media: &str) -> bool {
    media.rsplit(['/', '+']).next().is_some_and(|last| last.eq_ignore_ascii_case("json"))
}
