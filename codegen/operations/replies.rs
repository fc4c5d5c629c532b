//! What a trait method returns, and the types of its errors.

use std::collections::BTreeMap;

use heck::ToSnakeCase;
use serde_json::{Value, json};

use super::super::error::Result;
use super::super::openapi::members;
use super::content::JSON;
use super::ledger::Part;
use super::parameters::Parameter;
use super::translator::{NO_PLACE, Translator, slice};

/// The statuses that are results and not errors, and the variant for each. A client follows a 307
/// or 308 itself, and a server gives one as a `Problem`.
const OUTCOMES: [(u16, &str); 12] = [
    (200, "Ok"),
    (201, "Created"),
    (202, "Accepted"),
    (203, "NonAuthoritative"),
    (204, "NoContent"),
    (205, "ResetContent"),
    (206, "PartialContent"),
    (300, "MultipleChoices"),
    (301, "MovedPermanently"),
    (302, "Found"),
    (303, "SeeOther"),
    (304, "NotModified"),
];

pub struct Replies {
    pub rust_type: String,
    /// An expression for `sbi::Operation::successes`.
    pub successes: String,
    pub accept: String,
    /// The enum between the successes as the templates see it, or false if there is none.
    pub outcomes: Value,
}

/// The reply of one status.
struct Success {
    status: u16,
    variant: &'static str,
    rust_type: String,
    /// The type inside `sbi::Created`, if that is what `rust_type` is.
    created: Option<String>,
    media: Vec<String>,
    /// An expression of the type `sbi::Success`.
    expression: String,
}

