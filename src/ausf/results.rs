//! What follows a run: K_AUSF, the report to the UDM, and their removal (TS 33.501 6.1.4, 6.2.2.1).

use std::time::SystemTime;

use tokio_util::task::TaskTracker;

use super::akma::AkmaUpdates;
use super::anonymous::AnonymousResults;
use super::earlier::EarlierResults;
use super::records::{NF_TYPE, Run, Ue, report_failure};
use super::restoration::Announcement;
use super::security_context::{Reported, SecurityContext};
use super::udm::Udm;
use crate::audit::{self, KeyName, Line};
use crate::edition;
use crate::generated::nudm_ueau::AuthEvent;
use crate::keys::Key;
use crate::sbi::{Cause, Context, Problem, Selection, time};
use crate::state::{Change, Contexts, Described, Generation, Next, RunId, name_of};

pub(super) struct Results {
    pub(super) instance_id: String,
    pub(super) udm: Udm,
    pub(super) contexts: Contexts<SecurityContext>,
    pub(super) earlier: EarlierResults,
    pub(super) anonymous: AnonymousResults,
    pub(super) akma: AkmaUpdates,
    /// There is one while data restoration is on.
    pub(super) announcement: Option<Announcement>,
    pub(super) background: TaskTracker,
}

/// What is left to do once a success has been stored.
#[derive(Default)]
struct Joined {
    /// The routing indicator of the AAnF, if what that holds is now out of date.
    aanf: Option<String>,
    others_before: Vec<Reported>,
    others_after: Vec<Reported>,
    /// The anonymous runs whose results it has replaced.
    replaced: Vec<Key<16>>,
}

impl Results {
    /// Tells the UDM and stores the key, both before the AMF gets `reply`.
    ///
    /// Until the UDM has been told, the request may be sent again. Once a write has been tried it
    /// may not: if the key had been stored and removed since, its counters would start afresh.
    pub(super) async fn accept<R>(
        &self,
        id: &RunId,
        Run { ue, method, generation }: &Run,
        k_ausf: Option<Key<32>>,
        context: &Context,
        reply: R,
    ) -> Result<Next<R>, Problem> {
        let clock = self.contexts.clock();
        let generation = clock.or_next(*generation);
        let network = ue.serving_network_name();
        let name = if ue.is_anonymous { name_of(ue.supi.as_str()) } else { id.subject_name() };
        let found = match self.contexts.read(&name).await {
            Ok(found) => found,
            Err(error) => return Ok(Next::Repeat(error.into())),
        };
        if found.1.as_ref().is_some_and(|old| old.overtakes(network, generation, clock)) {
            return Err(RunId::overtaken());
        }
        let event = self.success(method.name(), network).await;
        let sent = self.announcement.is_some().then(|| clock.next());
        let recorded = if ue.has_no_udm {
            Ok((None, Vec::new()))
        } else {
            self.udm.record(&ue.supi, event, &ue.towards_udm(context)).await
        };
        let (event_uri, last_report) = match recorded {
            Ok((uri, reset_ids)) => (uri, sent.map(|at| Announcement::note(at, reset_ids))),
            Err(problem) if problem.status().is_server_error() => return Ok(Next::Repeat(problem)),
            Err(problem) => return Err(problem),
        };
        if ue.is_anonymous
            && let Err(error) = Box::pin(self.anonymous.point(id, &name)).await
        {
            return Ok(Next::Repeat(error.into()));
        }

        let has_akma = k_ausf.is_some() && self.akma.is_offered(ue);
        let new = || SecurityContext {
            k_ausf: k_ausf.clone(),
            akma_routing_indicator: ue.akma_routing_indicator.clone().filter(|_| has_akma),
            result: Reported {
                run: Key::new(id.tag),
                supi: ue.supi.clone(),
                serving_network_name: network.to_owned(),
                method: method.name().to_owned(),
                event_uri: event_uri.clone(),
                // The URI of the event names the instance.
                udm: Selection { previous: None, ..ue.udm.clone() },
                generation,
                is_withdrawn: false,
                is_anonymous: ue.is_anonymous,
                has_no_udm: ue.has_no_udm,
                last_report: last_report.clone(),
            },
            earlier_akma: None,
            others: Vec::new(),
            ended: Generation::default(),
        };
        let joined = self.contexts.change_from(&name, found, |old| self.join(old, new())).await?;
        let Some(joined) = joined else {
            if ue.is_anonymous {
                Box::pin(self.anonymous.forget(&[Key::new(id.tag)])).await;
            }
            return Err(RunId::overtaken());
        };
        if !joined.replaced.is_empty() {
            Box::pin(self.anonymous.forget(&joined.replaced)).await;
        }
        if let Some(routing_indicator) = joined.aanf {
            Box::pin(self.akma.post(&ue.supi, routing_indicator, clock.next())).await?;
        }
        if !(joined.others_before.is_empty() && joined.others_after.is_empty()) {
            Box::pin(self.earlier.follow(&joined.others_before, &joined.others_after)).await?;
        }
        ue.subject(method.label()).succeeds();
        if k_ausf.is_some() {
            audit_key(KeyName::KSeaf, ue, context);
        } else if ue.takes_msk {
            audit_key(KeyName::Msk, ue, context);
        }
        Ok(Next::End(reply))
    }

