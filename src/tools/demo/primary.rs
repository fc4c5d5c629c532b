//! The flows of primary authentication (TS 33.501 6.1), and of its end.

use super::error::DemoError;
use super::stage::{FIVE_G_AKA_SUPI, Stage, compare_keys};
use crate::generated::nausf_sor_protection::{self as sor, SorInfo, SorProtection};
use crate::generated::nausf_ue_authentication::{
    self as nausf, DeregistrationInfo, RgAuthenticationInfo, UeAuthentication,
};
use crate::keys;
use crate::keys::suci::Profile;
use crate::lab::Ue;
use crate::sbi::{Cause, Context};

const EAP_AKA_SUPI: &str = "imsi-001010000000002";
const EAP_TLS_SUPI: &str = "imsi-001010000000003";

pub(super) async fn five_g_aka(stage: &Stage<'_>) -> Result<String, DemoError> {
    let mut ue = stage.lab.ue(FIVE_G_AKA_SUPI)?;
    ue.profile = Some(Profile::A);
    agree_on_k_seaf(stage, ue).await
}

pub(super) async fn resynchronisation(stage: &Stage<'_>) -> Result<String, DemoError> {
    let mut ue = stage.lab.ue(FIVE_G_AKA_SUPI)?;
    // This is far ahead of the UDM's sequence number.
    ue.sqn = 0xff9b_b4d0_b607;
    agree_on_k_seaf(stage, ue).await
}

pub(super) async fn eap_aka(stage: &Stage<'_>) -> Result<String, DemoError> {
    agree_on_k_seaf(stage, stage.lab.ue(EAP_AKA_SUPI)?).await
}

pub(super) async fn eap_tls(stage: &Stage<'_>) -> Result<String, DemoError> {
    agree_on_k_seaf(stage, stage.lab.ue(EAP_TLS_SUPI)?).await
}

async fn agree_on_k_seaf(stage: &Stage<'_>, mut ue: Ue) -> Result<String, DemoError> {
    let result = stage.authenticate(&mut ue).await?;
    let given = result.k_seaf.ok_or(DemoError::Unexpected("there is no K_SEAF"))?;
    let derived = keys::k_seaf(ue.k_ausf()?, &stage.amf().serving_network_name);
    compare_keys("K_SEAF", "AMF", &derived, &given)
}

pub(super) async fn device_without_keys(stage: &Stage<'_>) -> Result<String, DemoError> {
    let mut device = stage.lab.ue("nai-device@example.org")?;
    let result = stage.authenticate_with(&mut device, |info| info.n5gc_ind = Some(true)).await?;
    match (result.supi, result.k_seaf) {
        (Some(supi), None) => Ok(format!("{supi} is admitted, and no 5G key was made.")),
        _ => Err(DemoError::Unexpected("the device got a K_SEAF, or no SUPI")),
    }
}

pub(super) async fn wlan_offload(stage: &Stage<'_>) -> Result<String, DemoError> {
    let mut ue = stage.lab.ue(EAP_AKA_SUPI)?;
    let result = stage.authenticate_with(&mut ue, |info| info.nswo_ind = Some(true)).await?;
    let msk = result.msk.ok_or(DemoError::Unexpected("there is no MSK"))?;
    Ok(format!("The UE and the WLAN hold the same MSK: {}", hex::encode(msk.expose())))
}

pub(super) async fn gateway(stage: &Stage<'_>) -> Result<String, DemoError> {
    let suci = stage.lab.ue("gli-line1@example.org")?.suci()?;
    let info = RgAuthenticationInfo::new(true, suci);
    let ausf = nausf::Client(stage.client("AMF"));
    let created = ausf.create_rg_authentication(info, &Context::default()).await?;
    let supi = created.body.supi.ok_or(DemoError::Unexpected("the gateway was refused"))?;
    Ok(format!("{supi} is admitted."))
}

pub(super) async fn deregistration(stage: &Stage<'_>) -> Result<String, DemoError> {
    let mut ue = stage.lab.ue(FIVE_G_AKA_SUPI)?;
    let context = Context::default();

    // The AMF removes the result of one authentication.
    let link = stage.authenticate(&mut ue).await?.link;
    let ausf = nausf::Client(stage.client("AMF"));
    ausf.delete_5g_aka_result("-", &Context::default().at(link)).await?;

    // The UDM has the key of another one cleared.
    stage.authenticate(&mut ue).await?;
    let ausf = nausf::Client(stage.client("UDM"));
    ausf.deregister(DeregistrationInfo::new(FIVE_G_AKA_SUPI.into()), &context).await?;

    // Steering needs K_AUSF, so it shows whether the key is gone.
    let ausf = sor::Client(stage.client("UDM"));
    match ausf.protect_sor(FIVE_G_AKA_SUPI, SorInfo::new(false), &context).await {
        Err(problem) if problem.is(Cause::ContextNotFound) => Ok("K_AUSF is gone.".into()),
        _ => Err(DemoError::Unexpected("K_AUSF is still there")),
    }
}
