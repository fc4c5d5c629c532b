//! The query, the headers and the cookies of a message, each to and from a model of its own.

use http::header::COOKIE;
use http::{HeaderMap, HeaderName, HeaderValue};
use serde::Serialize;
use serde_json::{Map, Value};

use super::cause::Cause;
use super::form::{self, Parameter};
use super::media::JSON;
use super::model::Model;
use super::payload::Payload;
use super::problem::Problem;
use super::style::{self, Escaping};
use crate::sbi::schema::{Fault, Json, Schema};

/// A value as JSON, from which its text is written.
///
/// It goes by way of octets, as a body does. `serde_json::to_value` is a second serializer, for
/// which every model would be compiled once more.
pub fn to_value(value: &impl Serialize) -> Result<Value, Problem> {
    parse(Payload::json(JSON, value))
}

fn parse(written: serde_json::Result<Payload>) -> Result<Value, Problem> {
    let octets = written.map_err(Problem::unencodable)?.octets;
    serde_json::from_slice(&octets).map_err(Problem::unencodable)
}

/// Each parameter that is set, as `name=value`.
pub(super) fn write_pairs<T: Model>(model: &T, list: &[Parameter]) -> Result<Vec<String>, Problem> {
    Ok(form::write(&to_value(model)?, &T::schema(), list))
}

pub(super) fn write_headers<T: Model>(
    model: &T,
    list: &[Parameter],
    headers: &mut HeaderMap,
) -> Result<(), Problem> {
    let schema = T::schema();
    let any = Schema::any();
    for (name, value) in to_value(model)?.as_object().into_iter().flatten() {
        let schema = schema.member(name).unwrap_or(&any);
        let texts = style::write(value, schema, form::style_of(list, name), Escaping::None);
        let name = HeaderName::try_from(name).map_err(Problem::unencodable)?;
        headers.insert(name, HeaderValue::try_from(texts.join(",")).map_err(Problem::unencodable)?);
    }
    Ok(())
}

/// A fault in a query has causes of its own (TS 29.500 5.2.7.2).
pub(in crate::sbi) fn read_query<T: Model>(query: &str, list: &[Parameter]) -> Result<T, Problem> {
    let object = form::read(query.split('&'), &T::schema(), list, Escaping::Form);
    build(object, "query", Cause::MandatoryQueryParamMissing, Cause::InvalidQueryParam)
}

pub(in crate::sbi) fn read_cookies<T: Model>(
    headers: &HeaderMap,
    list: &[Parameter],
) -> Result<T, Problem> {
    let lines = headers.get_all(COOKIE).into_iter().filter_map(|line| line.to_str().ok());
    let pairs = lines.flat_map(|line| line.split(';')).map(str::trim);
    let object = form::read(pairs, &T::schema(), list, Escaping::Percent);
    build(object, "cookie", Cause::MandatoryIeMissing, Cause::InvalidMsgFormat)
}

pub(in crate::sbi) fn read_headers<T: Model>(
    headers: &HeaderMap,
    list: &[Parameter],
) -> Result<T, Problem> {
    let object = gather_headers(headers, &T::schema(), list);
    build(object, "header", Cause::MandatoryIeMissing, Cause::InvalidMsgFormat)
}

/// Several lines of one header mean the same as one with commas (RFC 9110 5.3).
fn gather_headers(
    headers: &HeaderMap,
    schema: &Schema,
    list: &[Parameter],
) -> Result<Value, Fault> {
    let mut object = Map::new();
    for &(name, style) in list.iter().filter(|(name, _)| headers.contains_key(*name)) {
        let Some(schema) = schema.member(name) else { continue };
        let fault = |reason| Fault::incorrect(format!("/{name}"), reason);
        let lines = Vec::from_iter(headers.get_all(name).into_iter().map(HeaderValue::as_bytes));
        let text = String::from_utf8(lines.join(&b", "[..])).map_err(|_| fault("must be UTF-8"))?;
        let value = style::read(&[&text], schema, style, Escaping::None).map_err(fault)?;
        object.insert(name.to_owned(), value);
    }
    Ok(Value::Object(object))
}

/// Checks the parameters of one location, and names the first that is missing or incorrect.
fn build<T: Model>(
    object: Result<Value, Fault>,
    location: &str,
    if_missing: Cause,
    if_incorrect: Cause,
) -> Result<T, Problem> {
    let problem = |fault: Fault| {
        let cause = if fault.is_missing { if_missing } else { if_incorrect };
        let name = fault.pointer.split('/').nth(1).unwrap_or_default();
        cause.at(format!("{location}: {name}"), &fault.reason)
    };
    let text = object.map_err(problem)?.to_string();
    let json = Json::parse(&text)?;
    match T::schema().first_fault(&json) {
        Some(fault) => Err(problem(fault)),
        None => Ok(json.build()?),
    }
}
