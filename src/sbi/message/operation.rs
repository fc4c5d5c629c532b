//! What the generated code tells the runtime about each API and operation.

use http::Method;
use percent_encoding::{percent_decode_str, utf8_percent_encode};
use serde_json::Value;

use super::cause::Cause;
use super::content::{Content, Success};
use super::form::Parameter;
use super::problem::Problem;
use super::style::{self, ESCAPED, Escaping, Style};
use crate::sbi::schema::{Definition, Json};

/// The room that a URI is given to begin with, in octets.
const USUAL_URI_LENGTH: usize = 192;

/// One API, or its callbacks.
#[derive(Debug)]
#[non_exhaustive]
pub struct Api {
    /// The service name, which is also its OAuth2 scope.
    pub name: &'static str,
    /// The NF type that offers the service.
    pub producer: &'static str,
    /// The path between the apiRoot and each resource.
    pub base_path: &'static str,
    /// The version of the OpenAPI file.
    pub version: &'static str,
    /// Whether these are notifications, which go from producer to consumer.
    pub callback: bool,
}

impl Api {
    /// For generated code, which may be in another crate.
    #[doc(hidden)]
    pub const fn new(
        name: &'static str,
        producer: &'static str,
        base_path: &'static str,
        version: &'static str,
        callback: bool,
    ) -> Self {
        Self { name, producer, base_path, version, callback }
    }
}

/// One operation of an API.
pub struct Operation {
    /// The API that it belongs to.
    pub api: &'static Api,
    /// The name of its trait method.
    pub name: &'static str,
    /// Its HTTP method.
    pub method: Method,
    /// Its path template, then any aliases.
    #[doc(hidden)]
    pub paths: &'static [&'static str],
    /// What a callback puts after the URI that its consumer gave.
    #[doc(hidden)]
    pub uri_suffix: &'static str,
    /// The style and the schema of each path variable that is more than any string.
    #[doc(hidden)]
    pub variables: &'static [(&'static str, Style, &'static Definition)],
    /// Its query parameters.
    #[doc(hidden)]
    pub query: &'static [Parameter],
    /// The headers that its trait method takes.
    #[doc(hidden)]
    pub headers: &'static [Parameter],
    /// The cookies that its trait method takes.
    #[doc(hidden)]
    pub cookies: &'static [Parameter],
    /// See [`Operation::scopes`].
    #[doc(hidden)]
    pub scopes: &'static [&'static [&'static str]],
    /// Whether it carries on a run that an earlier request began. Under load such requests are the
    /// last to be shed.
    #[doc(hidden)]
    pub continues_run: bool,
    /// The NF types that the standard has call it. If there are none, any may.
    #[doc(hidden)]
    pub callers: &'static [&'static str],
    /// Whether only the functions of the producer's own network may call it.
    #[doc(hidden)]
    pub home_only: bool,
    /// Whether the edition of the build lacks it. It is then neither routed nor sent.
    #[doc(hidden)]
    pub is_absent: bool,
    /// The body of its request.
    #[doc(hidden)]
    pub request: Content,
    /// The replies that its trait method returns, in the order of their statuses.
    #[doc(hidden)]
    pub successes: &'static [Success],
    /// The value of `Accept`: the media types of its successes, then those of its errors.
    #[doc(hidden)]
    pub accept: &'static str,
    /// The value of `3gpp-Sbi-Callback`, for a notification (TS 29.500 Annex B).
    #[doc(hidden)]
    pub callback_type: Option<&'static str>,
}

/// Each operation is one static, so it equals only itself.
impl PartialEq for Operation {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Operation {}

impl std::fmt::Debug for Operation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}{}", self.method, self.api.base_path, self.paths[0])
    }
}

impl Operation {
    /// The path after the apiRoot, with the variables escaped and filled in, in order.
    pub fn path(&self, variables: &[&str]) -> String {
        self.path_after("", variables)
    }

    /// Like [`Operation::path`], with `root` in front.
    pub(super) fn path_after(&self, root: &str, variables: &[&str]) -> String {
        let mut path = String::with_capacity(USUAL_URI_LENGTH);
        path.push_str(root);
        path.push_str(self.api.base_path);
        let mut rest = self.paths[0];
        for value in variables {
            let Some((before, _, after)) = split_template(rest) else { break };
            path.push_str(before);
            if is_unreserved(value) {
                path.push_str(value);
            } else {
                path.extend(utf8_percent_encode(value, ESCAPED));
            }
            rest = after;
        }
        path + rest
    }

    /// Whether this carries on a run that an earlier request began.
    pub(crate) fn continues_run(&self) -> bool {
        self.continues_run
    }

