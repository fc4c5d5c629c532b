//! Finds a run by the SUCI that began it, for SD-Core's AMF, which sends that as the context id.
//!
//! An alias holds the run's real id, so it leads to that one run or to none. A SUCI that several
//! UEs can share leads nowhere, since an answer under it could be from any of them.

use async_trait::async_trait;
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::NF_TYPE;
use crate::sbi::{Mender, Problem};
use crate::store::{RunId, State, Stored, Table};

#[derive(Clone, Serialize, Deserialize)]
struct Alias {
    /// `None` once the SUCI has been seen to stand for two subscribers.
    run: Option<String>,
    /// The challenge of a run of 5G-AKA.
    rand: Option<String>,
}

impl Stored for Alias {
    const TABLE: Table = Table::RUNS;
}

pub(crate) struct Aliases(pub(super) State);

impl Aliases {
    /// Leads from `suci` to the run, for as long as one round of that may take.
    pub(super) async fn set(
        &self,
        suci: &str,
        id: &RunId,
        rand: Option<String>,
    ) -> Result<(), Problem> {
        if is_anonymous(suci) {
            return Ok(());
        }
        let place = place_of(suci, id);
        let is_shared = match self.0.find_run::<Alias>(&place).await? {
            Some((_, earlier)) => self
                .run_of(&earlier)
                .is_none_or(|earlier| earlier.subject_name() != id.subject_name()),
            None => false,
        };
        let run = (!is_shared).then(|| self.0.write_id(NF_TYPE, id));
        self.0.begin_run(&place, Box::new(Alias { run, rand: rand.filter(|_| !is_shared) })).await
    }

    pub(super) async fn find(&self, suci: &str) -> Result<Option<RunId>, Problem> {
        let alias = self.0.find_run::<Alias>(&RunId::new(suci, SCOPE)).await?;
        Ok(alias.and_then(|(_, alias)| self.run_of(&alias)))
    }

    /// Frees the room of an alias, unless it has come to lead to a newer run.
    pub(super) async fn remove(&self, suci: &str, id: &RunId) -> Result<(), Problem> {
        self.0.end_run::<Alias>(&place_of(suci, id)).await?;
        Ok(())
    }

    fn run_of(&self, alias: &Alias) -> Option<RunId> {
        self.0.read_id(NF_TYPE, alias.run.as_ref()?)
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
        let alias = self.0.find_run::<Alias>(&RunId::new(suci, SCOPE)).await?;
        let Some(rand) = alias.and_then(|(_, alias)| alias.rand) else { return Ok(body) };
        info["resynchronizationInfo"]["rand"] = rand.into();
        Ok(info.to_string().into())
    }
}

const SCOPE: &str = "AUSF alias";

/// An alias has the tag of its run.
fn place_of(suci: &str, id: &RunId) -> RunId {
    let mut place = RunId::new(suci, SCOPE);
    place.tag = id.tag;
    place
}

/// A SUCI of the null scheme whose username is empty or `anonymous` (TS 23.003 2.2B).
fn is_anonymous(suci: &str) -> bool {
    suci.ends_with('-') || suci.to_ascii_lowercase().ends_with("-0-0-anonymous")
}
