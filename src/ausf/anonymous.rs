//! Leads from the id of an anonymous run to the context of the subscriber that it has revealed.
//!
//! Many devices share one anonymous name (TS 23.003 2.2B), so such a run has a random place, and
//! its id cannot name the subscriber as other ids do. A pointer does that for as long as the result
//! stands. It is written before the result and removed after it, so a result never lacks one.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::keys::Key;
use crate::state::{Contexts, RunId, State, Stored, name_of};
use crate::store::{Error, Table, Tag};

/// This bounds the pointers that a crash leaves behind.
const LIFETIME: Duration = Duration::from_secs(366 * 24 * 3600);

/// It has the tag of its run.
#[derive(Serialize, Deserialize)]
struct Pointer {
    /// The name of the subscriber's security context.
    #[serde(rename = "c")]
    context: String,
}

impl Stored for Pointer {
    const TABLE: Table = Table::ANONYMOUS_RESULTS;
}

pub(super) struct AnonymousResults(Contexts<Pointer>);

impl AnonymousResults {
    pub(super) fn new(state: &State) -> Self {
        Self(state.contexts(Some(LIFETIME)))
    }

    pub(super) async fn point(&self, run: &RunId, context: &str) -> Result<(), Error> {
        self.0.set(&name(&run.tag), run.tag, &Pointer { context: context.to_owned() }).await
    }

    pub(super) async fn context_of(&self, run: &RunId) -> Result<Option<String>, Error> {
        let pointer = self.0.get_of_run(&name(&run.tag), run).await?;
        Ok(pointer.map(|pointer| pointer.context))
    }

    /// Removes the pointers of results that have ended. A failure leaves one that leads to no
    /// result, which is no reason to fail the request.
    pub(super) async fn forget(&self, runs: &[Key<16>]) {
        for tag in runs.iter().map(Key::expose) {
            if let Err(error) = self.0.remove(&name(tag), Some(*tag)).await {
                tracing::debug!(%error, "the pointer to an anonymous result stays until it expires");
            }
        }
    }
}

/// The tag is a secret, and the name of a record is not.
fn name(tag: &Tag) -> String {
    name_of(&hex::encode(tag))
}
