//! Which requests go first when not all can (TS 29.500 6.8).

use http::HeaderMap;

use super::headers::{self, MESSAGE_PRIORITY};

/// The priority of a request that states none (TS 29.500 6.8.4). The highest is 0.
const DEFAULT_PRIORITY: u8 = 24;
const LOWEST_PRIORITY: u8 = 31;

/// What decides the fate of a request under overload. The calls made on its behalf inherit it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Precedence {
    priority: Option<u8>,
    continues_run: bool,
}

/// The classes of requests, from the first to be shed to the last.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Class {
    /// Its priority is lower than the default.
    Deferrable,
    Ordinary,
    /// Its priority is higher than the default.
    Urgent,
    /// It belongs to a run that has begun, so shedding it would waste the work that is done.
    Continuing,
}

impl Precedence {
    /// Reads `3gpp-Sbi-Message-Priority`. A value that is no priority counts as none.
    pub(in crate::sbi) fn of(headers: &HeaderMap, continues_run: bool) -> Self {
        let stated =
            headers::text(headers, &MESSAGE_PRIORITY).and_then(|it| it.trim().parse().ok());
        Self { priority: stated.filter(|priority| *priority <= LOWEST_PRIORITY), continues_run }
    }

    pub(in crate::sbi) fn forget_priority(&mut self) {
        self.priority = None;
    }

    pub(crate) fn class(self) -> Class {
        match self.priority.unwrap_or(DEFAULT_PRIORITY) {
            _ if self.continues_run => Class::Continuing,
            ..DEFAULT_PRIORITY => Class::Urgent,
            DEFAULT_PRIORITY => Class::Ordinary,
            _ => Class::Deferrable,
        }
    }

    /// Puts the priority, if one was stated, into the headers of an onward request.
    pub(crate) fn pass_on(self, headers: &mut HeaderMap) {
        if let Some(priority) = self.priority {
            headers.insert(&MESSAGE_PRIORITY, u16::from(priority).into());
        }
    }
}
