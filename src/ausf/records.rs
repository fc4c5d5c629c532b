//! What the AUSF keeps about an authentication in progress.

use std::ops::Not;

use serde::{Deserialize, Serialize};

use crate::eap::{SessionKeys, aka};
use crate::generated::common_data::ServerAddressingInfo;
use crate::generated::nudm_ueau::{AuthType, AuthenticationInfoRequest};
use crate::ids::{Network, Supi};
use crate::keys::Key;
use crate::sbi::{ApiRoot, Context, Selection};
use crate::state::outcome::{Outcome, Peer, Subject};
use crate::state::{Described, Generation, LOOPING, Ordered, RunId, Stored};
use crate::store::Table;

pub(super) const NF_TYPE: &str = "AUSF";

/// What the log and the metrics call the method of an authentication that did not get one.
pub(super) const NO_METHOD: &str = "none";

/// A UE whose keys differ finds the MAC wrong, and tells only the AMF (TS 24.501 5.4.1.3.6).
pub(super) const UNANSWERED_CHALLENGE: &str =
    "the challenge was not answered; the SIM's K or OPc may not be the UDM's, or the UE has left";

/// A fresh id for the one run that a UE may have in a serving network.
pub(super) fn run_id(supi: &Supi, serving_network_name: &str) -> RunId {
    RunId::new(supi.as_str(), &scope(serving_network_name))
}

/// A fresh id at a random place, so that the devices behind one anonymous name leave each other's
/// runs alone.
pub(super) fn anonymous_run_id(serving_network_name: &str) -> RunId {
    RunId::new(&hex::encode(rand::random::<[u8; 16]>()), &scope(serving_network_name))
}

pub(super) fn scope(serving_network_name: &str) -> String {
    [NF_TYPE, " ", serving_network_name].concat()
}

/// A run in progress, under its UE and serving network.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Run {
    pub(super) ue: Ue,
    pub(super) method: Method,
    #[serde(rename = "g", default)]
    pub(super) generation: Generation,
}

impl Ordered for Run {
    fn generation(&self) -> Generation {
        self.generation
    }
}

impl Stored for Run {
    const TABLE: Table = Table::RUNS;
}

impl Described for Run {
    fn subject(&self) -> Subject<'_> {
        self.ue.subject(if self.ue.is_nswo() { "NSWO" } else { self.method.label() })
    }

    fn why_silent(&self) -> &'static str {
        match self.method {
            Method::FiveGAka { .. } | Method::EapAkaPrime(_) => UNANSWERED_CHALLENGE,
            _ => "the UE stopped answering; it may not trust the server's certificate",
        }
    }

    fn follows_resynchronisation(&self) -> bool {
        self.ue.follows_resynchronisation
    }
}

/// What every method needs to know about the UE.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Ue {
    pub(super) supi: Supi,
    /// What the UDM was asked, which a resynchronisation asks again.
    pub(super) request: AuthenticationInfoRequest,
    pub(super) udm: Selection,
    /// The routing indicator, if the UE is to have an AKMA key.
    #[serde(rename = "akma", skip_serializing_if = "Option::is_none")]
    pub(super) akma_routing_indicator: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) pvs_info: Option<Vec<ServerAddressingInfo>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) features: Option<String>,
    /// Whether the run began under an anonymous name, which is `supi` until the method succeeds.
    #[serde(rename = "anonymous", default, skip_serializing_if = "Not::not")]
    pub(super) is_anonymous: bool,
    /// Whether the device has no 5G key hierarchy, and its access network gets the MSK.
    #[serde(rename = "msk", default, skip_serializing_if = "Not::not")]
    pub(super) takes_msk: bool,
    #[serde(rename = "onboarding", default, skip_serializing_if = "Not::not")]
    pub(super) is_onboarding: bool,
    /// No UDM knows a UE that is onboarded through an AAA server.
    #[serde(rename = "no_udm", default, skip_serializing_if = "Not::not")]
    pub(super) has_no_udm: bool,
    #[serde(rename = "resynchronised", default, skip_serializing_if = "Not::not")]
    pub(super) follows_resynchronisation: bool,
}

