//! What the generated code tells the runtime about each API and operation.

use http::Method;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::json::{Json, Place};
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
}

pub(super) type Variables = Vec<(&'static str, String)>;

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
            path.extend(utf8_percent_encode(value, ESCAPED));
            rest = after;
        }
        path + rest
    }

    /// Whether this carries on a run. Under load such requests are the last to be shed.
    pub(crate) fn continues_run(&self) -> bool {
        self.method != Method::DELETE && self.paths[0].contains("{authCtxId}")
    }

    /// The variables of a path that fits `template`, unescaped and checked.
    pub(super) fn variables(
        &self,
        template: &'static str,
        path: &str,
    ) -> Result<Variables, Problem> {
        let mut variables = Ok(Vec::new());
        let path = path.strip_prefix(self.api.base_path).unwrap_or_default();
        fits(template, path, &mut |name, segment| {
            if let Ok(so_far) = &mut variables {
                match self.variable(name, segment) {
                    Ok(value) => so_far.push((name, value)),
                    Err(problem) => variables = Err(problem),
                }
            }
        });
        variables
    }

    fn variable(&self, name: &str, segment: &str) -> Result<String, Problem> {
        let incorrect =
            |reason: &str| Cause::MandatoryIeIncorrect.at(format!("{{{name}}}"), reason);
        let value =
            percent_decode_str(segment).decode_utf8().map_err(|_| incorrect("must be UTF-8"))?;
        if let Some((_, schema)) = self.variables.iter().find(|(known, _)| *known == name)
            && let Some(fault) = schema.faults(&Json::String(value.clone()), Place::Root).first()
        {
            return Err(incorrect(&fault.reason));
        }
        Ok(value.into_owned())
    }
}

/// One of the paths of an operation, with what tells quickly that a request is not for it.
#[derive(Clone)]
pub(super) struct Template {
    pub(super) text: &'static str,
    pub(super) variables: usize,
    base_path: &'static str,
    /// What follows the last variable.
    ending: &'static str,
}

impl Template {
    pub(super) fn all_of(operation: &Operation) -> Vec<Self> {
        let template = |text: &'static str| Self {
            text,
            variables: text.matches('{').count(),
            base_path: operation.api.base_path,
            ending: text.rsplit('}').next().unwrap_or_default(),
        };
        operation.paths.iter().copied().map(template).collect()
    }

    pub(super) fn fits(&self, path: &str) -> bool {
        let rest = || path.strip_prefix(self.base_path);
        // Most are ruled out by one octet.
        self.ending.as_bytes().last().is_none_or(|last| path.as_bytes().last() == Some(last))
            && path.ends_with(self.ending)
            && rest().is_some_and(|rest| fits(self.text, rest, &mut |_, _| {}))
    }
}

/// What comes before the first variable of a template, its name, and what comes after.
fn next_variable(template: &str) -> Option<(&str, &str, &str)> {
    let (fixed, rest) = template.split_at(template.bytes().position(|octet| octet == b'{')?);
    let end = rest.bytes().position(|octet| octet == b'}')?;
    Some((fixed, &rest[1..end], &rest[end + 1..]))
}

/// A variable stands for a whole segment, which `found` is told of.
fn fits<'t, 'p>(
    template: &'t str,
    path: &'p str,
    found: &mut impl FnMut(&'t str, &'p str),
) -> bool {
    let Some((fixed, name, rest)) = next_variable(template) else { return template == path };
    let Some(path) = path.strip_prefix(fixed) else { return false };
    let (segment, path) = path.split_at(path.find('/').unwrap_or(path.len()));
    found(name, segment);
    !segment.is_empty() && fits(rest, path, found)
}
