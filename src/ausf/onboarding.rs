//! Onboarding through a default credentials server that is an AAA server (TS 33.501 I.9.2.3).
//!
//! No UDM knows such a UE, so the settings decide in its place.

use super::request::Request;
use crate::config;
use crate::generated::nudm_ueau::{AuthType, AuthenticationInfoResult};
use crate::ids::{Nai, SupiOrSuci};
use crate::keys::suci::{Fields, Suci};
use crate::sbi::{Cause, Problem};

pub(super) struct Onboarding(pub(super) Vec<config::Dcs>);

impl Onboarding {
    /// What stands for the UDM's answer, if the UE is onboarding in the realm of one of the servers.
    pub(super) fn decide(
        &self,
        request: &Request,
    ) -> Result<Option<AuthenticationInfoResult>, Problem> {
        if !request.is_onboarding || request.for_udm.nswo_ind == Some(true) {
            return Ok(None);
        }
        let realm = match &request.identity {
            SupiOrSuci::Supi(supi) => Nai::of_supi(supi.as_str()).map(|nai| nai.realm),
            SupiOrSuci::Suci(suci) => Fields::of(suci).and_then(|fields| fields.realm()),
        };
        let is_its_server =
            |dcs: &&config::Dcs| realm.is_some_and(|realm| realm.eq_ignore_ascii_case(&dcs.realm));
        let Some(dcs) = self.0.iter().find(is_its_server) else { return Ok(None) };
        let auth_type = if dcs.ttls { AuthType::EapTtls } else { AuthType::None };
        Ok(Some(AuthenticationInfoResult {
            supi: Some(clear_supi(&request.identity)?),
            auth_aaa: Some(!dcs.ttls),
            ..AuthenticationInfoResult::new(auth_type)
        }))
    }
}

/// Only a UDM has the keys of a concealed identity.
fn clear_supi(identity: &SupiOrSuci) -> Result<String, Problem> {
    let SupiOrSuci::Suci(suci) = identity else { return Ok(identity.as_str().to_owned()) };
    Suci::parse(suci).and_then(|suci| suci.reveal(&[]).ok()).ok_or_else(|| {
        let detail = "onboarding in this realm takes only a SUCI of the null scheme";
        Cause::UnsupportedProtectionScheme.because(detail)
    })
}
