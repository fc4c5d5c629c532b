//! What the generated code tells the runtime about each API and operation.

use http::Method;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::json::Json;
use super::template::next_variable;
use super::{Cause, Definition, Problem};

/// Everything but RFC 3986's unreserved characters, and the `@` of an NAI.
const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b'@');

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

/// One operation of an API.
pub struct Operation {
    /// The API that it belongs to.
    pub api: &'static Api,
    /// The name of its trait method.
    pub name: &'static str,
    /// Its HTTP method.
    pub method: Method,
    /// Its path template, then any aliases.
    pub(crate) paths: &'static [&'static str],
    pub(crate) variables: &'static [(&'static str, &'static Definition)],
    pub(crate) request_media: Option<&'static str>,
    pub(crate) reply_media: &'static [&'static str],
    /// The value of `3gpp-Sbi-Callback`, for a notification (TS 29.500 Annex B).
    #[cfg_attr(not(feature = "node"), allow(dead_code))]
    pub(crate) callback_type: Option<&'static str>,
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

    pub(super) fn path_after(&self, root: &str, variables: &[&str]) -> String {
        let mut path = String::with_capacity(192);
        path.extend([root, self.api.base_path]);
        let mut rest = self.paths[0];
        for value in variables {
            let Some((fixed, _, after)) = next_variable(rest) else { break };
            path.push_str(fixed);
            match value.bytes().fold(true, |all, c| all & (c.is_ascii_alphanumeric() | (c == b'-')))
            {
                // The usual identifier is long, and this test takes many octets at once.
                true => path.push_str(value),
                false => path.extend(utf8_percent_encode(value, ESCAPED)),
            }
            rest = after;
        }
        path + rest
    }

    /// Whether this carries on a run. Under load such requests are the last to be shed.
    pub(crate) fn continues_run(&self) -> bool {
        self.method != Method::DELETE && self.paths[0].contains("{authCtxId}")
    }

    /// The segment of a path that stands for a variable, unescaped and checked.
    pub(super) fn variable(&self, name: &str, segment: &str) -> Result<String, Problem> {
        let incorrect =
            |reason: &str| Cause::MandatoryIeIncorrect.at(format!("{{{name}}}"), reason);
        let value = match segment.contains('%') {
            true => percent_decode_str(segment).decode_utf8(),
            false => Ok(segment.into()),
        };
        let value = value.map_err(|_| incorrect("must be UTF-8"))?;
        if let Some((_, schema)) = self.variables.iter().find(|(known, _)| *known == name)
            && let Some(fault) = schema.faults(&Json::String(value.clone())).first()
        {
            return Err(incorrect(&fault.reason));
        }
        Ok(value.into_owned())
    }
}