impl Ue {
    pub(super) fn subject(&self, method: &'static str) -> Subject<'_> {
        Subject {
            nf_type: NF_TYPE,
            method,
            subscriber: self.supi.as_str(),
            network: self.serving_network_name(),
            peer: Peer::Named(self.udm.previous.as_ref().map_or("the UDM", ApiRoot::as_str)),
        }
    }

    pub(super) fn serving_network_name(&self) -> &str {
        &self.request.serving_network_name
    }

    /// The context for a call to this UE's UDM on behalf of a request.
    pub(super) fn towards_udm(&self, context: &Context) -> Context {
        towards_udm(&self.udm, self.supi.as_str(), self.serving_network_name(), context)
    }

    pub(super) fn is_nswo(&self) -> bool {
        self.request.nswo_ind == Some(true)
    }

    pub(super) fn is_n5gc(&self) -> bool {
        self.request.n5gc_ind == Some(true)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Method {
    FiveGAka {
        xres_star: Key<16>,
        k_ausf: Key<32>,
    },
    EapAkaPrime(Box<aka::Server>),
    /// A TLS handshake cannot be stored, so it stays with the replica that began it.
    EapTls {
        replica: Option<ApiRoot>,
    },
    /// The tunnel stays with its replica too, and an AAA server runs the inner method.
    EapTtls {
        replica: Option<ApiRoot>,
        relay: Box<Relay>,
    },
    /// An AAA server runs the whole method.
    Aaa(Box<Relay>),
}

/// How far an AAA server has come.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Relay {
    pub(super) session: Option<AaaSession>,
    /// This is stored only if the UDM fails after the server has accepted.
    pub(super) success: Option<Success>,
}

/// An authentication at the NSSAAF.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct AaaSession {
    /// The SUPI under which it was opened.
    pub(super) supi: String,
    pub(super) id: String,
    /// An NSSAAF in this process gives none.
    pub(super) uri: Option<String>,
    /// The identifier of the server's last Request.
    pub(super) identifier: u8,
    pub(super) rounds: u16,
}

/// The last Response of a run that an AAA server has accepted, with what it has led to.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Success {
    pub(super) response: Vec<u8>,
    pub(super) identifier: u8,
    pub(super) keys: SessionKeys,
    pub(super) identity: Identity,
}

/// Whom a certificate or an AAA server has shown the UE to be.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Identity {
    pub(super) supi: Supi,
    /// The provisioning servers of a UE that is onboarding.
    pub(super) pvs_info: Option<Vec<ServerAddressingInfo>>,
}

impl Method {
    /// Its name in the UDM's `AuthType`.
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::FiveGAka { .. } => AuthType::FiveGAka.as_str(),
            Self::EapAkaPrime(_) => AuthType::EapAkaPrime.as_str(),
            Self::EapTls { .. } => AuthType::EapTls.as_str(),
            Self::EapTtls { .. } => AuthType::EapTtls.as_str(),
            Self::Aaa(_) => AuthType::None.as_str(),
        }
    }

    /// Its name in the log and the metrics.
    pub(super) fn label(&self) -> &'static str {
        if matches!(self, Self::Aaa(_)) { "AAA" } else { self.name() }
    }

    /// The replica that has the TLS connection, if there is one and others share the store.
    pub(super) fn replica(&self) -> Option<&ApiRoot> {
        match self {
            Self::EapTls { replica } | Self::EapTtls { replica, .. } => replica.as_ref(),
            Self::FiveGAka { .. } | Self::EapAkaPrime(_) | Self::Aaa(_) => None,
        }
    }
}

/// Reports that a method has ended in a failure, for the reason that it gave.
pub(super) fn report_failure(subject: Subject<'_>, reason: &str) {
    match reason {
        aka::TOO_MANY_RESYNCHRONISATIONS => subject.fails(Outcome::Looping, LOOPING),
        _ => subject.fails(Outcome::WrongAnswer, reason),
    }
}

/// The context for a call to the UDM of `ue`, which is a SUPI or a SUCI.
pub(super) fn towards_udm(
    stored: &Selection,
    ue: &str,
    serving_network_name: &str,
    context: &Context,
) -> Context {
    let nid = Network::nid_in(serving_network_name);
    context.onward().selecting(Selection { ue: Some(ue.into()), nid, ..stored.clone() })
}
