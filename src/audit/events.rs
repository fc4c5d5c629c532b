//! The kinds of lines, each with the members that all of its kind have.

use std::fmt::Display;

use super::line::Line;
use crate::sbi::{Consumer, Operation, Problem};

/// The keys that leave a function.
#[derive(Clone, Copy)]
pub(crate) enum KeyName {
    KSeaf,
    Msk,
    KAkma,
    KAf,
    CpPruk,
    KNrProse,
}

impl KeyName {
    fn as_str(self) -> &'static str {
        match self {
            Self::KSeaf => "K_SEAF",
            Self::Msk => "MSK",
            Self::KAkma => "K_AKMA",
            Self::KAf => "K_AF",
            Self::CpPruk => "CP-PRUK",
            Self::KNrProse => "K_NR_ProSe",
        }
    }
}

impl Line {
    /// An authentication has ended, in whichever way.
    pub(crate) fn authentication(nf_type: &str, subscriber: &str) -> Self {
        Self::new("authentication").text("nf_type", nf_type).text("subscriber", subscriber)
    }

    /// A key of this subscriber is given out.
    pub(crate) fn key(nf_type: &str, key: KeyName, subscriber: &str) -> Self {
        let line = Self::new("key").text("nf_type", nf_type);
        line.text("key", key.as_str()).text("subscriber", subscriber)
    }

    /// An AF has asked for an application key, and gets none.
    pub(crate) fn key_refused(nf_type: &str) -> Self {
        Self::new("key_refused").text("nf_type", nf_type).text("key", KeyName::KAf.as_str())
    }

    /// A UE is admitted to a slice, or a UAV to the network.
    pub(crate) fn admitted(nf_type: &str, subscriber: &str) -> Self {
        Self::new("admitted").text("nf_type", nf_type).text("subscriber", subscriber)
    }

    /// Such an admission is revoked.
    pub(crate) fn revoked(nf_type: &str, subscriber: &str) -> Self {
        Self::new("revoked").text("nf_type", nf_type).text("subscriber", subscriber)
    }

    /// A caller is turned away from a service, or from a protocol such as `tls`.
    pub(crate) fn access_refused(service: &str, reason: &dyn Display) -> Self {
        let mut line = Self::new("access_refused");
        line.is_from_stranger = true;
        line.text("service", service).text("reason", &reason.to_string())
    }

    /// The same, for a request. Its path is left out, as the id in it would open a run.
    pub(crate) fn request_refused(
        operation: &Operation,
        problem: &Problem,
        consumer: &Consumer,
    ) -> Self {
        Self::access_refused(operation.api.name, problem)
            .text("operation", operation.name)
            .number("status", problem.status().as_u16().into())
            .consumer(consumer)
    }

    /// An operator's command has ended. It has failed if there is an `error`.
    pub(super) fn command(name: &str, subject: Option<&str>, error: Option<String>) -> Self {
        Self::new("command")
            .text("command", name)
            .optional("subscriber", subject)
            .text("outcome", if error.is_none() { "success" } else { "failure" })
            .optional("reason", error.as_deref())
    }

    /// Shows a reader of the file that lines are missing.
    pub(super) fn lines_lost(count: u64) -> Self {
        Self::new("lines_lost").number("count", count)
    }
}
