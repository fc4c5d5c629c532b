//! The flow in which the UDM loses a result, and the AUSF reports it again (TS 29.503 5.4.2.7).

use std::time::Duration;

use tokio::time::{sleep, timeout};

use super::error::DemoError;
use super::stage::{FIVE_G_AKA_SUPI, Stage};
use crate::generated::nnrf_nf_management::SupiRange;
use crate::generated::nudm_ueau::{CallbackClient, UeauCallbacks};
use crate::generated::nudm_uecm::DataRestorationNotification;
use crate::sbi::Context;

const POLL_INTERVAL: Duration = Duration::from_millis(20);

pub(super) async fn lost_result(stage: &Stage<'_>) -> Result<String, DemoError> {
    let udm = stage.lab.udm();
    stage.authenticate(&mut stage.lab.ue(FIVE_G_AKA_SUPI)?).await?;
    let callback = udm.lose_result(FIVE_G_AKA_SUPI).and_then(|it| it.data_restoration_callback_uri);
    let callback = callback.ok_or(DemoError::Unexpected("the AUSF gave no callback URI"))?;
    stage.trace.note("UDM", "UDM", "loses the result");

    let range = SupiRange { pattern: Some(FIVE_G_AKA_SUPI.into()), ..SupiRange::default() };
    let notification =
        DataRestorationNotification { supi_ranges: Some(vec![range]), ..Default::default() };
    let ausf = CallbackClient(stage.client("UDM"));
    ausf.notify_data_restoration(notification, &Context::default().at(callback)).await?;

    let restored = async {
        while udm.result(FIVE_G_AKA_SUPI).is_none() {
            sleep(POLL_INTERVAL).await;
        }
    };
    if timeout(Duration::from_secs(5), restored).await.is_err() {
        return Err(DemoError::Unexpected("the result was not reported again"));
    }
    // The UDM's answer belongs to this flow's ladder.
    sleep(POLL_INTERVAL).await;
    Ok("The UDM knows again which AUSF holds the UE's key.".into())
}
