//! The flows in which the AUSF protects a message from the UDM to the UE (TS 33.501 6.14, 6.15).

use super::error::DemoError;
use super::stage::{FIVE_G_AKA_SUPI, Stage, compare_keys};
use crate::generated::common_data::{PlmnId, Snssai};
use crate::generated::nausf_sor_protection::{
    self as sor, AccessTech, SorInfo, SorProtection, SteeringContainer, SteeringInfo,
};
use crate::generated::nausf_upu_protection::{self as upu, UpuData, UpuInfo, UpuProtection};
use crate::keys::Key;
use crate::keys::container::{UPU_ACK_REQUESTED, UpuDataSet, plmn_entry, sor_header};
use crate::lab::Ue;
use crate::sbi::{Context, Secret};

/// The access technology identifier of NG-RAN (TS 31.102 4.2.5).
const NG_RAN: u16 = 0x0800;

pub(super) async fn steering(stage: &Stage<'_>) -> Result<String, DemoError> {
    let mut ue = authenticated_ue(stage).await?;
    let network = SteeringInfo {
        access_tech_list: Some(vec![AccessTech::Nr]),
        ..SteeringInfo::new(PlmnId::new("001".into(), "02".into()))
    };
    let info = SorInfo {
        steering_container: Some(SteeringContainer::List(vec![network])),
        ..SorInfo::new(true)
    };
    let ausf = sor::Client(stage.client("UDM"));
    let reply = ausf.protect_sor(&ue.subscriber.supi, info, &Context::default()).await?;

    let header = sor_header::LIST_PROVIDED | sor_header::PLMN_LIST | sor_header::ACK_REQUESTED;
    let list = plmn_entry("001", "02", NG_RAN);
    let container = container(header, &reply.sor_mac_iausf, &reply.counter_sor, &list)?;
    check_acknowledgement(stage, "SoR-MAC-I_UE", ue.steer(&container)?, reply.sor_xmac_iue)
}

pub(super) async fn parameters_update(stage: &Stage<'_>) -> Result<String, DemoError> {
    let mut ue = authenticated_ue(stage).await?;
    let data = UpuData { default_conf_nssai: Some(vec![Snssai::new(1)]), ..UpuData::default() };
    let info = UpuInfo::new(true, vec![data]);
    let ausf = upu::Client(stage.client("UDM"));
    let reply = ausf.protect_upu(&ue.subscriber.supi, info, &Context::default()).await?;

    let mut list = Vec::new();
    UpuDataSet::DefaultConfiguredNssai.append(&mut list, &[1, 1]);
    let container = container(UPU_ACK_REQUESTED, &reply.upu_mac_iausf, &reply.counter_upu, &list)?;
    check_acknowledgement(stage, "UPU-MAC-I_UE", ue.update(&container)?, reply.upu_xmac_iue)
}

/// A UE that shares a K_AUSF with the AUSF. Its authentication is left out of the ladder.
async fn authenticated_ue(stage: &Stage<'_>) -> Result<Ue, DemoError> {
    let mut ue = stage.lab.ue(FIVE_G_AKA_SUPI)?;
    stage.authenticate(&mut ue).await?;
    stage.trace.take();
    Ok(ue)
}

/// The transparent container that the UDM sends to the UE.
fn container(header: u8, mac: &Secret, counter: &str, data: &[u8]) -> Result<Vec<u8>, DemoError> {
    let mut container = vec![header];
    container.extend(hex::decode(mac.expose())?);
    container.extend(hex::decode(counter)?);
    container.extend(data);
    Ok(container)
}

/// Compares the MAC of the UE's acknowledgement with the one that the AUSF told the UDM to expect.
fn check_acknowledgement(
    stage: &Stage<'_>,
    name: &str,
    given: Option<Key<16>>,
    expected: Option<Secret>,
) -> Result<String, DemoError> {
    stage.trace.note("UDM", "UE", "container, by way of the AMF");
    stage.trace.note("UE", "UE", "checks MAC and counter");
    stage.trace.note("UE", "UDM", "acknowledgement");
    let expected = expected.and_then(|mac| Key::from_hex(mac.expose()));
    match (given, expected) {
        (Some(given), Some(expected)) => compare_keys(name, "UDM", &given, &expected),
        _ => Err(DemoError::Unexpected("there is no acknowledgement")),
    }
}
