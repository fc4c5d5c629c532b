//! What follows a run: K_AUSF, the report to the UDM, and their removal (TS 33.501 6.1.4, 6.2.2.1).

use std::time::SystemTime;

use tokio_util::task::TaskTracker;

use super::akma::AkmaUpdates;
use super::records::{NF_TYPE, Reported, Run, SecurityContext, run_id};
use super::udm::Udm;
use crate::generated::nudm_ueau::AuthEvent;
use crate::keys::Key;
use crate::sbi::{Cause, Context, Problem, Selection, time};
use crate::state::{Contexts, RunId, name_of, outcome};

pub(super) struct Results {
    pub(super) instance_id: String,
    pub(super) udm: Udm,
    /// Each UE's last success.
    pub(super) latest: Contexts<SecurityContext>,
    /// Its successes in other serving networks, which those may still want to withdraw.
    pub(super) earlier: Contexts<Reported>,
    pub(super) akma: AkmaUpdates,
    pub(super) background: TaskTracker,
}

impl Results {
    /// Tells the UDM and stores the key, both before the AMF hears of the success.
    pub(super) async fn accept(
        &self,
        id: &RunId,
        Run { ue, method }: &Run,
        k_ausf: Option<Key<32>>,
        context: &Context,
    ) -> Result<(), Problem> {
        let event = self.event(method.name(), ue.serving_network_name(), true);
        let event_uri = self.udm.report(&ue.supi, event, &ue.towards_udm(context)).await?;

        let current = SecurityContext {
            akma_routing_indicator: ue.akma_routing_indicator.clone().filter(|_| k_ausf.is_some()),
            k_ausf,
            result: Reported {
                run: Key::new(id.tag),
                supi: ue.supi.clone(),
                serving_network_name: ue.serving_network_name().to_owned(),
                method: method.name().to_owned(),
                event_uri,
                // The URI of the event names the instance.
                udm: Selection { previous: None, ..ue.udm.clone() },
            },
        };
        let previous = self.latest.replace(&id.subject_name(), id.tag, &current).await?;
        self.akma.update(&current, previous.as_ref()).await?;
        if let Some(previous) = previous
            && previous.result.serving_network_name != ue.serving_network_name()
        {
            self.set_aside(&previous.result, id).await?;
        }
        outcome::success(NF_TYPE, method.name(), ue.supi.as_str());
        Ok(())
    }

    /// Keeps the result of another network, and drops the one that the run `id` has outdated.
    async fn set_aside(&self, other: &Reported, id: &RunId) -> Result<(), Problem> {
        let name = run_id(&other.supi, &other.serving_network_name).name();
        let outdated = id.name();
        futures::try_join!(
            self.earlier.replace(&name, *other.run.expose(), other),
            self.earlier.remove(&outdated, None),
        )?;
        Ok(())
    }

    /// The UDM is told in the background: whatever it says, the answer is the same.
    pub(super) fn reject(&self, Run { ue, method }: &Run, reason: &str) {
        if ue.is_nswo() {
            outcome::failure(NF_TYPE, "NSWO", ue.supi.as_str(), reason);
            return;
        }
        outcome::failure(NF_TYPE, method.name(), ue.supi.as_str(), reason);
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

    /// Removes the result of this very run, and returns whether there was one (TS 29.509
    /// 5.2.2.2.5, 5.2.2.2.6).
    pub(super) async fn remove(&self, id: &RunId, context: &Context) -> Result<bool, Problem> {
        if let Some(latest) = self.latest.get_of_run(&id.subject_name(), id).await? {
            self.withdraw(&latest.result, context).await?;
            self.latest.remove(&id.subject_name(), Some(id.tag)).await?;
            return Ok(true);
        }
        if let Some(earlier) = self.earlier.get_of_run(&id.name(), id).await? {
            self.withdraw(&earlier, context).await?;
            self.earlier.remove(&id.name(), Some(id.tag)).await?;
            return Ok(true);
        }
        Ok(false)
    }

    async fn withdraw(&self, result: &Reported, context: &Context) -> Result<(), Problem> {
        let Some(uri) = &result.event_uri else { return Ok(()) };
        let event = AuthEvent {
            auth_removal_ind: Some(true),
            ..self.event(&result.method, &result.serving_network_name, true)
        };
        self.udm.withdraw(&result.supi, uri, event, &result.towards_udm(context)).await
    }

    /// Drops a UE's K_AUSF with its counters (TS 29.509 5.2.2.3).
    pub(super) async fn deregister(&self, supi: &str) -> Result<(), Problem> {
        match self.latest.remove(&name_of(supi), None).await? {
            Some(_) => Ok(()),
            None => Err(no_security_context()),
        }
    }

    fn event(&self, method: &str, serving_network_name: &str, success: bool) -> AuthEvent {
        let instance_id = self.instance_id.clone();
        let now = time::format(SystemTime::now());
        AuthEvent::new(method.into(), instance_id, serving_network_name.to_owned(), success, now)
    }
}

pub(super) fn no_security_context() -> Problem {
    Cause::ContextNotFound.because("this AUSF holds no K_AUSF for the UE")
}
