//! A sound request for each function, for the cases that ask every function that the target has.

use serde_json::{Value, json};

use super::prelude::*;
use super::{aanf, aka, nef, nssaaf, subscribers};
use crate::config::Nf;
use crate::lab::{Method, Ue};

/// A sound first request to one function, and what a case needs to know to spoil it.
pub(super) struct Sample {
    pub(super) request: Request,
    /// A member that is mandatory, and a string.
    pub(super) member: &'static str,
    /// A member, and a value of the right type that its schema forbids.
    pub(super) invalid: (&'static str, Value),
}

/// A sample for each function under test. Each call makes up new subjects where it can.
pub(super) fn samples(t: &Trial<'_>) -> Vec<Sample> {
    t.rig
        .planned_functions()
        .filter(|nf| t.rig.meets(Need::of_function(*nf)))
        .filter_map(|nf| sample(t, nf))
        .collect()
}

/// The requests of [`samples`].
pub(super) fn sample_requests(t: &Trial<'_>) -> Vec<Request> {
    samples(t).into_iter().map(|sample| sample.request).collect()
}

fn sample(t: &Trial<'_>, nf: Nf) -> Option<Sample> {
    let sample = match nf {
        Nf::Ausf => {
            let ue = subscribers::ue(t)
                .unwrap_or_else(|_| Ue::new(subscribers::new_subscriber(t, Method::FiveGAka)));
            Sample {
                request: aka::start(t, &ue).ok()?,
                member: "servingNetworkName",
                invalid: ("servingNetworkName", "4G:mnc1.example.org".into()),
            }
        }
        Nf::Nssaaf => Sample {
            request: nssaaf::sample(t),
            member: "gpsi",
            invalid: ("snssai", json!({ "sst": 256 })),
        },
        Nf::Nef => Sample {
            request: nef::sample(t),
            member: "gpsi",
            invalid: ("ipAddr", json!({ "ipv4Addr": "198.51.100.256" })),
        },
        Nf::Aanf => Sample {
            request: aanf::sample(t),
            member: "aKId",
            invalid: ("suppFeat", "not hex".into()),
        },
    };
    Some(sample)
}
