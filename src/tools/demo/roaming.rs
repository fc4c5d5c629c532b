//! The flow in which a UE loses AKMA by roaming (TS 29.535 4.2.2.3.2, 4.2.2.5).

use std::sync::Arc;

use super::akma::AKMA_SUPI;
use super::error::DemoError;
use super::stage::{Stage, await_that};
use crate::af::Keys;
use crate::af::psk::Profile;
use crate::generated::common_data::PlmnId;
use crate::generated::naanf_akma::NOTIFY_SERVICE_DISABLED;
use crate::generated::{nnef_akma, nudm_ee};
use crate::lab::AF_FQDN;
use crate::sbi::Cause;

/// The setting that allows AKMA only at home, if this build has what that needs.
pub(super) fn setting() -> &'static str {
    let is_lacking = nudm_ee::CREATE_EE_SUBSCRIPTION.is_absent || NOTIFY_SERVICE_DISABLED.is_absent;
    if is_lacking { "" } else { "aanf.roaming_networks = []" }
}

pub(super) async fn disablement(stage: &Stage<'_>) -> Result<String, DemoError> {
    if setting().is_empty() {
        return Ok("The OpenAPI files of this build lack what this flow needs.".into());
    }
    let mut ue = stage.lab.ue(AKMA_SUPI)?;
    stage.authenticate(&mut ue).await?;
    let a_kid = ue.a_kid("001-01")?;
    // The flow `akma` shows how the key came about.
    stage.trace.take();

    let nef = Arc::new(nnef_akma::Client(stage.client("AF")));
    let uri = format!("{}{}", stage.lab.root(), NOTIFY_SERVICE_DISABLED.path(&[]));
    let keys = Keys::from_nef(nef, AF_FQDN).notified_at(uri);
    let protocol = Profile::Tls13.protocol();
    if keys.get(&a_kid, protocol).await?.is_none() {
        return Err(DemoError::Unexpected("the AAnF does not know the A-KID"));
    }

    let events = &stage.lab.events;
    stage.trace.note("UE", "UDM", "registers in 999-98");
    let abroad = PlmnId::new("999".into(), "98".into());
    events.roam(stage.client("UDM"), AKMA_SUPI, Some(abroad)).await?;
    await_that(|| events.is_disabled(&a_kid), "the AF was not notified").await?;
    keys.forget(&a_kid);
    match keys.get(&a_kid, protocol).await {
        Err(refusal) if refusal.is(Cause::RoamingAkmaServiceDenied) => {}
        _ => return Err(DemoError::Unexpected("the key was not denied")),
    }

    stage.trace.note("UE", "UDM", "registers at home");
    events.roam(stage.client("UDM"), AKMA_SUPI, None).await?;
    Ok("The AF was told to stop using the key, and got no other while the UE was abroad.".into())
}
