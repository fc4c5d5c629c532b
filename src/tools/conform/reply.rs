//! An answer of the target, and the checks on its status and its cause.

use std::ops::Deref;

use super::check::STATUS;
use super::seen::{NOTHING, Seen};
use super::stop::Step;
use crate::sbi::Cause;

/// The causes with which a server says that it has no route for a request.
const ROUTING_CAUSES: [Cause; 2] = [Cause::InvalidApi, Cause::ResourceUriStructureNotFound];

/// A response. It dereferences to [`Seen`], which has the checks on headers and body.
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
    pub(super) fn summary(&self) -> String {
        format!("{} {}", self.status, self.cause().unwrap_or_default()).trim_end().to_owned()
    }

    /// Checks the status.
    pub(super) fn is(self, status: u16) -> Step<Self> {
        self.among(&[status])
    }

    /// Checks that the status is one of these.
    pub(super) fn among(self, statuses: &[u16]) -> Step<Self> {
        let expected: Vec<_> = statuses.iter().map(u16::to_string).collect();
        let holds = statuses.contains(&self.status);
        self.check(STATUS, &expected.join(" or "), &self.summary(), holds)?;
        Ok(self)
    }

    /// Checks that the answer is an error with this cause, and with the status that goes with it.
    pub(super) fn fails_with(self, cause: Cause) -> Step<Self> {
        let reply = self.is(cause.status().as_u16())?;
        let actual = reply.cause().unwrap_or(NOTHING);
        reply.check("cause", cause.as_str(), actual, actual == cause.as_str())?;
        Ok(reply)
    }

    /// Like [`Self::fails_with`], but a missing cause passes. One case is about missing causes, so
    /// a target that gives none fails only once.
    pub(super) fn fails_as(self, cause: Cause) -> Step<Self> {
        match self.cause() {
            Some(_) => self.fails_with(cause),
            None => self.is(cause.status().as_u16()),
        }
    }

    /// Whether the body is one that no OpenAPI file describes. A server that has no route for a
    /// request need not send ProblemDetails (TS 29.500 table 5.2.7.2-1, note 5).
    pub(super) fn is_page_not_found(&self) -> bool {
        self.status == 404 && !self.http.header("content-type").contains("json")
    }

    /// Whether this says that there is no such API or operation, rather than being its answer.
    pub(super) fn is_unknown_operation(&self) -> bool {
        let is_about_routing = match self.cause() {
            Some(cause) => ROUTING_CAUSES.iter().any(|routing| routing.as_str() == cause),
            None => true,
        };
        matches!(self.status, 400 | 404 | 405 | 501) && is_about_routing
    }
}
