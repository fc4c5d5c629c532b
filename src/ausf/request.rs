//! Checks the AMF's first request, before anything is asked of the UDM.

use std::sync::Arc;

use super::features::negotiate;
use super::networks::ServingNetworks;
use crate::config::Core;
use crate::edition;
use crate::function::incorrect;
use crate::generated::nausf_ue_authentication::AuthenticationInfo;
use crate::generated::nudm_ueau::AuthenticationInfoRequest;
use crate::ids::{NSWO, SupiOrSuci, is_digits};
use crate::keys::suci::Fields;
use crate::peers::Recognition;
use crate::sbi::{Cause, Context, Problem, Selection, check_size};

/// The schemas set no bounds, but these values are kept for the length of a run.
const MAX_GROUP_ID: usize = 256;
const MAX_CAG_IDS: usize = 64;

/// A request for authentication that may go to the UDM.
pub(super) struct Request {
    pub(super) identity: SupiOrSuci,
    pub(super) for_udm: AuthenticationInfoRequest,
    pub(super) udm: Selection,
    pub(super) features: Option<String>,
    pub(super) is_onboarding: bool,
}

pub(super) struct RequestCheck {
    pub(super) instance_id: String,
    pub(super) networks: ServingNetworks,
    pub(super) recognition: Arc<Recognition>,
}

impl RequestCheck {
    pub(super) fn check(
        &self,
        info: AuthenticationInfo,
        context: &Context,
    ) -> Result<Request, Problem> {
        check_edition(&info)?;
        let identity = SupiOrSuci::parse(info.supi_or_suci).map_err(incorrect("/supiOrSuci"))?;
        check_group_id(info.udm_group_id.as_deref().unwrap_or_default())?;
        let cag_ids = info.cell_cag_info.as_ref().map_or(0, Vec::len);
        check_size("/cellCagInfo", cag_ids, MAX_CAG_IDS, Cause::OptionalIeIncorrect)?;

        let is_nswo = info.nswo_ind == Some(true) || info.serving_network_name == NSWO;
        if info.disaster_roaming_ind == Some(true) && !is_nswo {
            self.networks.authorise_in_disaster(&info.serving_network_name, context)?;
        } else {
            self.networks.authorise(&info.serving_network_name, is_nswo, context)?;
        }
        if is_digits(identity.as_str(), 5..=15) {
            let evidence = "an AMF has sent an IMSI without `imsi-`, as OpenAirInterface's does";
            self.recognition.suggest(Core::Oai, evidence);
        }

        let name = if is_nswo { NSWO.to_owned() } else { info.serving_network_name };
        Ok(Request {
            for_udm: AuthenticationInfoRequest {
                resynchronization_info: info.resynchronization_info,
                cell_cag_info: info.cell_cag_info,
                n5gc_ind: info.n5gc_ind,
                aun3_ind: info.aun3_ind,
                nswo_ind: is_nswo.then_some(true),
                disaster_roaming_ind: info.disaster_roaming_ind,
                ..AuthenticationInfoRequest::new(self.instance_id.clone(), name)
            },
            udm: Selection {
                routing_indicator: routing_indicator(&identity).or(info.routing_indicator),
                group_id: info.udm_group_id,
                ..Selection::default()
            },
            identity,
            features: negotiate(info.supported_features.as_deref()),
            is_onboarding: info.onboarding_ind == Some(true),
        })
    }
}

pub(super) fn routing_indicator(identity: &SupiOrSuci) -> Option<String> {
    let SupiOrSuci::Suci(suci) = identity else { return None };
    Some(Fields::of(suci)?.routing_indicator.to_owned())
}

/// Refuses what the AMF can ask in this edition, but we cannot carry through. The UDM would
/// otherwise decide on another request than the AMF's.
fn check_edition(info: &AuthenticationInfo) -> Result<(), Problem> {
    let features = [
        ("/cellCagInfo", info.cell_cag_info.is_some(), edition::CAG),
        ("/n5gcInd", info.n5gc_ind == Some(true), edition::N5GC),
        ("/aun3Ind", info.aun3_ind == Some(true), edition::AUN3),
        ("/disasterRoamingInd", info.disaster_roaming_ind == Some(true), edition::DISASTER_ROAMING),
        ("/onboardingInd", info.onboarding_ind == Some(true), edition::ONBOARDING),
    ];
    for (pointer, is_asked, is_possible) in features {
        if is_asked && !is_possible {
            return Err(Cause::OptionalIeIncorrect.at(pointer, "is not supported in this release"));
        }
    }
    Ok(())
}

/// The group id goes into a header towards an SCP.
fn check_group_id(id: &str) -> Result<(), Problem> {
    let cause = Cause::OptionalIeIncorrect;
    if id.contains(char::is_control) {
        return Err(cause.at("/udmGroupId", "must not hold control characters"));
    }
    check_size("/udmGroupId", id.len(), MAX_GROUP_ID, cause)
}
