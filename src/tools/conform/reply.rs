//! Messages from the target, and the checks that cases make on them.

use std::ops::Deref;

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use serde_json::Value;

use super::request::AnyJson;
use super::{Step, Stop, Trial, fingerprint};
use crate::keys::Key;
use crate::lab::Http;
use crate::sbi::{Body, Cause, Related};

const NOTHING: &str = "nothing";

/// A request or a response that the target sent. Members are named by JSON pointers.
pub(super) struct Seen<'a> {
    trial: &'a Trial<'a>,
    number: usize,
    kind: &'static str,
    pub(super) http: Http,
    related: Option<Related<AnyJson>>,
    json: Value,
}

impl<'a> Seen<'a> {
    pub(super) fn new(
        trial: &'a Trial<'a>,
        number: usize,
        kind: &'static str,
        http: &Http,
    ) -> Self {
        let media = Some(http.header("content-type")).filter(|media| media.contains("multipart/"));
        let related = media.and_then(|media| Related::<AnyJson>::decode(media, &http.body).ok());
        let json = match &related {
            Some(related) => related.json.0.clone(),
            None => serde_json::from_slice(&http.body).unwrap_or_default(),
        };
        Self { trial, number, kind, http: http.clone(), related, json }
    }

    /// The media type and the octets that a schema applies to.
    pub(super) fn root_part(&self) -> (&str, Bytes) {
        match self.related {
            Some(_) => ("application/json", self.json.to_string().into()),
            None => (self.http.header("content-type"), self.http.body.clone()),
        }
    }

    pub(super) fn get(&self, pointer: &str) -> Option<&Value> {
        self.json.pointer(pointer)
    }

    pub(super) fn text(&self, pointer: &str) -> Option<&str> {
        self.get(pointer)?.as_str()
    }

    pub(super) fn check(
        &self,
        what: &str,
        expected: &str,
        actual: &str,
        holds: bool,
    ) -> Step<&Self> {
        self.trial.record(self.number, what, expected, actual, holds).map(|()| self)
    }

    fn shown(&self, pointer: &str) -> String {
        self.get(pointer).map_or(NOTHING.to_owned(), plain)
    }

    pub(super) fn has(&self, pointer: &str, expected: impl Into<Value>) -> Step<&Self> {
        let expected = expected.into();
        let holds = self.get(pointer) == Some(&expected);
        self.check(pointer, &plain(&expected), &self.shown(pointer), holds)
    }

    pub(super) fn lacks(&self, pointers: &[&str]) -> Step<&Self> {
        pointers.iter().try_fold(self, |_, pointer| {
            let present = self.get(pointer).is_some();
            self.check(pointer, NOTHING, if present { "a value" } else { NOTHING }, !present)
        })
    }

    /// Text that must be there.
    pub(super) fn take(&self, pointer: &str) -> Step<&str> {
        let text = self.text(pointer).unwrap_or_default();
        self.check(pointer, "a value", &self.shown(pointer), !text.is_empty()).map(|_| text)
    }

    pub(super) fn take_header(&self, name: &str) -> Step<&str> {
        let value = self.http.header(name);
        let shown = if value.is_empty() { NOTHING } else { value };
        self.check(&format!("header {name}"), "a value", shown, !value.is_empty()).map(|_| value)
    }

    pub(super) fn take_base64(&self, pointer: &str) -> Step<Vec<u8>> {
        match self.text(pointer).and_then(|text| BASE64_STANDARD.decode(text).ok()) {
            Some(octets) => Ok(octets),
            None => {
                self.check(pointer, "base64", &self.shown(pointer), false).and(Err(Stop::Failed))
            }
        }
    }

    pub(super) fn take_hex<const N: usize>(&self, pointer: &str) -> Step<[u8; N]> {
        let refuse = || self.check(pointer, &format!("{N} octets"), &self.shown(pointer), false);
        match self.text(pointer).and_then(crate::keys::octets) {
            Some(octets) => Ok(octets),
            None => refuse().and(Err(Stop::Failed)),
        }
    }

    /// The target of a link, which is one object or a list of them.
    pub(super) fn link(&self, relation: &str) -> Step<String> {
        let listed = format!("/_links/{relation}/0/href");
        let pointer = if self.get(&listed).is_some() { listed } else { listed.replace("/0/", "/") };
        self.take(&pointer).map(str::to_owned)
    }

