//! The octets of a SoR or UPU container that its MAC covers, from the UDM's JSON.

use crate::config;
use crate::generated::nausf_sor_protection::{
    AccessTech, SorInfo, SteeringContainer, SteeringInfo,
};
use crate::generated::nausf_upu_protection::{UpuData, UpuInfo};
use crate::ids::Slice;
use crate::keys::container::{
    MAX_DATA, MAX_ENTRIES, UpuDataSet, bcd, disaster_roaming, plmn_entry, sor_header,
};
use crate::sbi::{ByteArray, Cause, Problem, check_size};

/// The SoR header as given, or else built (TS 29.509 5.3.2.2.1).
pub(super) fn header(info: &SorInfo, config: &config::Sor) -> Result<u8, Problem> {
    if let Some(ByteArray(given)) = &info.sor_header {
        let [octet] = given[..] else {
            return Err(Cause::OptionalIeIncorrect.at("/sorHeader", "must be one octet"));
        };
        return Ok(octet);
    }
    let is_transparent = info.sor_transparent_info.is_some();
    let built = match &info.steering_container {
        // An empty list means that nothing is to change (TS 29.509 5.3.1).
        Some(SteeringContainer::List(list)) if list.is_empty() && !is_transparent => {
            config.no_change_header
        }
        Some(SteeringContainer::List(_)) => sor_header::PLMN_LIST | sor_header::LIST_PROVIDED,
        Some(_) => config.secured_packet_header,
        // Nothing in opaque data says what kind it is, and a guess would only fail in the UE.
        None if is_transparent => {
            let reason = "is required with sorTransparentInfo";
            return Err(Cause::MandatoryIeMissing.at("/sorHeader", reason));
        }
        None => config.no_change_header,
    };
    Ok(if info.ack_ind { built | sor_header::ACK_REQUESTED } else { built })
}

/// The SoR container from octet 23 on (TS 33.501 A.17).
pub(super) fn steering_data(info: &SorInfo, config: &config::Sor) -> Result<Vec<u8>, Problem> {
    let (pointer, opaque) = match (&info.sor_transparent_info, &info.steering_container) {
        (Some(data), _) => ("/sorTransparentInfo", data),
        (None, Some(SteeringContainer::SecuredPacket(packet))) => ("/steeringContainer", packet),
        (None, Some(SteeringContainer::List(list))) => return plmn_list(list, config),
        (None, None) => return Ok(Vec::new()),
        #[allow(unreachable_patterns, reason = "a later release may add a form")]
        _ => return Err(Cause::OptionalIeIncorrect.at("/steeringContainer", "has an unknown form")),
    };
    check_size(pointer, opaque.len(), MAX_DATA, Cause::OptionalIeIncorrect)?;
    Ok(opaque.to_vec())
}

fn plmn_list(list: &[SteeringInfo], config: &config::Sor) -> Result<Vec<u8>, Problem> {
    check_size("/steeringContainer", list.len(), MAX_ENTRIES, Cause::OptionalIeIncorrect)?;
    let mut data = Vec::new();
    for (index, entry) in list.iter().enumerate() {
        let code = match &entry.access_tech_list {
            Some(technologies) => access_technologies(technologies, config),
            None => Some(config.any_access_code),
        };
        let Some(code) = code else {
            let pointer = format!("/steeringContainer/{index}/accessTechList");
            return Err(Cause::OptionalIeIncorrect.at(pointer, "has a value with no known code"));
        };
        data.extend(plmn_entry(&entry.plmn_id.mcc, &entry.plmn_id.mnc, code));
    }
    Ok(data)
}

