//! What the NSSAAF stores.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use super::Nssaaf;
use crate::identity::Slice;
use crate::sbi::Problem;
use crate::store::{Condition, Error, Put, Stored, Table, name_of};

/// A UE has one AMF for 3GPP access and one for other access.
const MAX_AMFS: usize = 2;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Run {
    pub(super) gpsi: String,
    pub(super) slice: Slice,
    pub(super) amf: Amf,
    /// Of the last EAP message.
    pub(super) identifier: u8,
    pub(super) user_name: Vec<u8>,
    /// The server that answered the first round, and its State attribute.
    pub(super) server: Option<SocketAddr>,
    pub(super) state: Option<Vec<u8>>,
}

impl Stored for Run {
    const TABLE: Table = Table::RUNS;
}

impl Run {
    pub(super) fn new(gpsi: String, slice: Slice, amf: Amf) -> Self {
        Self {
            gpsi,
            slice,
            amf,
            identifier: rand::random(),
            user_name: Vec::new(),
            server: None,
            state: None,
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Amf {
    pub(super) instance_id: Option<String>,
    pub(super) reauth_uri: Option<String>,
    pub(super) revoc_uri: Option<String>,
}

impl Amf {
    /// What tells it from the UE's other AMF.
    pub(super) fn key(&self) -> &str {
        [&self.instance_id, &self.revoc_uri, &self.reauth_uri]
            .into_iter()
            .flatten()
            .next()
            .map_or("", String::as_str)
    }
}

/// The AMFs through which a UE was last admitted to a slice, the latest first.
#[derive(Serialize, Deserialize)]
pub(super) struct SliceContext {
    pub(super) amfs: Vec<Amf>,
}

impl Stored for SliceContext {
    const TABLE: Table = Table::SLICE_CONTEXTS;
}

pub(super) fn context_name(gpsi: &str, slice: Slice) -> String {
    name_of(&format!("{slice} {gpsi}"))
}

impl Nssaaf {
    pub(super) async fn remember(&self, run: &Run) -> Result<(), Problem> {
        let name = context_name(&run.gpsi, run.slice);
        loop {
            let (condition, earlier) = match self.state.get::<SliceContext>(&name).await {
                Ok(Some((tag, context))) => (Condition::Tagged(tag), context.amfs),
                Ok(None) => (Condition::Absent, Vec::new()),
                Err(error @ Error::Damaged(_)) => {
                    tracing::error!(%error, "a slice context is being replaced");
                    (Condition::Always, Vec::new())
                }
                Err(error) => return Err(error.into()),
            };
            let others = earlier.into_iter().filter(|amf| amf.key() != run.amf.key());
            let context = SliceContext {
                amfs: [run.amf.clone()].into_iter().chain(others).take(MAX_AMFS).collect(),
            };
            // A refusal means that the other AMF's run ended at the same moment.
            if let Put::Stored(_) = self
                .state
                .put(&name, rand::random(), &context, Some(self.context_lifetime), condition)
                .await?
            {
                return Ok(());
            }
        }
    }
}
