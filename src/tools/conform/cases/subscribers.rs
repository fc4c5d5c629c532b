//! The UEs that cases authenticate.
//!
//! If the target asks the lab's UDM, each case gets a new subscriber, made to measure. If it has a
//! UDM of its own, the case gets the first of the user's subscribers that suits it.

use super::prelude::*;
use crate::lab::{Method, Subscriber, Ue};

/// A subscriber that nobody knows yet.
pub(super) fn new_subscriber(t: &Trial<'_>, method: Method) -> Subscriber {
    let plmn = &t.rig.plan.plmn;
    let supi = match method {
        Method::Gateway => format!("gli-line{}@example.org", random_digits(10)),
        _ => format!("imsi-{}{}{}", plmn.mcc, plmn.mnc, random_digits(12 - plmn.mnc.len())),
    };
    let gpsi = Some(format!("msisdn-1555{}", random_digits(10)));
    Subscriber { gpsi, ..Subscriber::new(supi, method) }
}

/// Adds a subscriber to the lab's UDM, and returns its UE.
pub(super) fn enrol(t: &Trial<'_>, subscriber: Subscriber) -> Ue {
    t.rig.lab.udm().add(subscriber.clone());
    Ue::new(subscriber)
}

/// The UE of a new subscriber of the lab's UDM.
pub(in crate::tools::conform) fn new_ue(t: &Trial<'_>, method: Method) -> Ue {
    enrol(t, new_subscriber(t, method))
}

/// The UE of the first subscriber that the user gave for this method.
pub(in crate::tools::conform) fn given_ue(t: &Trial<'_>, method: Method) -> Step<Ue> {
    given_like(t, &new_subscriber(t, method))
}

fn given_like(t: &Trial<'_>, wanted: &Subscriber) -> Step<Ue> {
    match t.rig.subscribers.iter().find(|given| suits(given, wanted)) {
        Some(given) => Ok(Ue::new(given.clone())),
        None => {
            let why =
                "the target does not ask the lab's UDM, and no given subscriber suits the case";
            Err(Stop::NotRun(why.into()))
        }
    }
}

fn suits(given: &Subscriber, wanted: &Subscriber) -> bool {
    given.method == wanted.method && given.failure == wanted.failure && (given.akma || !wanted.akma)
}

/// A UE like this one that the target's UDM knows, whichever UDM that is.
pub(super) fn ue_like(t: &Trial<'_>, wanted: Subscriber) -> Step<Ue> {
    if t.rig.meets(Need::LabUdm) { Ok(enrol(t, wanted)) } else { given_like(t, &wanted) }
}

/// Ends the case if a UDM that we cannot see did not do with the subscriber what the case is about.
pub(super) fn provisioned(t: &Trial<'_>, as_expected: bool) -> Step {
    if as_expected || t.rig.meets(Need::LabUdm) {
        return Ok(());
    }
    Err(Stop::NotRun("the target's UDM has no subscriber that suits the case".into()))
}

/// A UE that the target can authenticate with 5G-AKA.
pub(super) fn ue(t: &Trial<'_>) -> Step<Ue> {
    ue_like(t, new_subscriber(t, Method::FiveGAka))
}