/// The access technology identifier of TS 31.102 4.2.5. A code for part of a family is dropped
/// beside the code for all of it, as adding its bits would narrow that.
fn access_technologies(list: &[AccessTech], config: &config::Sor) -> Option<u16> {
    let has_all_eutran = list.contains(&AccessTech::EutranInWbs1ModeAndNbs1Mode);
    let has_all_gsm = list.contains(&AccessTech::GsmAndEcgsmIoT);
    let mut code = 0;
    for technology in list {
        code |= match technology {
            AccessTech::Utran => 0x8000,
            AccessTech::EutranInWbs1ModeAndNbs1Mode => config.eutran_code,
            AccessTech::EutranInWbs1ModeOnly | AccessTech::EutranInNbs1ModeOnly
                if has_all_eutran =>
            {
                0
            }
            AccessTech::EutranInWbs1ModeOnly => 0x6000,
            AccessTech::EutranInNbs1ModeOnly => 0x5000,
            AccessTech::Nr => 0x0800,
            AccessTech::SatelliteNgRan => 0x0400,
            AccessTech::SatelliteEutranInWbs1Mode => 0x0200,
            AccessTech::SatelliteEutranInNbs1Mode => 0x0100,
            AccessTech::GsmAndEcgsmIoT => config.gsm_code,
            AccessTech::GsmWithoutEcgsmIoT | AccessTech::EcgsmIoTOnly if has_all_gsm => 0,
            AccessTech::GsmWithoutEcgsmIoT => 0x0084,
            AccessTech::EcgsmIoTOnly => 0x0088,
            AccessTech::GsmCompact => 0x0040,
            AccessTech::CdmaHrpd => 0x0020,
            AccessTech::Cdma1xRtt => 0x0010,
            _ => return None,
        };
    }
    Some(code)
}

/// The update list (TS 24.501 9.11.3.53A), in the order of the array.
pub(super) fn update_list(info: &UpuInfo) -> Result<Vec<u8>, Problem> {
    if let Some(data) = &info.upu_transparent_info {
        check_size("/upuTransparentInfo", data.len(), MAX_DATA, Cause::OptionalIeIncorrect)?;
        return Ok(data.to_vec());
    }
    if info.upu_data_list.is_empty() {
        return Err(Cause::InvalidMsgFormat.at("/upuDataList", "must have a length of at least 1"));
    }
    let mut list = Vec::new();
    for (index, item) in info.upu_data_list.iter().enumerate() {
        list.extend(data_sets(item, &format!("/upuDataList/{index}"))?);
    }
    check_size("/upuDataList", list.len(), MAX_DATA, Cause::MandatoryIeIncorrect)?;
    Ok(list)
}

/// The data sets of one item, by rising type.
fn data_sets(item: &UpuData, pointer: &str) -> Result<Vec<u8>, Problem> {
    refuse_uncoded(item, pointer)?;
    let mut sets = Vec::new();
    if let Some(packet) = &item.sec_packet {
        UpuDataSet::SecuredPacket.append(&mut sets, packet);
    }
    if let Some(nssai) = &item.default_conf_nssai {
        let pointer = format!("{pointer}/defaultConfNssai");
        check_size(&pointer, nssai.len(), MAX_ENTRIES, Cause::OptionalIeIncorrect)?;
        let mut contents = Vec::new();
        for slice in nssai.iter().filter_map(|it| Slice::new(it.sst, it.sd.as_deref())) {
            let octets = slice.octets();
            contents.push(octets.len() as u8);
            contents.extend(octets);
        }
        UpuDataSet::DefaultConfiguredNssai.append(&mut sets, &contents);
    }
    if item.drei.is_some() || item.aol.is_some() {
        let bit = |flag, bit| if flag == Some(true) { bit } else { 0 };
        let octet = bit(item.drei, disaster_roaming::ENABLED)
            | bit(item.aol, disaster_roaming::VISITED_LISTS_APPLY);
        UpuDataSet::DisasterRoaming.append(&mut sets, &[octet]);
    }
    if let Some(digits) = &item.routing_id {
        UpuDataSet::MeRoutingIndicator.append(&mut sets, &bcd(&format!("{digits:f<4}")));
    }
    if sets.is_empty() {
        return Err(
            Cause::MandatoryIeIncorrect.at(pointer, "holds no parameter that we can encode")
        );
    }
    Ok(sets)
}

/// Refuses a parameter whose octets we do not know. The UDM would send them to the UE, so a MAC
/// without them could only fail there.
fn refuse_uncoded(item: &UpuData, pointer: &str) -> Result<(), Problem> {
    let members = [
        ("dreiEps", item.drei_eps.is_some()),
        ("disasterCondPlmnIds", item.disaster_cond_plmn_ids.is_some()),
    ];
    let Some((name, _)) = members.iter().find(|(_, is_given)| *is_given) else { return Ok(()) };
    let reason = "has no known coding; send upuTransparentInfo";
    Err(Cause::OptionalIeIncorrect.at(format!("{pointer}/{name}"), reason))
}