impl Translator<'_> {
    pub fn replies(&mut self, responses: &Value, may_have_parts: bool) -> Result<Replies> {
        let mut successes = Vec::new();
        let mut errors = BTreeMap::<String, Vec<&str>>::new();
        let mut error_media = vec![JSON.to_owned(), "application/problem+json".to_owned()];
        for (key, node) in BTreeMap::from_iter(members(responses)) {
            let part = self.open(format!("reply {key}"), node)?;
            let is_range = key == "2XX" && responses.get("200").is_none();
            let number = if is_range { Some(200) } else { key.parse().ok() };
            if let Some(&outcome) = OUTCOMES.iter().find(|(status, _)| Some(*status) == number) {
                successes.push(self.success(outcome, part, may_have_parts)?);
            } else if key == "default" || key.starts_with(['3', '4', '5']) {
                for rust_type in self.error(key, part, &mut error_media)? {
                    errors.entry(rust_type).or_default().push(key);
                }
            } else {
                self.ledger.leave(part.name, "the runtime has no use for this status");
            }
        }
        for (rust_type, statuses) in errors.iter().filter(|(name, _)| !is_common(name)) {
            self.notes.push(format!("A {} may carry `{rust_type}`.", statuses.join(" or ")));
        }

        if successes.is_empty() {
            self.ledger.leave("its success", "the file lists none, so a server answers 204");
        }
        successes.sort_by_key(|success| success.status);
        if self.is_pinned {
            self.keep_released(&mut successes);
        }
        let mut accept = Vec::new();
        for media in successes.iter().flat_map(|success| &success.media).chain(&error_media) {
            if !accept.contains(&media.as_str()) {
                accept.push(media.as_str());
            }
        }
        let (rust_type, outcomes) = match plain_type(&successes) {
            Some(rust_type) => (rust_type, json!(false)),
            None => self.outcomes(&successes)?,
        };
        Ok(Replies {
            rust_type,
            successes: slice(successes.iter().map(|success| success.expression.clone())),
            accept: accept.join(","),
            outcomes,
        })
    }

    fn success(
        &mut self,
        (status, variant): (u16, &'static str),
        mut part: Part,
        may_have_parts: bool,
    ) -> Result<Success> {
        let name = self.owner.child(&format!("Reply{status}"));
        let mut content = part.take("content");
        if matches!(status, 204 | 205 | 304) {
            // These have no body, whatever a file says (RFC 9110 15).
            content = Value::Null;
        }
        let body = self.body(&part.name, &content, &name, may_have_parts)?;
        let mut headers = self.reply_headers(&mut part)?;

        let is_location = |header: &Parameter| header.name.eq_ignore_ascii_case("location");
        let is_created = status == 201
            && (self.is_pinned
                || matches!(&headers[..], [it] if is_location(it) && it.is_required));
        headers.retain(|header| !(is_created && is_location(header)));
        if self.is_pinned {
            for header in headers.drain(..) {
                self.ledger.leave(format!("header {} of {}", header.name, part.name), NO_PLACE);
            }
        }
        self.ledger.close(part);

        let method = self.owner.name.to_snake_case();
        let description = format!("The headers of the {status} of `{method}`.");
        let headers = self.structure(&name.child("Headers"), description, headers)?;
        let inner = body.as_ref().map_or("()", |body| &body.rust_type);
        let rust_type = match &headers {
            Some(headers) => format!("sbi::WithHeaders<{}, {inner}>", headers.rust_type),
            None if is_created => format!("sbi::Created<{inner}>"),
            None => inner.to_owned(),
        };
        let expression = format!(
            "sbi::Success {{ status: {status}, content: {}, headers: {} }}",
            body.as_ref().map_or("sbi::Content::NONE", |body| &body.content),
            headers.as_ref().map_or("&[]", |headers| &headers.styles),
        );
        let created = is_created.then(|| inner.to_owned());
        let media = body.map(|body| body.media).unwrap_or_default();
        Ok(Success { status, variant, rust_type, created, media, expression })
    }

    fn reply_headers(&mut self, reply: &mut Part) -> Result<Vec<Parameter>> {
        let mut headers = Vec::new();
        for (name, node) in members(&reply.take("headers")) {
            let part = self.open(format!("header {name} of {}", reply.name), node)?;
            headers.extend(self.parameter(name, "header", part)?);
        }
        Ok(headers)
    }

    /// Generates the types that an error or a redirect may carry, and returns their names. They
    /// travel inside a `Problem`, which also takes and gives any header.
    fn error(&mut self, key: &str, mut part: Part, media: &mut Vec<String>) -> Result<Vec<String>> {
        part.take("headers");
        let name = self.owner.child(&format!("Error{key}"));
        let mut types = Vec::new();
        for form in self.forms(&part.name.clone(), &part.take("content"), &name)? {
            if form.fits_an_error() {
                types.push(self.spell(&form)?.rust_type);
                media.extend(form.media);
            } else {
                let body = format!("{} as {}", part.name, form.media.join(" or "));
                self.ledger.leave(body, "a `Problem` carries it only as octets");
            }
        }
        self.ledger.close(part);
        Ok(types)
    }

    /// Drops the successes that make a listed method need an enum, the rarest first.
    fn keep_released(&mut self, successes: &mut Vec<Success>) {
        while plain_type(successes).is_none() {
            let Some(last) = successes.pop() else { return };
            self.ledger.leave(format!("reply {}", last.status), NO_PLACE);
        }
    }

    fn outcomes(&mut self, successes: &[Success]) -> Result<(String, Value)> {
        let name = self.schemas.claim_unreserved(self.owner.child("Reply"))?.name;
        let variants = successes.iter().enumerate().map(|(index, success)| {
            let Success { status, variant, rust_type, .. } = success;
            let holds = if rust_type == "()" { json!(false) } else { json!(rust_type) };
            json!({ "index": index, "status": status, "variant": variant, "holds": holds })
        });
        let outcomes = json!({ "outcomes": name, "variants": Value::from_iter(variants) });
        Ok((name, outcomes))
    }
}

/// The type for the usual sets of successes, which need no enum of their own.
fn plain_type(successes: &[Success]) -> Option<String> {
    match successes {
        [] => Some("()".to_owned()),
        [only] => Some(only.rust_type.clone()),
        [ok, other] if ok.status == 200 && ok.rust_type != "()" => match &other.created {
            Some(new) => Some(format!("sbi::CreatedOr<{new}, {}>", ok.rust_type)),
            None if other.status == 204 && other.rust_type == "()" => {
                Some(format!("Option<{}>", ok.rust_type))
            }
            None => None,
        },
        _ => None,
    }
}

/// Whether a type is one that any operation may answer with, and so needs no mention.
fn is_common(rust_type: &str) -> bool {
    matches!(rust_type.rsplit("::").next(), Some("ProblemDetails" | "RedirectResponse"))
}
