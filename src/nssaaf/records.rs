//! What the NSSAAF keeps about an authentication in progress.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use crate::eap::{self, Code};
use crate::ids::{Gpsi, Slice};
use crate::state::Described;
use crate::state::outcome::{Peer, Subject};
use crate::state::{Generation, Ordered, Stored, name_of};
use crate::store::Table;

pub(super) const NF_TYPE: &str = "NSSAAF";

/// An exchange with an AAA server, over all its rounds.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Conversation {
    /// The identifier of the last EAP Request, which the UE's Response must repeat.
    pub(super) identifier: u8,
    pub(super) user_name: Vec<u8>,
    /// The RADIUS server that answered the first round.
    pub(crate) server: Option<SocketAddr>,
    /// The State attribute of its last answer.
    pub(super) state: Option<Vec<u8>>,
    pub(crate) session: Option<Session>,
    /// The State AVPs of the Diameter server's last answer.
    pub(super) states: Vec<Vec<u8>>,
    /// The EAP-Success or EAP-Failure in the answer that has ended the conversation.
    #[serde(skip)]
    server_verdict: Option<Vec<u8>>,
}

/// A Diameter session.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Session {
    pub(crate) id: String,
    /// The Origin-Host of the server, once that has answered.
    pub(crate) host: Option<String>,
}

/// Whose a session or an admission is. This is part of the stored format.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Owner {
    pub(super) gpsi: Gpsi,
    pub(super) slice: Slice,
}

impl Stored for Owner {
    const TABLE: Table = Table::DIAMETER_SESSIONS;
}

impl Conversation {
    pub(super) fn new() -> Self {
        Self {
            identifier: rand::random(),
            user_name: Vec::new(),
            server: None,
            state: None,
            session: None,
            states: Vec::new(),
            server_verdict: None,
        }
    }

    /// Whether a server has answered yet.
    pub(super) fn has_begun(&self) -> bool {
        self.server.is_some() || self.session.as_ref().is_some_and(|it| it.host.is_some())
    }

    /// Notes the server's challenge, and returns the EAP Request in it, if it has one.
    pub(crate) fn challenge(&mut self, eap: &[u8], state: Option<&[u8]>) -> Option<Vec<u8>> {
        let request = eap::Packet::parse(eap).filter(|packet| packet.code == Code::Request)?;
        self.identifier = request.identifier;
        self.state = state.map(<[u8]>::to_vec);
        Some(request.octets.to_vec())
    }

    /// Notes the EAP in the server's last answer.
    pub(super) fn note_verdict(&mut self, eap: &[u8]) {
        let verdict =
            eap::Packet::parse(eap).filter(|it| matches!(it.code, Code::Success | Code::Failure));
        self.server_verdict = verdict.map(|verdict| verdict.octets.to_vec());
    }

    /// The last EAP message for the UE. The server's own is never corrected (RFC 3579 2.6.3), and
    /// one with `code` is made only if it sent none.
    pub(super) fn verdict(&self, code: Code) -> Vec<u8> {
        self.server_verdict.clone().unwrap_or_else(|| eap::verdict(code, self.identifier))
    }
}

/// The authentication of a UE for a slice.
#[derive(Clone, Serialize, Deserialize)]
#[serde(from = "StoredRun", into = "StoredRun")]
pub(super) struct Run {
    pub(super) gpsi: Gpsi,
    pub(super) slice: Slice,
    pub(super) amf: Amf,
    pub(super) conversation: Conversation,
}

/// What the log and the metrics call the authentication for a slice.
pub(super) const METHOD: &str = "NSSAA";

impl Described for Run {
    fn subject(&self) -> Subject<'_> {
        Subject {
            nf_type: NF_TYPE,
            method: METHOD,
            subscriber: self.gpsi.as_str(),
            network: "",
            peer: Peer::AaaServerOf(&self.slice),
        }
    }
}

/// The stored format is flat. Serde's `flatten` would change how an address is read.
#[derive(Serialize, Deserialize)]
struct StoredRun {
    gpsi: Gpsi,
    slice: Slice,
    amf: Amf,
    identifier: u8,
    user_name: Vec<u8>,
    server: Option<SocketAddr>,
    state: Option<Vec<u8>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    session: Option<Session>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    states: Vec<Vec<u8>>,
}

impl From<StoredRun> for Run {
    fn from(run: StoredRun) -> Self {
        let StoredRun { gpsi, slice, amf, identifier, user_name, server, state, session, states } =
            run;
        let conversation = Conversation {
            identifier,
            user_name,
            server,
            state,
            session,
            states,
            server_verdict: None,
        };
        Self { gpsi, slice, amf, conversation }
    }
}

impl From<Run> for StoredRun {
    fn from(Run { gpsi, slice, amf, conversation }: Run) -> Self {
        let Conversation { identifier, user_name, server, state, session, states, .. } =
            conversation;
        Self { gpsi, slice, amf, identifier, user_name, server, state, session, states }
    }
}

impl Stored for Run {
    const TABLE: Table = Table::RUNS;
}

impl Ordered for Run {
    fn generation(&self) -> Generation {
        self.amf.generation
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
    /// The Diameter session of that authentication, until it ends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) session: Option<Session>,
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
