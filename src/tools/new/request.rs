//! Chooses the operation for the new crate's first test, and a valid request for it.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use crate::codegen::openapi::members;
use crate::codegen::openapi::operation::Operation;
use crate::codegen::{ApiReport, OperationReport, Report};
use crate::tools::spec::{Compiler, example};

/// All but the unreserved characters of RFC 3986 2.3.
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub(super) struct Request<'a> {
    pub(super) api: &'a ApiReport,
    pub(super) operation: &'a OperationReport,
    /// The path and the query.
    pub(super) target: String,
    /// The media type and the JSON.
    pub(super) body: Option<(String, String)>,
}

/// The shortest valid request that can be made for any operation.
pub(super) fn simplest<'a>(compiler: &mut Compiler, report: &'a Report) -> Option<Request<'a>> {
    let mut requests = Vec::new();
    for api in &report.apis {
        for source in Operation::all_in(&mut compiler.files, &api.file, |_| true).ok()? {
            let mut generated = api.operations.iter();
            let found = generated.find(|it| it.method == source.method && it.path == source.path);
            if let Some(operation) = found.filter(|operation| operation.left_out.is_empty()) {
                requests.extend(request(compiler, api, operation, &source));
            }
        }
    }
    // A method that returns nothing can be shown whole.
    requests.into_iter().min_by_key(|Request { operation, target, body, .. }| {
        (operation.reply != "()", target.len() + body.as_ref().map_or(0, |(_, json)| json.len()))
    })
}

fn request<'a>(
    compiler: &mut Compiler,
    api: &'a ApiReport,
    operation: &'a OperationReport,
    source: &Operation,
) -> Option<Request<'a>> {
    let mut target = operation.route.clone();
    for parameter in &source.parameters {
        if parameter["required"] != true && parameter["in"] != "path" {
            continue;
        }
        let name = parameter["name"].as_str()?;
        let text = match valid_example(compiler, parameter.get("schema")?)? {
            Value::String(text) if !text.is_empty() => text,
            value @ (Value::Number(_) | Value::Bool(_)) => value.to_string(),
            _ => return None,
        };
        let text = utf8_percent_encode(&text, RESERVED).to_string();
        let separator = if target.contains('?') { '&' } else { '?' };
        match parameter["in"].as_str()? {
            "path" => target = target.replace(&format!("{{{name}}}"), &text),
            "query" => target += &format!("{separator}{name}={text}"),
            _ => return None,
        }
    }

    let declared = compiler.files.resolve(&source.node["requestBody"]).ok()?;
    let mut body = None;
    if !declared.is_null() {
        let mut contents = members(&declared["content"]);
        let (media, content) = contents.find(|(media, _)| media.ends_with("json"))?;
        body = Some((media.clone(), valid_example(compiler, &content["schema"])?.to_string()));
    }
    (!target.contains('{')).then_some(Request { api, operation, target, body })
}

fn valid_example(compiler: &mut Compiler, schema: &Value) -> Option<Value> {
    let value = example(&mut compiler.files, schema)?;
    let faults = compiler.compile(schema).ok()?.faults(value.to_string().as_bytes());
    faults.is_empty().then_some(value)
}
