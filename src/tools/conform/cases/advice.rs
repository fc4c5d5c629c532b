//! Tells the user what to change if a target with a UDM of its own gives no usable challenge.

use super::prelude::*;
use crate::keys;
use crate::lab::Subscriber;
use crate::sbi::Cause;
use crate::tools::diagnosis::{self, diagnose};

/// The advice, unless the answer is a challenge that the subscriber's USIM takes as genuine.
pub(super) fn on_challenge(
    t: &Trial<'_>,
    subscriber: &Subscriber,
    reply: &Reply<'_>,
) -> Option<String> {
    let supi = &subscriber.supi;
    if !reply.succeeded() {
        let cure = on_refusal(t, supi, reply);
        return Some(format!("the target answers {} for {supi}: {cure}", reply.summary()));
    }
    if reply.text("/authType").is_some_and(|method| method != "5G_AKA") {
        return Some(format!("the target's UDM does not choose 5G-AKA for {supi}; give another"));
    }
    // A challenge that lacks these is a fault, which is for the cases to find.
    let rand = keys::octets(reply.text("/5gAuthData/rand")?)?;
    let autn = keys::octets(reply.text("/5gAuthData/autn")?)?;
    let cause = diagnose(subscriber, &diagnosis::Seen::new(rand, autn))?;
    Some(if t.rig.plan.has_own_subscribers {
        format!("the challenge for {supi} does not fit its keys. {cause}")
    } else {
        format!("the target's UDM has other keys for {supi} than the lab; give --subscribers")
    })
}

fn on_refusal(t: &Trial<'_>, supi: &str, reply: &Reply<'_>) -> String {
    let plan = &t.rig.plan;
    let plmn = format!("{}-{}", plan.plmn.mcc, plan.plmn.mnc);
    let is_at_home = supi.starts_with(&format!("imsi-{}", plmn.replace('-', "")));
    if reply.cause() == Some(Cause::ServingNetworkNotAuthorized.as_str()) {
        return format!("it does not serve the network {plmn}; name its own with --plmn");
    }
    let cure = match reply.status {
        404 if !plan.has_own_subscribers => {
            "it neither asks the lab's UDM nor knows the built-in subscriber; give --subscribers"
                .to_owned()
        }
        404 => "its UDM does not know this subscriber; check the IMSI in the file".to_owned(),
        500.. => format!(
            "it gets no vector; check that its UDM is up and can be found, or make {} its UDM or NRF",
            t.rig.lab.root()
        ),
        _ => "see its log and its UDM's for the reason".to_owned(),
    };
    if is_at_home {
        return cure;
    }
    format!("{cure}. The IMSI is not of the network {plmn}; name the right one with --plmn")
}
