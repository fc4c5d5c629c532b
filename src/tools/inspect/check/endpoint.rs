//! One operation or callback, and the checks of its request and its responses.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::rc::Rc;

use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

use super::content::Content;
use super::parameter::{Parameter, Place};
use crate::codegen::openapi::members;
use crate::codegen::openapi::operation::Operation;
use crate::tools::inspect::body::Body;
use crate::tools::inspect::record::Record;
use crate::tools::inspect::wire::Message;
use crate::tools::spec::{Compiler, SpecError};

const PROBLEM_MEDIA: &str = "application/problem+json";
const COMMON_DATA: &str = "TS29571_CommonData.yaml";

/// What a response with one status must have.
struct Response {
    /// It is `None` if the file does not list the status.
    content: Option<Content>,
    /// TS 29.500 5.2.7 allows ProblemDetails with any error, whatever the file lists.
    problem: Option<Content>,
    required_headers: Vec<String>,
}

pub(super) struct Endpoint {
    /// The method and the whole template, such as `POST /nausf-auth/v1/ue-authentications`.
    pub(super) name: Rc<str>,
    pub(super) operation: Operation,
    parameters: Vec<Parameter>,
    request: Option<Content>,
    responses: BTreeMap<u16, Response>,
}

impl Endpoint {
    pub(super) fn new(name: String, mut operation: Operation) -> Self {
        let parameters = std::mem::take(&mut operation.parameters);
        let parameters = parameters.iter().filter_map(Parameter::new).collect();
        Self { name: name.into(), operation, parameters, request: None, responses: BTreeMap::new() }
    }

    /// `variables` are the names and the values of the path's variables.
    pub(super) fn request_faults(
        &mut self,
        compiler: &mut Compiler,
        record: &Record,
        variables: &[(Rc<str>, &str)],
    ) -> Result<Vec<String>, SpecError> {
        let message = &record.exchange.request;
        let query = record.exchange.path().and_then(|path| path.split_once('?'));
        let query = query.map_or("", |(_, query)| query);
        let query = Vec::from_iter(form_urlencoded::parse(query.as_bytes()));

        let mut faults = Vec::new();
        for parameter in &mut self.parameters {
            let name = parameter.name.as_str();
            let value = match parameter.place {
                Place::Path => match variables.iter().find(|(known, _)| **known == *name) {
                    Some((_, value)) => Some(percent_decode_str(value).decode_utf8_lossy()),
                    None => continue,
                },
                Place::Query => query.iter().find(|it| it.0 == name).map(|it| Cow::from(&*it.1)),
                Place::Header => match message.headers.get(name) {
                    None if message.headers.unknown > 0 => continue,
                    value => value.map(Cow::from),
                },
            };
            faults.extend(parameter.faults(compiler, value)?);
        }

        let content = match &mut self.request {
            Some(content) => content,
            unknown => {
                let node = compiler.files.resolve(&self.operation.node["requestBody"])?;
                unknown.insert(Content::compile(compiler, &node, node["required"] == true)?)
            }
        };
        faults.extend(content.faults(message, &record.request));
        Ok(faults)
    }

    pub(super) fn response_faults(
        &mut self,
        compiler: &mut Compiler,
        status: u16,
        message: &Message,
        body: &Body,
    ) -> Result<Vec<String>, SpecError> {
        if !(100..600).contains(&status) {
            return Ok(vec!["the status is not one of HTTP".to_owned()]);
        }
        let response = match self.responses.entry(status) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(entry) => {
                entry.insert(Response::compile(compiler, &self.operation.node, status)?)
            }
        };
        let mut faults = match (&response.content, &response.problem) {
            (Some(own), Some(_)) if own.lists_type_of(message) => own.faults(message, body),
            (_, Some(content)) | (Some(content), None) => content.faults(message, body),
            (None, None) if status < 300 => {
                vec!["the status is not one that this operation may answer with".to_owned()]
            }
            (None, None) => Vec::new(),
        };
        for name in &response.required_headers {
            if message.headers.get(name).is_none() && message.headers.unknown == 0 {
                faults.push(format!("the header {name} is missing"));
            }
        }
        Ok(faults)
    }
}

impl Response {
    fn compile(compiler: &mut Compiler, operation: &Value, status: u16) -> Result<Self, SpecError> {
        let responses = &operation["responses"];
        let range = || responses.get(format!("{}XX", status / 100));
        let node = responses.get(status.to_string()).or_else(range);
        let node = node.map(|node| compiler.files.resolve(node)).transpose()?;

        let mut required_headers = Vec::new();
        for (name, header) in node.iter().flat_map(|node| members(&node["headers"])) {
            if compiler.files.resolve(header)?["required"] == true {
                required_headers.push(name.to_ascii_lowercase());
            }
        }
        // The resource tables make the body of a redirection or an error optional.
        let content =
            node.map(|node| Content::compile(compiler, &node, status < 300)).transpose()?;
        let mut problem = None;
        if status >= 400 && compiler.files.has(COMMON_DATA) {
            let schema =
                json!({ "$ref": format!("{COMMON_DATA}#/components/schemas/ProblemDetails") });
            let node = json!({ "content": { PROBLEM_MEDIA: { "schema": schema } } });
            problem = Some(Content::compile(compiler, &node, false)?);
        }
        Ok(Self { content, problem, required_headers })
    }
}
