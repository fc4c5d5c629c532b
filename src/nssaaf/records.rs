//! What the NSSAAF keeps about an authentication in progress.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use crate::eap::{self, Code};
use crate::ids::{Gpsi, Slice};
use crate::state::{Generation, Ordered, Stored, name_of};
use crate::store::Table;

pub(super) const NF_TYPE: &str = "NSSAAF";

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Run {
    pub(crate) gpsi: Gpsi,
    pub(crate) slice: Slice,
    pub(super) amf: Amf,
    /// The identifier of the last EAP Request, which the UE's Response must repeat.
    pub(crate) identifier: u8,
    pub(super) user_name: Vec<u8>,
    /// The server that answered the first round.
    pub(crate) server: Option<SocketAddr>,
    /// The State attribute of its last answer.
    pub(super) state: Option<Vec<u8>>,
    /// The EAP-Success or EAP-Failure in the answer that has ended the run.
    #[serde(skip)]
    pub(super) server_verdict: Option<Vec<u8>>,
}

impl Stored for Run {
    const TABLE: Table = Table::RUNS;
}

impl Ordered for Run {
    fn generation(&self) -> Generation {
        self.amf.generation
    }
}

impl Run {
    pub(super) fn new(gpsi: Gpsi, slice: Slice, amf: Amf) -> Self {
        Self {
            gpsi,
            slice,
            amf,
            identifier: rand::random(),
            user_name: Vec::new(),
            server: None,
            state: None,
            server_verdict: None,
        }
    }

    /// The last EAP message for the UE. The server's own is never corrected (RFC 3579 2.6.3), and
    /// one with `code` is made only if it sent none.
    pub(super) fn verdict(&self, code: Code) -> Vec<u8> {
        self.server_verdict.clone().unwrap_or_else(|| eap::verdict(code, self.identifier))
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Amf {
    pub(super) instance_id: Option<String>,
    pub(super) reauth_uri: Option<String>,
    pub(super) revoc_uri: Option<String>,
    /// When it began the authentication.
    #[serde(default)]
    pub(super) generation: Generation,
    /// The hashes of the User-Names of that authentication: ours, and the server's if it gave one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) user_names: Vec<String>,
}

/// What an AAA server wants for a UE in its slice.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Demand {
    Reauthentication,
    Revocation,
}

impl Amf {
    pub(super) fn note_user_name(&mut self, name: &[u8]) {
        self.user_names.push(name_of(&String::from_utf8_lossy(name)));
    }

    /// Earlier releases noted no name, so any may be that of their admissions.
    pub(super) fn may_have_user_name(&self, name: &[u8]) -> bool {
        self.user_names.is_empty()
            || self.user_names.contains(&name_of(&String::from_utf8_lossy(name)))
    }

    pub(super) fn callback(&self, demand: Demand) -> Option<&String> {
        match demand {
            Demand::Reauthentication => self.reauth_uri.as_ref(),
            Demand::Revocation => self.revoc_uri.as_ref(),
        }
    }

    /// What tells it from the UE's other AMF.
    pub(super) fn key(&self) -> &str {
        let known = self.instance_id.as_ref().or(self.revoc_uri.as_ref());
        known.or(self.reauth_uri.as_ref()).map_or("", String::as_str)
    }
}
