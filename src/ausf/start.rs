//! The first step of every method (TS 29.509 5.2.2.2, TS 33.501 6.1.2).

use std::sync::Arc;

use super::alias::Aliases;
use super::eap::Eap;
use super::five_g_aka;
use super::links::Links;
use super::onboarding::Onboarding;
use super::records::{Method, Run, Ue, anonymous_run_id, run_id, towards_udm};
use super::request::Request;
use super::udm::{Udm, resolve_supi, unusable};
use crate::eap::{Packet, method};
use crate::edition;
use crate::generated::nausf_ue_authentication::{
    AuthData, CREATE_UE_AUTHENTICATION, UeAuthenticationCtx,
};
use crate::generated::nudm_ueau::{AuthType, AuthenticationInfoRequest, AuthenticationInfoResult};
use crate::ids::{Nai, Supi, SupiOrSuci};
use crate::sbi::{ByteArray, Cause, Context, Created, Nullable, Problem, Receipt, Selection};
use crate::state::{Clock, Generation, RunId, Runs};

/// A USIM with no routing indicator has this one (TS 23.003 2.2B).
pub(super) const DEFAULT_ROUTING_INDICATOR: &str = "0";

/// Asks the UDM, and begins a run with the method that it chooses.
pub(super) struct Initiation {
    pub(super) clock: Clock,
    pub(super) onboarding: Onboarding,
    pub(super) udm: Udm,
    pub(super) runs: Runs<Run>,
    pub(super) eap: Arc<Eap>,
    pub(super) links: Links,
    pub(super) aliases: Option<Arc<Aliases>>,
}

impl Initiation {
    pub(super) async fn start(
        &self,
        request: Request,
        context: &Context,
    ) -> Result<Created<UeAuthenticationCtx>, Problem> {
        let generation = self.clock.next();
        let decided = self.onboarding.decide(&request)?;
        let has_no_udm = decided.is_some();
        let (mut result, receipt) = match decided {
            Some(result) => (result, Receipt::default()),
            None => self.ask_udm(&request, context).await?,
        };
        let supi = resolve_supi(&request.identity, result.supi.take(), &receipt)?;
        let (identity, ue) = describe_ue(request, supi, &mut result, &receipt);
        let ue = Ue { has_no_udm, ..ue };
        check_edition(&ue)?;
        let id = if ue.is_anonymous {
            anonymous_run_id(ue.serving_network_name())
        } else {
            run_id(&ue.supi, ue.serving_network_name())
        };
        let (method, challenge) = if result.auth_aaa == Some(true) {
            Box::pin(self.eap.start_aaa(&ue, context)).await?
        } else {
            if let (AuthType::EapTls | AuthType::EapTtls, Some(handshakes)) =
                (&result.auth_type, &self.eap.handshakes)
            {
                Box::pin(handshakes.pinned.may_begin()).await;
            }
            self.challenge(&id, generation, &ue, result, &receipt)?
        };

        let auth_ctx_id = self.runs.encode_id(&id);
        let links = self.links.next_step(&method, &auth_ctx_id, context);
        let auth_type = auth_type(&method, &challenge);
        let body = UeAuthenticationCtx {
            serving_network_name: Some(ue.serving_network_name().to_owned()),
            ..UeAuthenticationCtx::new(challenge, links, auth_type.into())
        };
        if let Err(problem) = self.runs.begin(&id, Box::new(Run { ue, method, generation })).await {
            self.eap.abandon(&id);
            return Err(problem);
        }
        if let Some(aliases) = &self.aliases {
            let rand = rand_of(&body.five_g_auth_data);
            Box::pin(aliases.set(identity.as_str(), &id, generation, rand)).await?;
        }
        let location = context.link(&CREATE_UE_AUTHENTICATION, &[]) + "/" + &auth_ctx_id;
        Ok(Created { location, body })
    }

    async fn ask_udm(
        &self,
        request: &Request,
        context: &Context,
    ) -> Result<(AuthenticationInfoResult, Receipt), Problem> {
        let identity = request.identity.as_str();
        let name = &request.for_udm.serving_network_name;
        let context = towards_udm(&request.udm, identity, name, context);
        self.udm.vector(identity, request.for_udm.clone(), request.is_onboarding, context).await
    }

