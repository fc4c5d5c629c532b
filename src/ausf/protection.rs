//! SoR and UPU protection (TS 29.509 5.3, 5.4; TS 33.501 6.14, 6.15).

use async_trait::async_trait;

use super::Ausf;
use super::records::SecurityContext;
use super::result::no_security_context;
use crate::config;
use crate::generated::nausf_sor_protection::*;
use crate::generated::nausf_upu_protection::*;
use crate::identity::Slice;
use crate::keys::container::{MAX_DATA, MAX_ENTRIES, UpuDataSet, bcd, plmn_entry, sor_header};
use crate::keys::{self, Key};
use crate::sbi::{Cause, Context, Problem, Secret, check_size};
use crate::store::{Counter, name_of};

#[async_trait]
impl SorProtection for Ausf {
    async fn protect_sor(
        &self,
        supi: &str,
        info: SorInfo,
        _: &Context,
    ) -> Result<SorSecurityInfo, Problem> {
        let (header, data) =
            (header(&info, &self.config.sor)?, steering_data(&info, &self.config.sor)?);
        let (k_ausf, counter) = self.next_count(supi, Counter::Sor).await?;
        let mac = keys::sor_mac_i_ausf(&k_ausf, header, counter, &data);
        Ok(SorSecurityInfo {
            sor_xmac_iue: info
                .ack_ind
                .then(|| Secret::hex(keys::sor_mac_i_ue(&k_ausf, counter).expose())),
            ..SorSecurityInfo::new(format!("{counter:04x}"), Secret::hex(mac.expose()))
        })
    }
}

#[async_trait]
impl UpuProtection for Ausf {
    async fn protect_upu(
        &self,
        supi: &str,
        info: UpuInfo,
        _: &Context,
    ) -> Result<UpuSecurityInfo, Problem> {
        let data = update_list(&info)?;
        let (k_ausf, counter) = self.next_count(supi, Counter::Upu).await?;
        let mac = keys::upu_mac_i_ausf(&k_ausf, counter, &data);
        Ok(UpuSecurityInfo {
            upu_xmac_iue: info
                .upu_ack_ind
                .then(|| Secret::hex(keys::upu_mac_i_ue(&k_ausf, counter).expose())),
            ..UpuSecurityInfo::new(format!("{counter:04x}"), Secret::hex(mac.expose()))
        })
    }
}

impl Ausf {
    /// Key and count come from one step of the store, so they always belong together.
    async fn next_count(&self, supi: &str, counter: Counter) -> Result<(Key<32>, u16), Problem> {
        let Some((SecurityContext { k_ausf: Some(k_ausf), .. }, count)) =
            self.state.count(&name_of(supi), counter).await?
        else {
            return Err(no_security_context());
        };
        let wrapped = |_| {
            Cause::CounterWrap.because("the counter is used up until the UE authenticates again")
        };
        Ok((k_ausf, count.try_into().map_err(wrapped)?))
    }
}

/// The header as given, or else built (TS 29.509 5.3.2.2.1).
fn header(info: &SorInfo, config: &config::Sor) -> Result<u8, Problem> {
    let built =
        match (info.sor_header.as_ref().map(|header| &header.0[..]), &info.steering_container) {
            (Some(&[given]), _) => return Ok(given),
            (Some(_), _) => {
                return Err(Cause::OptionalIeIncorrect.at("/sorHeader", "must be one octet"));
            }
            // An empty list means that nothing is to change (TS 29.509 5.3.1).
            (None, Some(SteeringContainer::List(list)))
                if list.is_empty() && info.sor_transparent_info.is_none() =>
            {
                config.no_change_header
            }
            (None, Some(SteeringContainer::List(_))) => {
                sor_header::PLMN_LIST | sor_header::LIST_PROVIDED
            }
            (None, Some(_)) => config.secured_packet_header,
            // Nothing in opaque data says what kind it is, and a guess would only fail in the UE.
            (None, None) if info.sor_transparent_info.is_some() => {
                return Err(Cause::MandatoryIeMissing
                    .at("/sorHeader", "is required with sorTransparentInfo"));
            }
            (None, None) => config.no_change_header,
        };
    Ok(built | if info.ack_ind { sor_header::ACK_REQUESTED } else { 0 })
}

