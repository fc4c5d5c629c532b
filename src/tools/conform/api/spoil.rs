//! The ways in which a sound request is spoilt. Each gives the requests for one operation.
//!
//! A body counts as spoilt only if the validator refuses it, so no case expects an error for what
//! the file allows.

use std::mem::discriminant;

use http::Method;
use serde_json::{Value, json};

use super::draft::Draft;
use super::model::{Api, Body, Operation};
use crate::codegen::openapi::members;
use crate::tools::conform::limits;

const BAD_TEXT: &str = "~ not valid ~";

pub(super) fn not_json(_: &Api, operation: &Operation) -> Vec<Draft> {
    let cut = |_| operation.sound.variant("with JSON that is cut short").with_json(r#"{"a":"#);
    operation.body.iter().map(cut).collect()
}

pub(super) fn missing_members(_: &Api, operation: &Operation) -> Vec<Draft> {
    let Some(body) = &operation.body else { return Vec::new() };
    let mut drafts = Vec::new();
    for (pointer, _) in nodes(&body.json) {
        let mut json = body.json.clone();
        if let Some((parent, name)) = pointer.rsplit_once('/')
            && let Some(Value::Object(parent)) = json.pointer_mut(parent)
            && parent.remove(name).is_some()
            && !body.allows(&json)
        {
            drafts.push(operation.sound.variant(format!("without {pointer}")).with_json(json));
        }
    }
    drafts
}

pub(super) fn wrong_types(_: &Api, operation: &Operation) -> Vec<Draft> {
    replaced(operation, |old| {
        let values = [json!(7), json!(BAD_TEXT)].into_iter();
        values.filter(|new| discriminant(new) != discriminant(old)).collect()
    })
}

pub(super) fn out_of_range(_: &Api, operation: &Operation) -> Vec<Draft> {
    replaced(operation, |old| match old {
        Value::String(_) => vec![json!(BAD_TEXT), json!("")],
        Value::Number(_) => vec![json!(-1), json!(1_u64 << 40)],
        Value::Array(_) => vec![json!([])],
        _ => Vec::new(),
    })
}

/// For each value in the sound body, the first of its `candidates` that the schema forbids there.
fn replaced(operation: &Operation, candidates: fn(&Value) -> Vec<Value>) -> Vec<Draft> {
    let Some(body) = &operation.body else { return Vec::new() };
    let mut drafts = Vec::new();
    for (pointer, old) in nodes(&body.json) {
        drafts.extend(candidates(old).into_iter().find_map(|new| {
            let variant = format!("with {new} at {pointer}");
            let mut json = body.json.clone();
            *json.pointer_mut(&pointer)? = new;
            (!body.allows(&json)).then(|| operation.sound.variant(variant).with_json(json))
        }));
    }
    drafts
}

pub(super) fn optional_members(_: &Api, operation: &Operation) -> Vec<Draft> {
    let Some(body) = &operation.body else { return Vec::new() };
    let mut drafts = Vec::new();
    for name in body.members.iter().filter(|name| body.json.get(name).is_none()) {
        drafts.extend([json!(BAD_TEXT), json!(7)].into_iter().find_map(|value| {
            let variant = format!("with {value} at /{name}");
            let json = with_member(body, name, value).filter(|json| !body.allows(json))?;
            Some(operation.sound.variant(variant).with_json(json))
        }));
    }
    drafts
}

/// The one variant that must be taken, where the schema allows it.
pub(super) fn unknown_member(operation: &Operation) -> Option<Draft> {
    let body = operation.body.as_ref()?;
    let json = with_member(body, "vendorSpecific-032473", json!({ "a": [1, 2] }))?;
    // A merge patch would ask for the member to be added.
    let is_allowed = body.allows(&json) && operation.sound.method != Method::PATCH;
    is_allowed.then(|| operation.sound.variant("with an unknown member").with_json(json))
}

fn with_member(body: &Body, name: &str, value: Value) -> Option<Value> {
    let mut object = body.json.as_object()?.clone();
    object.insert(name.to_owned(), value);
    Some(object.into())
}

/// Every value within `json`, with its pointer.
fn nodes(json: &Value) -> Vec<(String, &Value)> {
    let named = members(json).map(|(name, child)| (name.clone(), child));
    let first_item = json.get(0).map(|child| ("0".to_owned(), child));
    let mut all = Vec::new();
    for (step, child) in named.chain(first_item) {
        all.push((format!("/{step}"), child));
        all.extend(nodes(child).into_iter().map(|(rest, node)| (format!("/{step}{rest}"), node)));
    }
    all
}

pub(super) fn repeated_name(_: &Api, operation: &Operation) -> Vec<Draft> {
    let first = operation.body.as_ref().and_then(|body| members(&body.json).next());
    let Some((name, value)) = first else { return Vec::new() };
    with_raw_member(operation, &format!("with /{name} twice"), &format!("{}:{value}", json!(name)))
}

pub(super) fn too_deep(_: &Api, operation: &Operation) -> Vec<Draft> {
    with_raw_member(operation, "nested too deep", &limits::too_deep())
}

pub(super) fn too_large(_: &Api, operation: &Operation) -> Vec<Draft> {
    with_raw_member(operation, "with a body that is too large", &limits::too_large())
}

fn with_raw_member(operation: &Operation, variant: &str, member: &str) -> Vec<Draft> {
    let Some(body) = operation.body.as_ref().filter(|body| body.json.is_object()) else {
        return Vec::new();
    };
    let comma = if members(&body.json).next().is_some() { "," } else { "" };
    let text = body.json.to_string().replacen('{', &format!("{{{member}{comma}"), 1);
    vec![operation.sound.variant(variant).with_json(text)]
}

pub(super) fn wrong_media_type(_: &Api, operation: &Operation) -> Vec<Draft> {
    let as_text = |body: &Body| Draft {
        body: Some(("text/plain".to_owned(), body.json.to_string())),
        ..operation.sound.variant("as text/plain")
    };
    operation.body.iter().map(as_text).collect()
}

pub(super) fn missing_parameters(_: &Api, operation: &Operation) -> Vec<Draft> {
    let without = |name: &String| {
        let mut draft = operation.sound.variant(format!("without the parameter {name}"));
        draft.query.retain(|(other, _)| other != name);
        draft
    };
    operation.mandatory_query.iter().map(without).collect()
}

/// One request that lacks something mandatory.
pub(super) fn something_missing(api: &Api, operation: &Operation) -> Vec<Draft> {
    let drafts = missing_members(api, operation).into_iter();
    drafts.chain(missing_parameters(api, operation)).take(1).collect()
}

/// A safe method may ignore the parameter (TS 29.500 5.2.9).
pub(super) fn unknown_parameter(_: &Api, operation: &Operation) -> Vec<Draft> {
    let mut draft = operation.sound.variant("with an unknown parameter");
    draft.query.push(("no-such".to_owned(), "1".to_owned()));
    Vec::from_iter((!draft.method.is_safe()).then_some(draft))
}

/// The most harmless method that no resource has at this path. DELETE is never tried.
pub(super) fn wrong_method(api: &Api, operation: &Operation) -> Vec<Draft> {
    let path = operation.sound.path();
    let mut methods = [Method::GET, Method::POST, Method::PATCH, Method::PUT].into_iter();
    let Some(method) = methods.find(|it| !api.validator.has_operation(it.as_str(), &path)) else {
        return Vec::new();
    };
    let draft = operation.sound.variant(format!("sent as {method}"));
    let body = draft.body.clone().filter(|_| method != Method::GET);
    vec![Draft { method, body, query: Vec::new(), ..draft }]
}

pub(super) fn unknown_version(_: &Api, operation: &Operation) -> Vec<Draft> {
    let Some((name, _)) = operation.sound.base.rsplit_once("/v") else { return Vec::new() };
    vec![Draft { base: format!("{name}/v99"), ..operation.sound.variant("in version 99") }]
}

pub(super) fn unknown_resource(api: &Api, operation: &Operation) -> Vec<Draft> {
    let mut draft = operation.sound.variant("with more segments in its path");
    draft.segments.extend(["no-such", "resource"].map(str::to_owned));
    let is_known = api.validator.has_operation(draft.method.as_str(), &draft.path());
    Vec::from_iter((!is_known).then_some(draft))
}
