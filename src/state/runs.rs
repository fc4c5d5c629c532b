//! Authentications in progress: one for each subject and scope, bounded in number and in time.

use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::run_id::RunId;
use super::run_table::{RunRecord, RunTable};
use super::seed::Seed;
use super::unattended::{Late, Unattended, unless_cancelled};
use crate::sbi::{Context, Problem};
use crate::store::{Insert, Tag};

/// The runs of one function.
#[derive(Clone)]
pub(crate) struct Runs<T> {
    nf_type: &'static str,
    /// What the ids are masked with.
    id_label: &'static str,
    table: Arc<RunTable>,
    seed: Arc<Seed>,
    unattended: Arc<Unattended>,
    kind: PhantomData<fn() -> T>,
}

/// What a function does with a request that continues a run.
pub(crate) trait Procedure: Send + Sync + 'static {
    type Run: RunRecord;
    type Request: Serialize + Send + Sync + 'static;
    type Reply: Serialize + DeserializeOwned + Send + 'static;

    /// Works through one round. It is never cancelled half-way. An error ends the run.
    fn round(
        &self,
        id: &RunId,
        run: &mut Self::Run,
        request: &Self::Request,
        context: &Context,
    ) -> impl Future<Output = Result<Next<Self::Reply>, Problem>> + Send;

    /// Whether the reply of a cancelled round may still be given. A success may not, once a
    /// removal, a revocation or a newer run has ended what it granted.
    fn still_holds(
        &self,
        id: &RunId,
        request: &Self::Request,
        reply: &Self::Reply,
    ) -> impl Future<Output = Result<bool, Problem>> + Send;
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
    pub(super) fn new(
        nf_type: &'static str,
        table: Arc<RunTable>,
        seed: Arc<Seed>,
        unattended: Arc<Unattended>,
    ) -> Self {
        Self { nf_type, id_label: nf_type, table, seed, unattended, kind: PhantomData }
    }

    /// The runs of a second API of the function. An id of either API leads nowhere in the other.
    pub(crate) fn of_api(self, name: &'static str) -> Self {
        Self { id_label: name, ..self }
    }

    /// The text by which a consumer knows a run.
    pub(crate) fn encode_id(&self, id: &RunId) -> String {
        id.encode(self.id_label, &self.seed)
    }

    /// Returns `None` if the text does not have the form of an id. Any other leads somewhere.
    pub(crate) fn decode_id(&self, text: &str) -> Option<RunId> {
        RunId::decode(text, self.id_label, &self.seed)
    }
}

impl<T: RunRecord> Runs<T> {
    /// Keeps a new run in place of an older one of the same subject and scope, if there is room.
    pub(crate) async fn begin(&self, id: &RunId, run: Box<T>) -> Result<(), Problem> {
        match self.table.begin(self.nf_type, id, run).await? {
            Insert::Stored => Ok(()),
            Insert::Occupied => Err(RunId::overtaken()),
            Insert::Full => Err(Problem::congestion("too many runs are in progress")),
        }
    }

    /// Ends a run between two rounds, whose outcome the caller reports.
    pub(crate) async fn end(&self, id: &RunId) -> Result<(), Problem> {
        self.table.take::<T>(id).await?;
        Ok(())
    }

    /// Notes whether a round that was not played through [`Self::answer`] was held up by a peer.
    pub(crate) fn note_round(&self, id: &RunId, is_stalled: bool) {
        self.table.unanswered.note_round(id, is_stalled);
    }

    /// Ends a run that its consumer gives up, and returns whether it was still there.
    pub(crate) async fn withdraw(&self, id: &RunId) -> Result<bool, Problem> {
        let Some(run) = self.table.take::<T>(id).await? else { return Ok(false) };
        self.table.unanswered.report(id, &*run, false);
        Ok(true)
    }

    /// Reads the run of this subject and scope, whatever its tag, and leaves it where it is.
    pub(crate) async fn find(&self, id: &RunId) -> Result<Option<(Tag, T)>, Problem> {
        Ok(self.table.find(id).await?)
    }

    /// Answers a request with one round of its run.
    ///
    /// The run is out of the table meanwhile, so only one answer ever meets it. If this future is
    /// dropped, the round is finished in the background, and the same request gets its reply when
    /// it is sent again.
    pub(crate) async fn answer<P: Procedure<Run = T>>(
        &self,
        procedure: &Arc<P>,
        id: &RunId,
        request: P::Request,
        context: &Context,
    ) -> Result<P::Reply, Problem> {
        let request = Arc::new(request);
        let mut has_waited = self.unattended.wait_for(id).await?;
        loop {
            let refusal = match self.take(id).await? {
                Some(run) => match self.play(procedure, id, run, &request, context).await? {
                    Next::Continue(reply) | Next::End(reply) => return Ok(reply),
                    Next::Repeat(problem) => Some(problem),
                },
                None => None,
            };
            match Box::pin(self.unattended.reply_to(id, &*request)).await? {
                Late::Reply(reply) => {
                    let holds = Box::pin(procedure.still_holds(id, &request, &reply)).await?;
                    if !Box::pin(self.unattended.claim(self.nf_type, id)).await? {
                        return Err(RunId::unknown());
                    }
                    return if holds { Ok(reply) } else { Err(RunId::overtaken()) };
                }
                // A round that was left unattended may have put the run back since we looked.
                Late::NoReply if refusal.is_none() && !has_waited => has_waited = true,
                _ => return Err(refusal.unwrap_or_else(RunId::unknown)),
            }
        }
    }

