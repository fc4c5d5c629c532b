//! The first step of every method (TS 29.509 5.2.2.2, TS 33.501 6.1.2).

use std::sync::Arc;

use super::alias::Aliases;
use super::eap::Eap;
use super::five_g_aka;
use super::links::Links;
use super::records::{Method, Run, Ue, run_id, towards_udm};
use super::request::Request;
use super::udm::{Udm, resolve_supi, unusable};
use crate::generated::nausf_ue_authentication::{
    AuthData, CREATE_UE_AUTHENTICATION, UeAuthenticationCtx,
};
use crate::generated::nudm_ueau::{AuthType, AuthenticationInfoRequest, AuthenticationInfoResult};
use crate::ids::{Supi, SupiOrSuci};
use crate::sbi::{Cause, Context, Created, Problem, Receipt, Selection};
use crate::state::{Clock, Generation, RunId, Runs};

/// A USIM with no routing indicator has this one (TS 23.003 2.2B).
const DEFAULT_ROUTING_INDICATOR: &str = "0";

/// Asks the UDM, and begins a run with the method that it chooses.
pub(super) struct Initiation {
    pub(super) clock: Clock,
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
        let (mut result, receipt) = self.ask_udm(&request, context).await?;
        let supi = resolve_supi(&request.identity, result.supi.take(), &receipt)?;
        let (identity, ue) = describe_ue(request, supi, &mut result, &receipt);
        let id = run_id(&ue.supi, ue.serving_network_name());
        let (method, challenge) = self.challenge(&id, generation, &ue, result, &receipt)?;

        let auth_ctx_id = self.runs.encode_id(&id);
        let links = self.links.next_step(&method, &auth_ctx_id, context);
        let body = UeAuthenticationCtx {
            serving_network_name: Some(ue.serving_network_name().to_owned()),
            ..UeAuthenticationCtx::new(challenge, links, method.name().into())
        };
        if let Err(problem) = self.runs.begin(&id, Box::new(Run { ue, method, generation })).await {
            self.eap.abandon(&id);
            return Err(problem);
        }
        if let Some(aliases) = &self.aliases {
            aliases
                .set(identity.as_str(), &id, generation, rand_of(&body.five_g_auth_data))
                .await?;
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
            _ if ue.is_nswo() => {
                Err(unusable(receipt, "it chose another method than EAP-AKA' for NSWO"))
            }
            AuthType::FiveGAka => five_g_aka::challenge(vector, receipt),
            AuthType::EapTls if result.auth_aaa != Some(true) => {
                self.eap.start_tls(id, generation, ue)
            }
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
    let ue = Ue {
        supi,
        request: AuthenticationInfoRequest { resynchronization_info: None, ..request.for_udm },
        udm: Selection { previous: receipt.peer().cloned(), ..request.udm },
        akma_routing_indicator,
        pvs_info: result.pvs_info.take().filter(|_| request.is_onboarding),
        features: request.features,
    };
    (request.identity, ue)
}

fn rand_of(challenge: &AuthData) -> Option<String> {
    match challenge {
        AuthData::Av5gAka(vector) => Some(vector.rand.clone()),
        _ => None,
    }
}
