//! A message from the target, and the checks that cases make on it.
//!
//! Members are named by JSON pointers. A check records itself in the trial and returns the message,
//! so that checks can be chained. If one fails, the case ends when it is done with the message, or
//! at once if it needs the member to go on.

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use serde_json::Value;

use super::any_json::AnyJson;
use super::check::Checks;
use super::stop::{Step, Stop};
use crate::keys::Key;
use crate::lab::Http;
use crate::sbi::{Body, Related};
use crate::tools::report::fingerprint;

/// What a check shows in place of something that is absent.
pub(super) const NOTHING: &str = "nothing";

/// A request or a response that the target sent.
pub(super) struct Seen<'a> {
    checks: &'a Checks,
    /// Its number in the call flow, counted from 1.
    number: usize,
    /// Either "request" or "response".
    kind: &'static str,
    pub(super) http: Http,
    /// The parts of a multipart body.
    related: Option<Related<AnyJson>>,
    /// The JSON body, or the root of a multipart one. It is null if there is neither.
    json: Value,
}

impl<'a> Seen<'a> {
    pub(super) fn new(checks: &'a Checks, number: usize, kind: &'static str, http: &Http) -> Self {
        let media = http.header("content-type");
        let related = if media.contains("multipart/") {
            Related::<AnyJson>::decode(media, &http.body).ok()
        } else {
            None
        };
        let json = match &related {
            Some(related) => related.json.0.clone(),
            None => serde_json::from_slice(&http.body).unwrap_or_default(),
        };
        Self { checks, number, kind, http: http.clone(), related, json }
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

    /// Records a check on this message, and ends the case unless it holds.
    pub(super) fn check(
        &self,
        what: &str,
        expected: &str,
        actual: &str,
        holds: bool,
    ) -> Step<&Self> {
        self.checks.record(self.number, what, expected, actual, holds)?;
        Ok(self)
    }

    /// Records a check that the other checks of this message do not depend on.
    fn observe(&self, what: &str, expected: &str, actual: &str, holds: bool) -> Step<&Self> {
        self.checks.observe(self.number, what, expected, actual, holds)?;
        Ok(self)
    }

    /// Ends the case, because a member is not what was expected.
    fn fail<T>(&self, pointer: &str, expected: &str) -> Step<T> {
        self.check(pointer, expected, &self.shown(pointer), false)?;
        Err(Stop::Failed)
    }

    /// A member as a check shows it.
    fn shown(&self, pointer: &str) -> String {
        self.get(pointer).map_or(NOTHING.to_owned(), plain)
    }

    /// Checks that a member has this value.
    pub(super) fn has(&self, pointer: &str, expected: impl Into<Value>) -> Step<&Self> {
        let expected = expected.into();
        let holds = self.get(pointer) == Some(&expected);
        self.observe(pointer, &plain(&expected), &self.shown(pointer), holds)
    }

    /// Checks that none of these members is there.
    pub(super) fn lacks(&self, pointers: &[&str]) -> Step<&Self> {
        for pointer in pointers {
            let is_present = self.get(pointer).is_some();
            let actual = if is_present { "a value" } else { NOTHING };
            self.observe(pointer, NOTHING, actual, !is_present)?;
        }
        Ok(self)
    }

    /// Checks that a member is text that is not empty, and returns it.
    pub(super) fn require_text(&self, pointer: &str) -> Step<&str> {
        let text = self.text(pointer).unwrap_or_default();
        self.check(pointer, "a value", &self.shown(pointer), !text.is_empty())?;
        Ok(text)
    }

    /// Checks that a header is there, and returns its value.
    pub(super) fn require_header(&self, name: &str) -> Step<&str> {
        let value = self.http.header(name);
        let actual = if value.is_empty() { NOTHING } else { value };
        self.check(&format!("header {name}"), "a value", actual, !value.is_empty())?;
        Ok(value)
    }

    /// Decodes a member from base64, or fails the case.
    pub(super) fn require_base64(&self, pointer: &str) -> Step<Vec<u8>> {
        match self.text(pointer).and_then(|text| BASE64_STANDARD.decode(text).ok()) {
            Some(octets) => Ok(octets),
            None => self.fail(pointer, "base64"),
        }
    }

    /// Decodes a member of `N` octets from hex, or fails the case.
    pub(super) fn require_hex<const N: usize>(&self, pointer: &str) -> Step<[u8; N]> {
        match self.text(pointer).and_then(crate::keys::octets) {
            Some(octets) => Ok(octets),
            None => self.fail(pointer, &format!("{N} octets")),
        }
    }

    /// Checks that there is a link, as one object or as a list of them, and returns its target.
    pub(super) fn link(&self, relation: &str) -> Step<String> {
        let mut pointer = format!("/_links/{relation}/0/href");
        if self.get(&pointer).is_none() {
            pointer = format!("/_links/{relation}/href");
        }
        Ok(self.require_text(&pointer)?.to_owned())
    }

    /// Checks that a member is this MAC or hash, in upper or lower case.
    pub(super) fn has_hex(&self, pointer: &str, expected: &[u8]) -> Step<&Self> {
        let expected = hex::encode(expected);
        let actual = self.shown(pointer);
        self.observe(pointer, &expected, &actual, expected.eq_ignore_ascii_case(&actual))
    }

    /// Checks that a member is the key that the UE has derived by itself.
    pub(super) fn has_key<const N: usize>(&self, pointer: &str, of_ue: &Key<N>) -> Step<&Self> {
        let expected = fingerprint(&hex::encode(of_ue.expose()));
        let given = self.text(pointer);
        let holds = given.and_then(Key::from_hex).as_ref() == Some(of_ue);
        self.observe(pointer, &expected, &given.map_or(NOTHING.to_owned(), fingerprint), holds)
    }

    /// Checks that a secret is nowhere in the message, under whatever name.
    pub(super) fn conceals(&self, name: &str, secret: &str) -> Step<&Self> {
        let all = format!("{:?} {}", self.http.headers, String::from_utf8_lossy(&self.http.body));
        let leaks = all.to_lowercase().contains(&secret.to_lowercase());
        let what = format!("{name} in the {}", self.kind);
        self.observe(&what, "absent", if leaks { "present" } else { "absent" }, !leaks)
    }

    /// Checks the content of the binary part that a `RefToBinaryData` names.
    pub(super) fn has_part(&self, pointer: &str, expected: &[u8]) -> Step<&Self> {
        let id = self.require_text(&format!("{pointer}/contentId"))?;
        let part = self.related.as_ref().and_then(|related| related.part(id));

        let actual = part.map_or(NOTHING.to_owned(), |part| part.octets.escape_ascii().to_string());
        let holds = part.is_some_and(|part| part.octets == expected);
        self.observe("the binary part", &expected.escape_ascii().to_string(), &actual, holds)
    }
}

/// A value as text, without the quotes of a string.
fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
