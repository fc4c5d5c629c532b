//! Finds a run by the SUCI that began it, for SD-Core's AMF, which sends that as the context id.
//!
//! An alias holds the run's real id, so it leads to that one run or to none. A SUCI that several
//! UEs can share leads nowhere, since an answer under it could be from any of them.

use async_trait::async_trait;
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::records::NF_TYPE;
use crate::sbi::{Mender, Problem};
use crate::state::{Generation, Ordered, Reported, RunId, Runs, State, Stored};
use crate::store::Table;

const SCOPE: &str = "AUSF alias";

#[derive(Clone, Serialize, Deserialize)]
struct Alias {
    /// `None` once the SUCI has been seen to stand for two subscribers.
    run: Option<String>,
    /// The challenge of a run of 5G-AKA.
    rand: Option<String>,
    #[serde(default)]
    generation: Generation,
}

impl Ordered for Alias {
    fn generation(&self) -> Generation {
        self.generation
    }
}

impl Reported for Alias {}

impl Stored for Alias {
    const TABLE: Table = Table::RUNS;
}

pub(super) struct Aliases(Runs<Alias>);

impl Aliases {
    pub(super) fn new(state: &State) -> Self {
        Self(state.runs(NF_TYPE))
    }

    /// Leads from `suci` to the run, for as long as one round of that may take.
    pub(super) async fn set(
        &self,
        suci: &str,
        id: &RunId,
        generation: Generation,
        rand: Option<String>,
    ) -> Result<(), Problem> {
        if is_anonymous(suci) {
            return Ok(());
        }
        let mut alias = Alias { run: Some(self.0.encode_id(id)), rand, generation };
        if let Some(earlier) = self.get(suci).await?
            && self.run_of(&earlier).is_none_or(|run| run.subject_name() != id.subject_name())
        {
            // With the generation of what it replaces, it cannot give way to that.
            alias = Alias { run: None, rand: None, generation: earlier.generation };
        }
        self.0.begin(&alias_id(suci, id), Box::new(alias)).await
    }

    /// Lets an alias live for another round, unless it has come to lead to a newer run.
    pub(super) async fn renew(&self, suci: &str, id: &RunId) -> Result<(), Problem> {
        match self.0.find(&alias_id(suci, id)).await? {
            Some((tag, alias)) if id.has_tag(&tag) => {
                self.0.begin(&alias_id(suci, id), Box::new(alias)).await
            }
            _ => Ok(()),
        }
    }

    pub(super) async fn find(&self, suci: &str) -> Result<Option<RunId>, Problem> {
        Ok(self.get(suci).await?.and_then(|alias| self.run_of(&alias)))
    }

    /// Frees the room of an alias, unless it has come to lead to a newer run.
    pub(super) async fn remove(&self, suci: &str, id: &RunId) -> Result<(), Problem> {
        self.0.end(&alias_id(suci, id)).await?;
        Ok(())
    }

    async fn get(&self, suci: &str) -> Result<Option<Alias>, Problem> {
        Ok(self.0.find(&RunId::new(suci, SCOPE)).await?.map(|(_, alias)| alias))
    }

    fn run_of(&self, alias: &Alias) -> Option<RunId> {
        self.0.decode_id(alias.run.as_ref()?)
    }
}

/// SD-Core's AMF leaves the RAND of a resynchronisation empty, and counts on the AUSF to know it.
#[async_trait]
impl Mender for Aliases {
    async fn mend(&self, body: Bytes) -> Result<Bytes, Problem> {
        let mut info: Value = serde_json::from_slice(&body).unwrap_or_default();
        let lacks_rand = info["resynchronizationInfo"]["rand"] == "";
        let Some(suci) = info["supiOrSuci"].as_str().filter(|_| lacks_rand) else {
            return Ok(body);
        };
        let Some(rand) = self.get(suci).await?.and_then(|alias| alias.rand) else {
            return Ok(body);
        };
        info["resynchronizationInfo"]["rand"] = rand.into();
        Ok(info.to_string().into())
    }
}

/// An alias has the tag of its run.
fn alias_id(suci: &str, run: &RunId) -> RunId {
    RunId::new(suci, SCOPE).with_tag(run.tag)
}

/// A SUCI of the null scheme whose username is empty or `anonymous` (TS 23.003 2.2B).
fn is_anonymous(suci: &str) -> bool {
    suci.ends_with('-') || suci.to_ascii_lowercase().ends_with("-0-0-anonymous")
}
