//! The flows in which a server outside the core authorises a UE, and later revokes that.

use std::time::Duration;

use tokio::time::{sleep, timeout};

use super::error::DemoError;
use super::stage::{Stage, await_that};
use crate::generated::common_data::Snssai;
use crate::generated::naf_authentication::NotifyType;
use crate::generated::namf_event_exposure::CREATE_AMF_SUBSCRIPTION;
use crate::lab::{Aaa, Demand, DiameterAaa};

const UE_GPSI: &str = "msisdn-15550100001";
const DRONE_GPSI: &str = "extid-drone1@example.org";

pub(super) async fn slice(stage: &Stage<'_>) -> Result<String, DemoError> {
    let Some(nssaaf) = stage.node.radius_address() else {
        return Err(DemoError::Unexpected("the NSSAAF takes no RADIUS requests"));
    };
    let slice = Snssai::new(1);
    let credentials = ("alice", Aaa::PASSWORD);
    for demand in [Demand::Reauthentication, Demand::Revocation] {
        stage.amf().authenticate_slice(UE_GPSI, slice.clone(), credentials, false).await?;
        stage.lab.aaa()[0].demand(nssaaf, demand, UE_GPSI, &slice).await?;
        await_notification(stage).await?;
    }
    Ok("The UE was admitted to slice 1, authenticated again, and removed from it.".into())
}

pub(super) async fn slice_by_diameter(stage: &Stage<'_>) -> Result<String, DemoError> {
    let server = &stage.lab.diameter;
    let slice = Snssai::new(DiameterAaa::SST);
    for demand in [Demand::Reauthentication, Demand::Revocation] {
        stage
            .amf()
            .authenticate_slice(UE_GPSI, slice.clone(), ("alice", Aaa::PASSWORD), false)
            .await?;
        server.demand(demand, UE_GPSI, None).await?;
        await_notification(stage).await?;
    }
    let ended = async {
        while server.has_session_of(UE_GPSI) {
            sleep(Duration::from_millis(20)).await;
        }
    };
    let no_end = |_| DemoError::Unexpected("the NSSAAF did not end the session");
    timeout(Duration::from_secs(5), ended).await.map_err(no_end)?;
    Ok("One Diameter session admitted the UE, authenticated it again, and was aborted.".into())
}

pub(super) async fn drone(stage: &Stage<'_>) -> Result<String, DemoError> {
    stage.amf().authenticate_uav(DRONE_GPSI, "lab-0001", |_| {}).await?;
    let is_watched = || stage.lab.events.is_watched(DRONE_GPSI);
    if !CREATE_AMF_SUBSCRIPTION.is_absent {
        await_that(is_watched, "the UAS-NF did not subscribe at the AMF").await?;
    }
    stage.lab.uss().notify(stage.client("USS"), DRONE_GPSI, NotifyType::Revoke).await?;
    await_notification(stage).await?;
    await_that(|| !is_watched(), "the UAS-NF did not unsubscribe").await?;
    Ok("The USS authorised the UAV in two rounds, and its revocation reached the AMF.".into())
}

async fn await_notification(stage: &Stage<'_>) -> Result<(), DemoError> {
    if timeout(Duration::from_secs(5), stage.lab.notification()).await.is_err() {
        return Err(DemoError::Unexpected("the AMF was not notified"));
    }
    // The AMF has yet to answer, and its 204 belongs to this flow's ladder.
    sleep(Duration::from_millis(20)).await;
    Ok(())
}
