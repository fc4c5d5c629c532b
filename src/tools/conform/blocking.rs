//! Tells a new fault from one that an earlier case has found already.
//!
//! Most cases begin with the steps of a simpler one. If that simple case fails a check, then the
//! same failure of the same operation in a later case says nothing new.

use super::check::Check;
use super::outcome::Outcome;
use super::requirement::Requirement;

/// This case stands for the others only in how a failure is worded. That it lets a UE in says
/// nothing of whether they do.
const EAP_FAILURE: &str = "ausf.eap.wrong-res";

/// The simple cases, each with the cases that build on it.
const BASIC_CASES: [(&str, &str); 17] = [
    ("*.success", "*"),
    ("ausf.aka.challenge", "*"),
    ("ausf.result.removal", "*"),
    ("ausf.result.withdrawn", "*"),
    ("ausf.result.deregister", "*"),
    (EAP_FAILURE, "ausf.eap"),
    ("ausf.tls.v12", "ausf"),
    ("ausf.sor.list", "ausf"),
    ("ausf.upu.nssai", "ausf"),
    ("nssaaf.notify.revocation", "nssaaf"),
    ("nef.uas.request", "nef"),
    ("nef.notify.reauthentication", "nef"),
    ("aanf.key.register", "*"),
    ("aanf.key.derived", "*"),
    ("token.missing", "token"),
    ("tls.no-certificate", "tls"),
    ("sbi.missing-member", "sbi.invalid-params"),
];

pub(super) fn builds_on(case: &Requirement, basic: &Requirement) -> bool {
    BASIC_CASES.iter().any(|(simple, later)| basic.matches(simple) && case.matches(later))
}

/// The indices of the checks of `later` that failed as one of `basic` did.
pub(super) fn explained_checks(basic: &Outcome, later: &Outcome) -> Vec<usize> {
    let is_explained = |check: &Check| {
        basic.own_faults().any(|known| {
            let is_alike = basic.case.id != EAP_FAILURE && has_same_symptom(known, check);
            basic.operation(known) == later.operation(check)
                && (is_alike || is_same_error(basic, known, later, check))
        })
    };
    let failed = later.checks.iter().enumerate().filter(|(_, check)| check.is_own_fault());
    failed.filter(|(_, check)| is_explained(check)).map(|(index, _)| index).collect()
}

fn has_same_symptom(known: &Check, check: &Check) -> bool {
    known.what == check.what
        && known.symptom() == check.symptom()
        && expects_success(known) == expects_success(check)
}

/// Whether a sound request got the very error that the later case has met, whatever that expected.
fn is_same_error(basic: &Outcome, known: &Check, later: &Outcome, check: &Check) -> bool {
    expects_success(known)
        && known.status() >= Some(400)
        && basic.message(known).map(|answer| &answer.label)
            == later.message(check).map(|answer| &answer.label)
}

fn expects_success(check: &Check) -> bool {
    check.status().is_some() && check.expected.starts_with('2')
}
