//! The flow in which a remote UE connects through a ProSe relay, twice (TS 33.503 6.3.3.3.2).

use super::error::DemoError;
use super::stage::{FIVE_G_AKA_SUPI, Stage};
use crate::lab::RemoteUe;

const RELAY_SERVICE_CODE: u32 = 12345;

pub(super) async fn remote_ue(stage: &Stage<'_>) -> Result<String, DemoError> {
    let mut ue = RemoteUe::new(stage.lab.ue(FIVE_G_AKA_SUPI)?);
    let mut conclusion = String::new();
    for identity in ["SUCI", "CP-PRUK ID"] {
        stage.trace.note("UE", "AMF", format!("{identity}, by a relay"));
        let key = stage.amf().connect_remote_ue(&mut ue, RELAY_SERVICE_CODE).await?;
        stage.trace.note("AMF", "UE", "Nonce_2, by the relay");
        conclusion += &format!("K_NR_ProSe by {identity}: {}\n", hex::encode(key.expose()));
    }
    Ok(conclusion + "Each time the UE derived the key that the relay was given.")
}
