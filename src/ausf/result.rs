//! What follows a run: K_AUSF, the report to the UDM, and their removal (TS 33.501 6.1.4, 6.2.2.1).

use std::time::SystemTime;

use super::records::{Reported, Run, SecurityContext};
use super::start::run_id;
use super::{Ausf, NF_TYPE};
use crate::generated::nudm_ueau::AuthEvent;
use crate::keys::Key;
use crate::outcome;
use crate::sbi::{Cause, Context, Problem, Selection, time};
use crate::store::{RunId, name_of};

impl Ausf {
    /// The UDM is told, and the key is stored, before the AMF hears of a success.
    pub(super) async fn accept(
        &self,
        id: &RunId,
        run: &Run,
        k_ausf: Option<Key<32>>,
        context: &Context,
    ) -> Result<(), Problem> {
        let (ue, method) = (&run.ue, run.method.name());
        let event = self.event(method, ue.serving_network_name(), true);
        let event_uri = self.udm.report(&ue.supi, event, &ue.towards_udm(context)).await?;

        let result = Reported {
            run: Key::new(id.tag),
            supi: ue.supi.clone(),
            serving_network_name: ue.serving_network_name().to_owned(),
            method: method.to_owned(),
            event_uri,
            // The URI of the event names the instance.
            udm: Selection { previous: None, ..ue.udm.clone() },
        };
        let current =
            SecurityContext { akma: ue.akma.clone().filter(|_| k_ausf.is_some()), k_ausf, result };
        let previous = self.state.replace(&id.subject_name(), id.tag, &current, None).await?;
        if current.akma.is_some() || previous.is_some() {
            // Boxed, so that a first authentication does not pay for its state.
            Box::pin(self.supersede(id, &current, previous)).await?;
        }
        outcome::success(NF_TYPE, method, &ue.supi);
        Ok(())
    }

    async fn supersede(
        &self,
        id: &RunId,
        current: &SecurityContext,
        previous: Option<SecurityContext>,
    ) -> Result<(), Problem> {
        self.update_akma(current, previous.as_ref()).await?;

        // The other network's AMF may still want to withdraw its result.
        if let Some(earlier) = previous
            .map(|previous| previous.result)
            .filter(|earlier| earlier.serving_network_name != current.result.serving_network_name)
        {
            let name = run_id(&earlier.supi, &earlier.serving_network_name).name();
            futures::try_join!(
                self.state.replace(&name, *earlier.run.expose(), &earlier, None),
                async { self.state.take::<Reported>(&id.name(), None).await }
            )?;
        }
        Ok(())
    }

    /// The UDM is told in the background: whatever it says, the answer is the same.
    pub(super) fn reject(&self, run: &Run, reason: &str) {
        let (ue, method) = (&run.ue, run.method.name());
        if ue.is_nswo() {
            return outcome::failure(NF_TYPE, "NSWO", &ue.supi, reason);
        }
        outcome::failure(NF_TYPE, method, &ue.supi, reason);
        let (udm, supi) = (self.udm.clone(), ue.supi.clone());
        let event = self.event(method, ue.serving_network_name(), false);
        let context = ue.towards_udm(&Context::default());
        self.tasks.spawn(async move {
            if let Err(problem) = udm.report(&supi, event, &context).await {
                tracing::debug!(%problem, "the UDM did not take the report of a failure");
            }
        });
    }

    /// TS 29.509 5.2.2.2.5 and 5.2.2.2.6. Tags see to it that an old run leaves a newer key alone.
    pub(super) async fn remove_result(&self, id: RunId, context: &Context) -> Result<(), Problem> {
        let latest = self.state.get::<SecurityContext>(&id.subject_name()).await?;
        if let Some((_, latest)) = latest.filter(|(tag, _)| *tag == id.tag) {
            self.withdraw(&latest.result, context).await?;
            self.state.take::<SecurityContext>(&id.subject_name(), Some(id.tag)).await?;
        } else if let Some((_, earlier)) =
            self.state.get::<Reported>(&id.name()).await?.filter(|(tag, _)| *tag == id.tag)
        {
            self.withdraw(&earlier, context).await?;
            self.state.take::<Reported>(&id.name(), Some(id.tag)).await?;
        } else {
            self.state.take_run::<Run>(&id).await?;
            self.end_handshake(&id);
        }
        Ok(())
    }

    async fn withdraw(&self, result: &Reported, context: &Context) -> Result<(), Problem> {
        let Some(uri) = &result.event_uri else { return Ok(()) };
        let event = AuthEvent {
            auth_removal_ind: Some(true),
            ..self.event(&result.method, &result.serving_network_name, true)
        };
        self.udm.withdraw(&result.supi, uri, event, &result.towards_udm(context)).await
    }

    /// TS 29.509 5.2.2.3. The counters go with the record.
    pub(super) async fn forget(&self, supi: &str) -> Result<(), Problem> {
        let removed = self.state.take::<SecurityContext>(&name_of(supi), None).await?;
        removed.map(drop).ok_or_else(no_security_context)
    }

    fn event(&self, method: &str, serving_network_name: &str, success: bool) -> AuthEvent {
        let now = time::format(SystemTime::now());
        AuthEvent::new(
            method.into(),
            self.instance_id.clone(),
            serving_network_name.to_owned(),
            success,
            now,
        )
    }
}

pub(super) fn no_security_context() -> Problem {
    Cause::ContextNotFound.because("this AUSF holds no K_AUSF for the UE")
}