    /// The sets of OAuth2 scopes that its file lists. A token needs all the scopes of any one set.
    pub fn scopes(&self) -> &'static [&'static [&'static str]] {
        self.scopes
    }

    /// Like [`Operation::path`], for variables of any type. It is `None` if one has no text, or is
    /// only dots.
    pub(super) fn typed_path(&self, values: &[Value]) -> Option<String> {
        let mut path = self.api.base_path.to_owned();
        let mut rest = self.paths[0];
        for value in values {
            let Some((before, name, after)) = split_template(rest) else { break };
            let segment = match self.variables.iter().find(|(known, ..)| *known == name) {
                Some((_, style, schema)) => {
                    style::write(value, schema, *style, Escaping::Percent).concat()
                }
                None => Escaping::Percent.escape(value.as_str().unwrap_or_default()),
            };
            if !is_segment(&segment) {
                return None;
            }
            path = path + before + &segment;
            rest = after;
        }
        Some(path + rest)
    }

    /// Reads the segment of a path that stands for a variable, and checks it against its schema.
    /// The result is the string itself, or JSON if the variable has another type.
    pub(in crate::sbi) fn read_variable(
        &self,
        name: &str,
        segment: &str,
    ) -> Result<String, Problem> {
        // The decoder takes 2,300 instructions over a context id, which has nothing to decode.
        let has_escapes = segment.contains('%');
        let value = if has_escapes {
            percent_decode_str(segment).decode_utf8()
        } else {
            Ok(segment.into())
        };
        let Ok(value) = value else {
            return Err(incorrect_variable(name, "must be UTF-8"));
        };
        let Some((_, style, schema)) = self.variables.iter().find(|(known, ..)| *known == name)
        else {
            return Ok(value.into_owned());
        };
        let check = |json: &Json<'_>| match schema.first_fault(json) {
            Some(fault) => Err(incorrect_variable(name, &fault.reason)),
            None => Ok(()),
        };
        if *style == Style::Text {
            check(&Json::String(value.clone()))?;
            return Ok(value.into_owned());
        }
        let json = style::read(&[segment], schema, *style, Escaping::Percent);
        let json = json.map_err(|reason| incorrect_variable(name, reason))?.to_string();
        check(&Json::parse(&json)?)?;
        Ok(json)
    }
}

/// Whether a variable can have this text. Escaping does not help the others: a server would resolve
/// them to another resource.
pub(super) fn is_segment(text: &str) -> bool {
    !matches!(text, "" | "." | "..")
}

fn incorrect_variable(name: &str, reason: &str) -> Problem {
    Cause::MandatoryIeIncorrect.at(format!("{{{name}}}"), reason)
}

/// Splits a path template such as `/things/{id}/parts` at its first variable: into what comes
/// before, the variable's name, and what comes after.
pub(in crate::sbi) fn split_template(template: &str) -> Option<(&str, &str, &str)> {
    let (before, rest) = template.split_once('{')?;
    let (name, after) = rest.split_once('}')?;
    Some((before, name, after))
}

/// Whether a path variable needs no escaping. With no early exit, the compiler tests many octets at
/// once, which saves 1,200 instructions in an authentication.
fn is_unreserved(value: &str) -> bool {
    let mut all = true;
    for octet in value.bytes() {
        all &= octet.is_ascii_alphanumeric() | (octet == b'-');
    }
    all
}

#[cfg(test)]
impl Operation {
    /// An operation without bodies, of an API at `/nxyz-test/v1`.
    pub(in crate::sbi) const fn example(method: Method, paths: &'static [&'static str]) -> Self {
        static API: Api = Api {
            name: "nxyz-test",
            producer: "XYZ",
            base_path: "/nxyz-test/v1",
            version: "1.0.0",
            callback: false,
        };
        Self {
            api: &API,
            name: "example",
            method,
            paths,
            variables: &[],
            uri_suffix: "",
            query: &[],
            headers: &[],
            cookies: &[],
            scopes: &[],
            continues_run: false,
            callers: &[],
            home_only: false,
            is_absent: false,
            request: Content::NONE,
            successes: &[],
            accept: "*/*",
            callback_type: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    static PART: Operation = Operation::example(Method::GET, &["/{thing}/parts/{part}"]);

    #[test]
    fn variables_are_escaped_and_filled_in_order() {
        assert_eq!(PART.path(&["a@b.c", "d/e f"]), "/nxyz-test/v1/a@b.c/parts/d%2Fe%20f");
    }

    #[test]
    fn a_variable_is_unescaped_and_must_be_text() {
        assert_eq!(PART.read_variable("part", "d%2Fe").unwrap(), "d/e");
        assert!(PART.read_variable("part", "%ff").unwrap_err().is(Cause::MandatoryIeIncorrect));
    }
}
