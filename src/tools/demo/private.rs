//! The flows of private networks (TS 33.501 Annexes I and U), and of devices behind a gateway.

use super::error::DemoError;
use super::stage::{Stage, compare_keys};
use crate::generated::nausf_ue_authentication::AuthenticationInfo;
use crate::keys;
use crate::lab::{Method, Subscriber, Ue};

pub(super) async fn anonymous(stage: &Stage<'_>) -> Result<String, DemoError> {
    let ue = stage.lab.ue("nai-device@example.org")?;
    let hide = |info: &mut AuthenticationInfo| {
        info.supi_or_suci = "suci-1-example.org-0-0-0-anonymous".to_owned();
    };
    admit(stage, ue, hide).await
}

pub(super) async fn credentials_holder(stage: &Stage<'_>) -> Result<String, DemoError> {
    admit(stage, stage.lab.ue("nai-user@holder.example.org")?, |_| {}).await
}

pub(super) async fn tunnel(stage: &Stage<'_>) -> Result<String, DemoError> {
    admit(stage, stage.lab.ue("nai-tunnel@holder.example.org")?, |_| {}).await
}

/// The UDM has never heard of this UE.
pub(super) async fn onboarding(stage: &Stage<'_>) -> Result<String, DemoError> {
    let mut ue = Ue::new(Subscriber::new("nai-new@holder.example.org", Method::Aaa));
    ue.tls = Some(stage.lab.pki.supplicant(&ue.subscriber.supi, rustls::DEFAULT_VERSIONS)?);
    admit(stage, ue, |info| info.onboarding_ind = Some(true)).await
}

pub(super) async fn device_with_msk(stage: &Stage<'_>) -> Result<String, DemoError> {
    let mut device = stage.lab.ue("nai-aun3@example.org")?;
    let result = stage.authenticate_with(&mut device, |info| info.aun3_ind = Some(true)).await?;
    let msk = result.msk.ok_or(DemoError::Unexpected("there is no MSK"))?;
    Ok(format!("The device and its gateway hold the same MSK: {}", hex::encode(msk.expose())))
}

async fn admit(
    stage: &Stage<'_>,
    mut ue: Ue,
    adjust: impl FnOnce(&mut AuthenticationInfo),
) -> Result<String, DemoError> {
    let result = stage.authenticate_with(&mut ue, adjust).await?;
    let (Some(supi), Some(given)) = (result.supi, result.k_seaf) else {
        return Err(DemoError::Unexpected("there is no SUPI, or no K_SEAF"));
    };
    let derived = keys::k_seaf(ue.k_ausf()?, &stage.amf().serving_network_name);
    Ok(format!("The UE is {supi}.\n{}", compare_keys("K_SEAF", "AMF", &derived, &given)?))
}