    /// Begins the method that the UDM has chosen.
    fn challenge(
        &self,
        id: &RunId,
        generation: Generation,
        ue: &Ue,
        result: AuthenticationInfoResult,
        receipt: &Receipt,
    ) -> Result<(Method, AuthData), Problem> {
        let vector = result.authentication_vector;
        match result.auth_type {
            AuthType::EapAkaPrime => self.eap.start_aka(ue, vector, receipt),
            AuthType::FiveGAka if ue.is_nswo() || ue.takes_msk => {
                Err(unusable(receipt, "it chose 5G-AKA, which makes no MSK"))
            }
            AuthType::FiveGAka => five_g_aka::challenge(vector, receipt),
            AuthType::EapTls => self.eap.start_tls(id, generation, ue),
            AuthType::EapTtls => self.eap.start_ttls(id, generation),
            _ => {
                Err(Cause::AuthenticationRejected
                    .because("the subscriber's method is not supported"))
            }
        }
    }
}

/// Joins what the AMF and the UDM have said. The identity that the AMF gave is handed back.
fn describe_ue(
    request: Request,
    supi: Supi,
    result: &mut AuthenticationInfoResult,
    receipt: &Receipt,
) -> (SupiOrSuci, Ue) {
    let mut akma_routing_indicator = None;
    if result.akma_ind == Some(true) {
        let known = result.routing_id.take().or_else(|| request.udm.routing_indicator.clone());
        akma_routing_indicator = known.or_else(|| Some(DEFAULT_ROUTING_INDICATOR.to_owned()));
    }
    // A vector is one subscriber's, whatever that is called.
    let has_vector = result.auth_aaa != Some(true)
        && matches!(result.auth_type, AuthType::FiveGAka | AuthType::EapAkaPrime);
    let ue = Ue {
        is_anonymous: !has_vector && Nai::of_supi(supi.as_str()).is_some_and(Nai::is_anonymous),
        takes_msk: result.msk_ind == Some(true),
        is_onboarding: request.is_onboarding,
        has_no_udm: false,
        follows_resynchronisation: request.for_udm.resynchronization_info.is_some(),
        supi,
        request: AuthenticationInfoRequest { resynchronization_info: None, ..request.for_udm },
        udm: Selection { previous: receipt.peer().cloned(), ..request.udm },
        akma_routing_indicator,
        pvs_info: result.pvs_info.take().filter(|_| request.is_onboarding),
        features: request.features,
    };
    (request.identity, ue)
}

/// Refuses what the UDM can decide in this edition, but we cannot carry through.
fn check_edition(ue: &Ue) -> Result<(), Problem> {
    let is_anonymous_offload = ue.is_anonymous && ue.is_nswo();
    if (ue.takes_msk && !edition::AUN3) || (is_anonymous_offload && !edition::ANONYMOUS_NSWO) {
        let detail = "the subscriber's method is not supported in this release";
        return Err(Cause::AuthenticationRejected.because(detail));
    }
    Ok(())
}

/// The method's name for the AMF, whose API has none for a method that an AAA server chooses. It
/// is told the one that the server offers first, or else EAP-TLS, as it relays them all alike.
fn auth_type(method: &Method, challenge: &AuthData) -> &'static str {
    let (Method::Aaa(_), AuthData::EapPayload(Nullable::Present(ByteArray(request)))) =
        (method, challenge)
    else {
        return method.name();
    };
    match Packet::parse(request).map(|packet| packet.method) {
        Some(method::AKA_PRIME) => AuthType::EapAkaPrime.as_str(),
        Some(method::TTLS) => AuthType::EapTtls.as_str(),
        _ => AuthType::EapTls.as_str(),
    }
}

fn rand_of(challenge: &AuthData) -> Option<String> {
    match challenge {
        AuthData::Av5gAka(vector) => Some(vector.rand.clone()),
        _ => None,
    }
}