    async fn take(&self, id: &RunId) -> Result<Option<Box<T>>, Problem> {
        let table = self.table.clone();
        let id = *id;
        let taking = Box::pin(async move { table.take(&id).await });
        Ok(unless_cancelled(taking, |taking| self.unattended.put_back(self.nf_type, id, taking))
            .await?)
    }

    /// Works through a round, and puts the run back unless that has ended it.
    async fn play<P: Procedure<Run = T>>(
        &self,
        procedure: &Arc<P>,
        id: &RunId,
        mut run: Box<T>,
        request: &Arc<P::Request>,
        context: &Context,
    ) -> Result<Next<P::Reply>, Problem> {
        let id = *id;
        let round = {
            let nf_type = self.nf_type;
            let table = self.table.clone();
            let procedure = procedure.clone();
            let request = request.clone();
            let context = context.clone();
            Box::pin(async move {
                let next = match procedure.round(&id, &mut run, &request, &context).await {
                    Ok(Next::End(reply)) => return Ok(Next::End(reply)),
                    Ok(next) => next,
                    Err(problem) => {
                        return Err(match run.described() {
                            Some(run) => run.subject().stops(problem),
                            None => problem,
                        });
                    }
                };
                let is_stalled = matches!(&next, Next::Repeat(it) if it.status().is_server_error());
                table.unanswered.note_round(&id, is_stalled);
                table.put_back(nf_type, &id, run).await?.then_some(next).ok_or_else(overtaken)
            })
        };
        unless_cancelled(round, |round| {
            let reply = async move {
                match round.await {
                    Ok(Next::Continue(reply) | Next::End(reply)) => Some(reply),
                    Ok(Next::Repeat(_)) | Err(_) => None,
                }
            };
            self.unattended.finish(self.nf_type, id, &**request, reply);
        })
        .await
    }
}

