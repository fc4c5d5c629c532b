//! Authentications in progress: one for each subject and scope, bounded in number and in time.

use std::marker::PhantomData;
use std::sync::Arc;

use super::run_id::RunId;
use super::run_table::{RunRecord, RunTable};
use super::seed::Seed;
use crate::sbi::Problem;
use crate::store::Tag;

/// The runs of one function.
#[derive(Clone)]
pub(crate) struct Runs<T> {
    nf_type: &'static str,
    table: Arc<RunTable>,
    seed: Arc<Seed>,
    kind: PhantomData<fn() -> T>,
}

/// A run that one request has taken out. If this is dropped, the run has ended.
#[must_use]
pub(crate) struct Round<'a, T> {
    table: &'a RunTable,
    id: RunId,
    pub(crate) run: Box<T>,
}

/// What becomes of a run after a round, with the answer to the request.
pub(crate) enum Next<R> {
    /// The run has moved on, and waits for another round.
    Continue(R),
    /// The run is over.
    End(R),
    /// The request has not counted, so the run still waits for this round.
    Repeat(Problem),
}

impl<T> Runs<T> {
    pub(super) fn new(nf_type: &'static str, table: Arc<RunTable>, seed: Arc<Seed>) -> Self {
        Self { nf_type, table, seed, kind: PhantomData }
    }

    /// The text by which a consumer knows a run.
    pub(crate) fn encode_id(&self, id: &RunId) -> String {
        id.encode(self.nf_type, &self.seed)
    }

    /// Returns `None` if the text does not have the form of an id. Any other leads somewhere.
    pub(crate) fn decode_id(&self, text: &str) -> Option<RunId> {
        RunId::decode(text, self.nf_type, &self.seed)
    }
}

impl<T: RunRecord> Runs<T> {
    /// Keeps a new run in place of any other of the same subject and scope, if there is room.
    pub(crate) async fn begin(&self, id: &RunId, run: Box<T>) -> Result<(), Problem> {
        if !self.table.begin(id, run).await? {
            return Err(Problem::congestion("too many runs are in progress"));
        }
        Ok(())
    }

    /// Takes a run out for one round, so that only one answer ever meets it.
    pub(crate) async fn take(&self, id: &RunId) -> Result<Round<'_, T>, Problem> {
        let run = self.table.take(id).await?.ok_or_else(RunId::unknown)?;
        Ok(Round { table: &self.table, id: *id, run })
    }

    /// Ends a run between two rounds, and returns whether it was still there.
    pub(crate) async fn end(&self, id: &RunId) -> Result<bool, Problem> {
        Ok(self.table.take::<T>(id).await?.is_some())
    }

    /// Reads the run of this subject and scope, whatever its tag, and leaves it where it is.
    pub(crate) async fn find(&self, id: &RunId) -> Result<Option<(Tag, T)>, Problem> {
        Ok(self.table.find(id).await?)
    }
}

impl<T: RunRecord> Round<'_, T> {
    /// Puts the run back or ends it, and returns the answer. A run that a newer one has replaced
    /// meanwhile stays ended, and its answer is then that there is no such context.
    pub(crate) async fn finish<R>(self, next: Next<R>) -> Result<R, Problem> {
        let answer = match next {
            Next::End(reply) => return Ok(reply),
            Next::Continue(reply) => Ok(reply),
            Next::Repeat(problem) => Err(problem),
        };
        if !self.table.put_back(&self.id, self.run).await? {
            return Err(RunId::unknown());
        }
        answer
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::time::Duration;

    use serde::{Deserialize, Serialize};

    use super::{Next, RunId, Runs};
    use crate::sbi::Cause;
    use crate::state::{RunLimits, State, Stored};
    use crate::store::{Memory, Table};

    #[derive(Clone, Serialize, Deserialize)]
    struct Rounds(u8);

    impl Stored for Rounds {
        const TABLE: Table = Table::RUNS;
    }

    const LIMITS: RunLimits = RunLimits { count: 1, lifetime: Duration::from_secs(60) };

    /// A run that has just begun, in a local table and in a stored one.
    async fn begun() -> Vec<(Runs<Rounds>, RunId)> {
        let mut both = Vec::new();
        for is_stored in [false, true] {
            let state = State::open(Arc::new(Memory::default()), &[], LIMITS, is_stored).await;
            let runs = state.unwrap().runs("AUSF");
            let id = RunId::new("ue", "scope");
            runs.begin(&id, Box::new(Rounds(0))).await.unwrap();
            both.push((runs, id));
        }
        both
    }

    #[tokio::test]
    async fn a_run_is_in_one_round_at_a_time_and_keeps_what_that_changed() {
        for (runs, id) in begun().await {
            let mut round = runs.take(&id).await.unwrap();
            assert!(runs.take(&id).await.is_err());
            round.run.0 += 1;
            round.finish(Next::Continue(())).await.unwrap();

            let round = runs.take(&id).await.unwrap();
            assert_eq!(round.run.0, 1);
            let refusal = round.finish::<()>(Next::Repeat(Cause::SystemFailure.into())).await;
            assert!(refusal.unwrap_err().is(Cause::SystemFailure));

            runs.take(&id).await.unwrap().finish(Next::End(())).await.unwrap();
            assert!(!runs.end(&id).await.unwrap());
        }
    }

    #[tokio::test]
    async fn a_run_that_was_replaced_during_its_round_is_not_put_back() {
        for (runs, id) in begun().await {
            let round = runs.take(&id).await.unwrap();
            let newer = RunId::new("ue", "scope");
            runs.begin(&newer, Box::new(Rounds(7))).await.unwrap();
            let answer = round.finish(Next::Continue(())).await;
            assert!(answer.unwrap_err().is(Cause::ContextNotFound));
            assert!(!runs.end(&id).await.unwrap());
            assert_eq!(runs.take(&newer).await.unwrap().run.0, 7);
        }
    }

    #[tokio::test]
    async fn a_full_table_takes_only_a_replacement() {
        for (runs, _) in begun().await {
            let other = runs.begin(&RunId::new("other", "scope"), Box::new(Rounds(0))).await;
            assert!(other.unwrap_err().is(Cause::NfCongestion));
            runs.begin(&RunId::new("ue", "scope"), Box::new(Rounds(0))).await.unwrap();
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_run_expires() {
        for (runs, id) in begun().await {
            tokio::time::advance(LIMITS.lifetime).await;
            assert!(runs.find(&id).await.unwrap().is_none());
            assert!(runs.take(&id).await.is_err());
        }
    }
}