    /// There is nothing left to do, not even to answer with a success, if `new` has lost.
    fn join(
        &self,
        old: Option<SecurityContext>,
        new: SecurityContext,
    ) -> (Change<SecurityContext>, Option<Joined>) {
        let clock = self.contexts.clock();
        let mut joined = Joined::default();
        let change = match old {
            Some(old)
                if old.overtakes(
                    &new.result.serving_network_name,
                    new.result.generation,
                    clock,
                ) =>
            {
                return (Change::Keep, None);
            }
            Some(old) => {
                joined.aanf = old.key_at_aanf().cloned();
                joined.others_before = old.others.clone();
                joined.replaced = old.anonymous_runs();
                old.join(new, clock)
            }
            None => Change::Replace(*new.result.run.expose(), new),
        };
        joined.others_after = match &change {
            Change::Replace(_, context) | Change::Amend(context) => {
                joined.aanf = context.key_at_aanf().cloned();
                let standing = context.anonymous_runs();
                joined.replaced.retain(|run| !standing.contains(run));
                context.others.clone()
            }
            Change::Keep | Change::End(_) => {
                joined.replaced.clear();
                joined.others_before.clone()
            }
        };
        (change, Some(joined))
    }

    /// The UDM is told in the background: whatever it says, the answer is the same.
    pub(super) fn reject(&self, run: &Run, reason: &str) {
        report_failure(run.subject(), reason);
        let Run { ue, method, .. } = run;
        if ue.is_nswo() || ue.is_anonymous || ue.has_no_udm {
            return;
        }
        let udm = self.udm.clone();
        let supi = ue.supi.clone();
        let event = self.event(method.name(), ue.serving_network_name(), false);
        let context = ue.towards_udm(&Context::default());
        self.background.spawn(async move {
            if let Err(problem) = udm.report(&supi, event, &context).await {
                tracing::debug!(%problem, "the UDM did not take the report of a failure");
            }
        });
    }

    /// WLAN offload leaves no key and no result. The UDM hears only of a subscriber that it has
    /// not yet seen, and refuses one that it does not know (TS 33.501 I.10.5.1.2).
    pub(super) async fn accept_offload<R>(
        &self,
        Run { ue, method, .. }: &Run,
        context: &Context,
        reply: R,
    ) -> Result<Next<R>, Problem> {
        if ue.is_anonymous {
            let event = self.event(method.name(), ue.serving_network_name(), true);
            let event = AuthEvent { nswo_ind: Some(true), ..event };
            if let Err(problem) = self.udm.report(&ue.supi, event, &ue.towards_udm(context)).await {
                let may_repeat = problem.status().is_server_error();
                return if may_repeat { Ok(Next::Repeat(problem)) } else { Err(problem) };
            }
        }
        ue.subject("NSWO").succeeds();
        audit_key(KeyName::Msk, ue, context);
        Ok(Next::End(reply))
    }

    /// The name of the context in which a run's result would be, and that context.
    async fn context_of(&self, id: &RunId) -> Result<(String, Option<SecurityContext>), Problem> {
        let name = id.subject_name();
        let (_, context) = self.contexts.read(&name).await?;
        if context.is_none()
            && let Some(name) = self.anonymous.context_of(id).await?
        {
            let (_, context) = self.contexts.read(&name).await?;
            return Ok((name, context));
        }
        Ok((name, context))
    }

