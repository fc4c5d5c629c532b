//! One walk over all results, which reports those that a loss covers.

use std::future::ready;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use futures::{StreamExt, stream};
use tokio::sync::Mutex;
use tokio::time::{Interval, MissedTickBehavior, interval};

use super::announcement::Announcement;
use super::loss::{Filter, Loss};
use crate::ausf::results::Results;
use crate::ausf::security_context::{Reported, SecurityContext};
use crate::generated::nudm_ueau::AuthEvent;
use crate::sbi::{Context, Problem, time};
use crate::state::{Change, Generation};
use crate::store::Error;

/// How many UEs are worked on at once, so that the UDM's latency does not set the rate.
const CONCURRENCY: usize = 16;

pub(super) struct Sweep<'a> {
    results: &'a Results,
    filters: Vec<Filter<'a>>,
    pace: Mutex<Interval>,
}

impl<'a> Sweep<'a> {
    /// It sends at most one report in each `period`.
    pub(super) fn new(results: &'a Results, losses: &'a [Loss], period: Duration) -> Self {
        let mut pace = interval(period);
        pace.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Self { results, filters: losses.iter().map(Filter::new).collect(), pace: pace.into() }
    }

    /// Returns for how many UEs it has failed.
    pub(super) async fn run(&self) -> Result<usize, Error> {
        let names = self.results.contexts.names().await?;
        let outcomes = stream::iter(names).map(|name| self.visit(name));
        Ok(outcomes.buffer_unordered(CONCURRENCY).filter(|is_done| ready(!is_done)).count().await)
    }

    /// Returns whether nothing is left to do for this UE.
    async fn visit(&self, name: String) -> bool {
        let Err(problem) = self.restore_all(&name).await else { return true };
        tracing::debug!(%problem, "a result could not be reported again");
        count("failed");
        false
    }

    /// The latest result goes last, as a UDM may keep only one.
    async fn restore_all(&self, name: &str) -> Result<(), Problem> {
        for seen in self.due(name).await?.iter().rev() {
            self.pace.lock().await.tick().await;
            // The result may have been removed or replaced during that wait.
            if self.due(name).await?.iter().any(|result| result.run == seen.run) {
                self.restore(name, seen).await?;
            }
        }
        Ok(())
    }

    /// The results of a UE that are to be reported again, newest first.
    async fn due(&self, name: &str) -> Result<Vec<Reported>, Error> {
        let contexts = &self.results.contexts;
        let (_, context) = contexts.read(name).await?;
        let is_lost = |result: &&Reported| {
            self.filters.iter().any(|filter| filter.covers(result, contexts.clock()))
        };
        Ok(context.iter().flat_map(SecurityContext::standing).filter(is_lost).cloned().collect())
    }

    async fn restore(&self, name: &str, result: &Reported) -> Result<(), Problem> {
        let Results { udm, contexts, .. } = self.results;
        let context = result.towards_udm(&Context::default());
        let event = self.event(result).await;
        let sent = contexts.clock().next();
        let (event_uri, reset_ids) = match udm.record(&result.supi, event, &context).await {
            Ok(recorded) => {
                count("reported");
                recorded
            }
            Err(problem) if problem.status().is_server_error() => return Err(problem),
            // The subscriber is gone or barred, so another try would fare no better.
            Err(_) => {
                count("refused");
                (result.event_uri.clone(), Vec::new())
            }
        };

        let last_report = Some(Announcement::note(sent, reset_ids));
        let restored = Reported { event_uri, last_report, ..result.clone() };
        if !contexts.change(name, |context| update(context, &restored)).await? {
            // A removal has crossed our report, and may have reached the UDM first.
            self.results.withdraw(&restored, &Context::default()).await?;
        }
        Ok(())
    }

    /// The event has the time of the authentication, as far as that is known.
    async fn event(&self, result: &Reported) -> AuthEvent {
        let mut event = self.results.success(&result.method, &result.serving_network_name).await;
        event.udr_restart_ind = Some(true);
        event.last_synchronization_time = result.last_report.as_ref().map(|it| date_time(it.at));
        if !result.generation.is_unknown() {
            event.time_stamp = date_time(result.generation);
        }
        event
    }
}

/// Stores what the UDM has answered, and returns whether the UE still has a result in that network.
fn update(context: Option<SecurityContext>, new: &Reported) -> (Change<SecurityContext>, bool) {
    let Some(mut context) = context else { return (Change::Keep, false) };
    let found = context.standing_mut().find(|result| result.run == new.run);
    if let Some(result) = found {
        *result = new.clone();
        return (Change::Amend(context), true);
    }
    let is_replaced =
        context.standing().any(|it| it.serving_network_name == new.serving_network_name);
    (Change::Keep, is_replaced)
}

fn date_time(generation: Generation) -> String {
    time::format(UNIX_EPOCH.checked_add(generation.time()).unwrap_or_else(SystemTime::now))
}

fn count(result: &'static str) {
    metrics::counter!("auth5g_restorations_total", "result" => result).increment(1);
}
