//! The cases that send nothing. They judge the messages of all other cases by the OpenAPI files,
//! so that a fault in every message is one finding, and fails no case that is about something else.

use std::collections::HashSet;
use std::time::Duration;

use super::check::Check;
use super::outcome::{Outcome, Verdict, describe};
use super::requirement::{Level, Requirement};
use crate::tools::report::printable;

pub(super) const GROUP: &str = "message";

const MEDIA_TYPE: Requirement = Requirement {
    id: "message.media-type",
    level: Level::Shall,
    clause: "TS 29.501 4.1, 4.8.2",
    title: "Each body has the media type that its operation gives it",
};

const SCHEMA: Requirement = Requirement {
    id: "message.schema",
    level: Level::Shall,
    clause: "TS 29.501 4.1",
    title: "Each body fits its schema, and each success has a status of its operation",
};

pub(super) const CASES: [Requirement; 2] = [MEDIA_TYPE, SCHEMA];

/// The outcome of one of [`CASES`]. It has an exchange for each fault and operation.
pub(super) fn judge(case: Requirement, outcomes: &[Outcome]) -> Outcome {
    if !outcomes.iter().flat_map(|outcome| &outcome.checks).any(Check::is_validation) {
        return Outcome::not_run(case, "no case had a message to validate");
    }

    let mut unseen = Vec::new();
    let mut seen = HashSet::new();
    for (outcome, breach) in breaches(outcomes).filter(|(_, check)| case_of(check).id == case.id) {
        if seen.insert((breach.symptom(), outcome.operation(breach))) {
            unseen.push((outcome, breach));
        }
    }

    let mut checks = Vec::new();
    let mut messages = Vec::new();
    let place = |(outcome, breach): &(&Outcome, &Check)| (outcome.case.id, breach.message);
    for of_message in unseen.chunk_by(|one, next| place(one) == place(next)) {
        let (outcome, first) = of_message[0];
        let mut exchange = outcome.exchange(first.message);
        let request_number = messages.len() + 1;
        for replay in exchange.iter_mut().filter_map(|message| message.replay.as_mut()) {
            replay.number = request_number;
        }
        let is_answer = outcome.message(first).is_some_and(|faulty| faulty.is_answer);
        let message = request_number + usize::from(is_answer);
        checks
            .extend(of_message.iter().map(|(_, breach)| Check { message, ..Check::clone(breach) }));
        messages.extend(exchange);
    }

    let verdict = if checks.is_empty() { Verdict::Passed } else { Verdict::Failed };
    let reason = printable(&describe(&checks));
    Outcome { verdict, reason, ..Outcome::new(case, Ok(()), checks, messages, Duration::ZERO) }
}

/// The breaches that no case has made its own.
///
/// A breach in a case that has failed is most likely a side of that fault, such as
/// the body that a wrong status lacks. It is shown there.
fn breaches(outcomes: &[Outcome]) -> impl Iterator<Item = (&Outcome, &Check)> {
    let all = outcomes.iter().flat_map(|outcome| {
        outcome.checks.iter().filter(|check| check.is_breach()).map(move |check| (outcome, check))
    });
    all.filter(|(outcome, breach)| {
        let has_failed = outcome.checks.iter().any(|check| !check.holds && !check.is_validation());
        (is_about_media_type(breach) || !has_failed)
            && !is_checked_elsewhere(outcomes, outcome, breach)
    })
}

/// Whether a case has failed on the very member of the same operation.
fn is_checked_elsewhere(outcomes: &[Outcome], outcome: &Outcome, breach: &Check) -> bool {
    let member = breach.actual.split(' ').next().filter(|word| word.starts_with('/'));
    outcomes.iter().any(|other| {
        other.own_faults().any(|check| {
            Some(check.what.as_str()) == member
                && other.operation(check) == outcome.operation(breach)
        })
    })
}

fn case_of(breach: &Check) -> Requirement {
    if is_about_media_type(breach) { MEDIA_TYPE } else { SCHEMA }
}

pub(super) fn is_about_media_type(breach: &Check) -> bool {
    breach.actual.starts_with("the media type is ")
}