    /// A MAC or a hash, in either case.
    pub(super) fn has_hex(&self, pointer: &str, expected: &[u8]) -> Step<&Self> {
        let (expected, actual) = (hex::encode(expected), self.shown(pointer));
        self.check(pointer, &expected, &actual, expected.eq_ignore_ascii_case(&actual))
    }

    /// The key that the UE has derived by itself.
    pub(super) fn has_key<const N: usize>(&self, pointer: &str, of_ue: &Key<N>) -> Step<&Self> {
        let expected = fingerprint(&hex::encode(of_ue.expose()));
        let given = self.text(pointer);
        let holds = given.and_then(Key::from_hex).as_ref() == Some(of_ue);
        self.check(pointer, &expected, &given.map_or(NOTHING.to_owned(), fingerprint), holds)
    }

    /// That something is nowhere in the message, under whatever name.
    pub(super) fn conceals(&self, name: &str, secret: &str) -> Step<&Self> {
        let all = format!("{:?} {}", self.http.headers, String::from_utf8_lossy(&self.http.body));
        let leaks = all.to_lowercase().contains(&secret.to_lowercase());
        let what = format!("{name} in the {}", self.kind);
        self.check(&what, "absent", if leaks { "present" } else { "absent" }, !leaks)
    }

    /// The binary part that a `RefToBinaryData` names.
    pub(super) fn has_part(&self, pointer: &str, expected: &[u8]) -> Step<&Self> {
        let id = self.take(&format!("{pointer}/contentId"))?;
        let part = self.related.as_ref().and_then(|related| related.part(id));
        let shown = |octets: &[u8]| octets.escape_ascii().to_string();
        let actual = part.map_or(NOTHING.to_owned(), |part| shown(&part.octets));
        let holds = part.is_some_and(|part| part.octets == expected);
        self.check("the binary part", &shown(expected), &actual, holds)
    }
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

pub(super) struct Reply<'a> {
    pub(super) status: u16,
    pub(super) seen: Seen<'a>,
}

impl<'a> Deref for Reply<'a> {
    type Target = Seen<'a>;

    fn deref(&self) -> &Seen<'a> {
        &self.seen
    }
}

impl Reply<'_> {
    pub(super) fn cause(&self) -> Option<&str> {
        self.text("/cause").or(self.text("/error/cause"))
    }

    pub(super) fn succeeded(&self) -> bool {
        (200..300).contains(&self.status)
    }

    /// The status, and the cause if there is one.
    pub(super) fn gist(&self) -> String {
        format!("{} {}", self.status, self.cause().unwrap_or_default()).trim_end().to_owned()
    }

    pub(super) fn is(self, status: u16) -> Step<Self> {
        self.among(&[status])
    }

    pub(super) fn among(self, statuses: &[u16]) -> Step<Self> {
        let expected: Vec<_> = statuses.iter().map(u16::to_string).collect();
        self.check(
            "status",
            &expected.join(" or "),
            &self.gist(),
            statuses.contains(&self.status),
        )?;
        Ok(self)
    }

    /// The status of a cause, and that cause.
    pub(super) fn fails_with(self, cause: Cause) -> Step<Self> {
        let reply = self.is(cause.status().as_u16())?;
        let actual = reply.cause().unwrap_or(NOTHING);
        reply.check("cause", cause.as_str(), actual, actual == cause.as_str())?;
        Ok(reply)
    }

    /// The same, but a missing cause passes: one case is about that, so that it fails only once.
    pub(super) fn fails_as(self, cause: Cause) -> Step<Self> {
        match self.cause() {
            Some(_) => self.fails_with(cause),
            None => self.is(cause.status().as_u16()),
        }
    }

    /// Whether this says that there is no such API or operation, rather than being its answer.
    pub(super) fn is_stranger(&self) -> bool {
        let of_routing = [Cause::InvalidApi, Cause::ResourceUriStructureNotFound];
        matches!(self.status, 400 | 404 | 405 | 501)
            && self.cause().is_none_or(|cause| of_routing.iter().any(|c| c.as_str() == cause))
    }
}