    /// Whether the result of this very run has been neither removed nor replaced.
    pub(super) async fn stands(&self, id: &RunId) -> Result<bool, Problem> {
        let (_, context) = self.context_of(id).await?;
        Ok(context.is_some_and(|it| it.result_of(id).is_some_and(|result| !result.is_withdrawn)))
    }

    /// Removes the result of this very run, and returns whether there was one (TS 29.509
    /// 5.2.2.2.5, 5.2.2.2.6).
    pub(super) async fn remove(&self, id: &RunId, context: &Context) -> Result<bool, Problem> {
        let (name, found) = self.context_of(id).await?;
        let result = match found.as_ref().and_then(|context| context.result_of(id)) {
            Some(result) => Some(result.clone()),
            None => self.earlier.get(id).await?,
        };
        let Some(result) = result.filter(|result| !result.is_withdrawn) else { return Ok(false) };
        self.withdraw(&result, context).await?;
        // A result that is not the latest may have a record of its own.
        if found.is_none_or(|context| context.result.run != result.run) {
            self.earlier.remove(&result).await?;
        }
        let withdraw = |context: Option<SecurityContext>| {
            let Some(context) = context else { return (Change::Keep, None) };
            let restored = context.result_of(id).filter(|it| it.last_report != result.last_report);
            let restored = restored.cloned();
            (context.withdraw(id), restored)
        };
        // A result that has been reported again meanwhile may have reached the UDM last.
        if let Some(restored) = self.contexts.change(&name, withdraw).await?
            && let Err(problem) = self.withdraw(&restored, context).await
        {
            tracing::warn!(%problem, "the UDM may keep a result that has been removed");
        }
        if result.is_anonymous {
            self.anonymous.forget(&[result.run]).await;
        }
        Ok(true)
    }

    pub(super) async fn withdraw(
        &self,
        result: &Reported,
        context: &Context,
    ) -> Result<(), Problem> {
        let Some(uri) = &result.event_uri else { return Ok(()) };
        // Without its flag, the event would tell the UDM of another success.
        if !edition::RESULT_REMOVAL {
            return Err(
                Problem::not_implemented().with_note("this release has no removal at a UDM")
            );
        }
        let event = AuthEvent {
            auth_removal_ind: Some(true),
            ..self.event(&result.method, &result.serving_network_name, true)
        };
        self.udm.withdraw(&result.supi, uri, event, &result.towards_udm(context)).await
    }

    /// Drops a UE's K_AUSF with its counters and results (TS 29.509 5.2.2.3).
    pub(super) async fn deregister(&self, supi: &str) -> Result<(), Problem> {
        let end = |context: Option<SecurityContext>| match context {
            Some(context) if !context.has_ended() => (context.end(), Some(context)),
            _ => (Change::Keep, None),
        };
        let ended = self.contexts.change(&name_of(supi), end).await?;
        let ended = ended.ok_or_else(no_security_context)?;
        self.anonymous.forget(&ended.anonymous_runs()).await;
        Ok(self.earlier.follow(&ended.others, &[]).await?)
    }

    /// The event that tells the UDM of a success.
    pub(super) async fn success(&self, method: &str, serving_network_name: &str) -> AuthEvent {
        let mut event = self.event(method, serving_network_name, true);
        if let Some(announcement) = &self.announcement {
            announcement.add_to(&mut event).await;
        }
        event
    }

    fn event(&self, method: &str, serving_network_name: &str, success: bool) -> AuthEvent {
        let instance_id = self.instance_id.clone();
        let now = time::format(SystemTime::now());
        AuthEvent::new(method.into(), instance_id, serving_network_name.to_owned(), success, now)
    }
}

/// Records the key that the answer to the last round carries.
fn audit_key(key: KeyName, ue: &Ue, context: &Context) {
    audit::record(|| {
        Line::key(NF_TYPE, key, ue.supi.as_str())
            .text("network", ue.serving_network_name())
            .consumer(&context.consumer)
    });
}

pub(super) fn no_security_context() -> Problem {
    Cause::ContextNotFound.because("this AUSF holds no K_AUSF for the UE")
}