/// The container from octet 23 on (TS 33.501 A.17).
fn steering_data(info: &SorInfo, config: &config::Sor) -> Result<Vec<u8>, Problem> {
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
        let unknown = || {
            Cause::OptionalIeIncorrect.at(
                format!("/steeringContainer/{index}/accessTechList"),
                "has a value with no known code",
            )
        };
        let code = match &entry.access_tech_list {
            Some(technologies) => access_technology(technologies, config).ok_or_else(unknown)?,
            None => config.any_access_code,
        };
        data.extend(plmn_entry(&entry.plmn_id.mcc, &entry.plmn_id.mnc, code));
    }
    Ok(data)
}

/// TS 31.102 4.2.5. A code for part of a family is dropped beside the code for all of it, as
/// adding its bits would narrow that.
fn access_technology(list: &[AccessTech], config: &config::Sor) -> Option<u16> {
    use AccessTech::*;
    let unless = |whole: AccessTech, code: u16| if list.contains(&whole) { 0 } else { code };
    let code = |technology: &AccessTech| {
        Some(match technology {
            Utran => 0x8000,
            EutranInWbs1ModeAndNbs1Mode => config.eutran_code,
            EutranInWbs1ModeOnly => unless(EutranInWbs1ModeAndNbs1Mode, 0x6000),
            EutranInNbs1ModeOnly => unless(EutranInWbs1ModeAndNbs1Mode, 0x5000),
            Nr => 0x0800,
            GsmAndEcgsmIoT => config.gsm_code,
            GsmWithoutEcgsmIoT => unless(GsmAndEcgsmIoT, 0x0084),
            EcgsmIoTOnly => unless(GsmAndEcgsmIoT, 0x0088),
            GsmCompact => 0x0040,
            CdmaHrpd => 0x0020,
            Cdma1xRtt => 0x0010,
            _ => return None,
        })
    };
    list.iter().try_fold(0, |all, technology| Some(all | code(technology)?))
}

/// The update list (TS 24.501 9.11.3.53A): in the order of the array, and by type within an item.
fn update_list(info: &UpuInfo) -> Result<Vec<u8>, Problem> {
    if let Some(data) = &info.upu_transparent_info {
        check_size("/upuTransparentInfo", data.len(), MAX_DATA, Cause::OptionalIeIncorrect)?;
        return Ok(data.to_vec());
    }
    if info.upu_data_list.is_empty() {
        return Err(Cause::InvalidMsgFormat.at("/upuDataList", "must have a length of at least 1"));
    }
    let mut list = Vec::new();
    for (index, item) in info.upu_data_list.iter().enumerate() {
        let before = list.len();
        if let Some(packet) = &item.sec_packet {
            UpuDataSet::SecuredPacket.append(&mut list, packet);
        }
        if let Some(nssai) = &item.default_conf_nssai {
            check_size(
                &format!("/upuDataList/{index}/defaultConfNssai"),
                nssai.len(),
                MAX_ENTRIES,
                Cause::OptionalIeIncorrect,
            )?;
            let slices = nssai
                .iter()
                .filter_map(|snssai| Slice::new(snssai.sst, snssai.sd.as_deref()))
                .map(Slice::octets);
            let contents: Vec<u8> =
                slices.flat_map(|slice| [vec![slice.len() as u8], slice].concat()).collect();
            UpuDataSet::DefaultConfiguredNssai.append(&mut list, &contents);
        }
        if let Some(digits) = &item.routing_id {
            UpuDataSet::MeRoutingIndicator.append(&mut list, &bcd(&format!("{digits:f<4}")));
        }
        if list.len() == before {
            return Err(Cause::MandatoryIeIncorrect
                .at(format!("/upuDataList/{index}"), "holds no parameter that we can encode"));
        }
    }
    check_size("/upuDataList", list.len(), MAX_DATA, Cause::MandatoryIeIncorrect)?;
    Ok(list)
}