/// The table has reported the run's end.
fn overtaken() -> Problem {
    RunId::overtaken().logged()
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::time::Duration;

    use serde::{Deserialize, Serialize};
    use tokio::time::{sleep, timeout};

    use super::{Next, Procedure, RunId, Runs};
    use crate::sbi::{Cause, Context, Problem};
    use crate::state::outcome::{Peer, Subject};
    use crate::state::{Clock, Described, Generation, Ordered, RunLimits, State, Stored};
    use crate::store::{Memory, Table};

    const LIMITS: RunLimits = RunLimits { count: 1, lifetime: Duration::from_secs(60) };
    const ROUND: Duration = Duration::from_secs(1);

    /// A run that counts its rounds.
    #[derive(Clone, Serialize, Deserialize)]
    struct Rounds(u8, Generation);

    impl Stored for Rounds {
        const TABLE: Table = Table::RUNS;
    }

    impl Described for Rounds {
        fn subject(&self) -> Subject<'_> {
            let peer = Peer::Consumer(None);
            Subject { nf_type: "AUSF", method: "counting", subscriber: "ue", network: "", peer }
        }
    }

    impl Ordered for Rounds {
        fn generation(&self) -> Generation {
            self.1
        }
    }

    /// A request is the number of its round, and the second round is the last.
    struct Counting;

    impl Procedure for Counting {
        type Run = Rounds;
        type Request = u8;
        type Reply = u8;

        async fn round(
            &self,
            _: &RunId,
            run: &mut Rounds,
            request: &u8,
            _: &Context,
        ) -> Result<Next<u8>, Problem> {
            if *request != run.0 + 1 {
                return Ok(Next::Repeat(Cause::MandatoryIeIncorrect.into()));
            }
            sleep(ROUND).await;
            run.0 += 1;
            Ok(if run.0 == 2 { Next::End(run.0) } else { Next::Continue(run.0) })
        }

        async fn still_holds(&self, _: &RunId, _: &u8, _: &u8) -> Result<bool, Problem> {
            Ok(true)
        }
    }

    struct Fixture {
        runs: Runs<Rounds>,
        clock: Clock,
    }

    impl Fixture {
        /// A local table and a stored one, each with a run that has just begun.
        async fn both() -> Vec<(Self, RunId)> {
            let mut both = Vec::new();
            for is_stored in [false, true] {
                let state = State::open(Arc::new(Memory::default()), &[], LIMITS, is_stored).await;
                let state = state.unwrap();
                let fixture = Self { runs: state.runs("AUSF"), clock: state.clock() };
                let id = fixture.begin("ue", fixture.clock.next()).await.unwrap();
                both.push((fixture, id));
            }
            both
        }

        async fn begin(&self, subject: &str, generation: Generation) -> Result<RunId, Problem> {
            let id = RunId::new(subject, "scope");
            self.runs.begin(&id, Box::new(Rounds(0, generation))).await?;
            Ok(id)
        }

        async fn answer(&self, id: &RunId, round: u8) -> Result<u8, u16> {
            let answer =
                self.runs.answer(&Arc::new(Counting), id, round, &Context::default()).await;
            answer.map_err(|problem| problem.status().as_u16())
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_run_is_in_one_round_at_a_time_and_keeps_what_that_changed() {
        for (it, id) in Fixture::both().await {
            assert_eq!(tokio::join!(it.answer(&id, 1), it.answer(&id, 1)), (Ok(1), Err(404)));
            assert_eq!(it.answer(&id, 1).await, Err(400));
            assert_eq!(it.answer(&id, 2).await, Ok(2));
            assert_eq!(it.answer(&id, 2).await, Err(404));
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_cancelled_round_takes_effect_once_and_only_the_same_request_gets_its_reply() {
        for pause in [Duration::ZERO, 2 * ROUND] {
            for (it, id) in Fixture::both().await {
                for round in [1, 2] {
                    timeout(ROUND / 2, it.answer(&id, round)).await.unwrap_err();
                    sleep(pause).await;
                    assert!(it.answer(&id, 9).await.is_err());
                    assert_eq!(it.answer(&id, round).await, Ok(round));
                    assert!(it.answer(&id, round).await.is_err());
                }
            }
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_run_gives_way_to_a_newer_one_but_not_to_an_older_one() {
        for (it, id) in Fixture::both().await {
            let old = it.clock.next();
            let (answer, newer) = tokio::join!(it.answer(&id, 1), it.begin("ue", it.clock.next()));
            assert_eq!(answer, Err(404));

            let newer = newer.unwrap();
            assert!(it.begin("ue", old).await.is_err());
            let (answer, older) = tokio::join!(it.answer(&newer, 1), it.begin("ue", old));
            assert_eq!(answer, Ok(1));
            assert_eq!(it.answer(&older.unwrap(), 1).await, Err(404));
        }
    }

    #[tokio::test]
    async fn a_full_table_takes_only_a_replacement() {
        for (it, _) in Fixture::both().await {
            let other = it.begin("other", it.clock.next()).await;
            assert!(other.err().unwrap().is(Cause::NfCongestion));
            assert!(it.begin("ue", it.clock.next()).await.is_ok());
        }
    }

    /// Begins runs until one is refused.
    async fn fill(state: &State, nf_type: &'static str, scope: &str) -> Vec<RunId> {
        let runs = state.runs(nf_type);
        let mut ids = Vec::new();
        loop {
            let id = RunId::new(&format!("{nf_type} {}", ids.len()), scope);
            match runs.begin(&id, Box::new(Rounds(0, state.clock().next()))).await {
                Ok(()) => ids.push(id),
                Err(_) => return ids,
            }
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_function_has_the_whole_table_only_if_it_is_alone() {
        let limits = RunLimits { count: 64, ..LIMITS };
        for is_stored in [false, true] {
            let open =
                async || State::open(Arc::new(Memory::default()), &[], limits, is_stored).await;
            assert_eq!(fill(&open().await.unwrap(), "NEF", "a").await.len(), 64);

            let state = open().await.unwrap();
            let ausf = Fixture { runs: state.runs("AUSF"), clock: state.clock() };
            assert_eq!(fill(&state, "NEF", "a").await.len(), 60);
            let reserved = fill(&state, "AUSF", "a").await;
            assert_eq!(reserved.len(), 4);

            // A run keeps its place in the reserve from round to round, and frees it at its end.
            assert_eq!(ausf.answer(&reserved[0], 1).await, Ok(1));
            assert_eq!(fill(&state, "AUSF", "b").await.len(), 0);
            assert_eq!(ausf.answer(&reserved[0], 2).await, Ok(2));
            assert_eq!(fill(&state, "NEF", "b").await.len(), 0);
            assert_eq!(fill(&state, "AUSF", "b").await.len(), 1);
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_run_expires() {
        for (it, id) in Fixture::both().await {
            tokio::time::advance(LIMITS.lifetime).await;
            assert!(it.runs.find(&id).await.unwrap().is_none());
            assert_eq!(it.answer(&id, 1).await, Err(404));
        }
    }
}
