//! The first step of every method (TS 29.509 5.2.2.2, TS 33.501 6.1.2).

use http::HeaderName;

use super::records::{Run, Ue};
use super::udm::unusable;
use super::{Ausf, NF_TYPE, negotiate};
use crate::config::Core;
use crate::generated::common_data::LinksValueSchema;
use crate::generated::nausf_ue_authentication::*;
use crate::generated::nudm_ueau::{
    self as ueau, AuthenticationInfoRequest, AuthenticationInfoResult,
};
use crate::identity::{NSWO, Network, UeId, is_digits};
use crate::keys::suci::Fields;
use crate::outcome;
use crate::sbi::{Cause, Context, Created, Map, Problem, Receipt, Selection, check_size};
use crate::store::RunId;

/// The schemas set no bounds, but these values are kept for the length of a run. A SUCI of a
/// proprietary scheme may have 3000 octets, in hex (TS 33.501 C.1).
const MAX_SUCI: usize = 8192;
const MAX_SUPI: usize = 1024;
const MAX_GROUP_ID: usize = 256;
const MAX_CAG_IDS: usize = 64;

/// A request for authentication that may go to the UDM.
pub(super) struct Request {
    /// Its `supi` may be a SUCI until the UDM has answered.
    ue: Box<Ue>,
    is_onboarding: bool,
}

impl Ausf {
    pub(super) fn check_request(
        &self,
        info: AuthenticationInfo,
        context: &Context,
    ) -> Result<Request, Problem> {
        check_sizes(&info)?;
        let nswo = info.nswo_ind == Some(true) || info.serving_network_name == NSWO;
        self.authorise(&info.serving_network_name, nswo, context)?;

        if is_digits(&info.supi_or_suci, 5..=15) {
            let evidence = "an AMF has sent an IMSI without `imsi-`, as OpenAirInterface's does";
            self.recognition.suggest(Core::Oai, evidence);
        }

        let name = if nswo { NSWO.to_owned() } else { info.serving_network_name };
        let routing_indicator = routing_indicator(&info.supi_or_suci).or(info.routing_indicator);
        let ue = Box::new(Ue {
            supi: info.supi_or_suci,
            request: AuthenticationInfoRequest {
                resynchronization_info: info.resynchronization_info,
                cell_cag_info: info.cell_cag_info,
                n5gc_ind: info.n5gc_ind,
                nswo_ind: nswo.then_some(true),
                disaster_roaming_ind: info.disaster_roaming_ind,
                ..AuthenticationInfoRequest::new(self.instance_id.clone(), name)
            },
            udm: Selection {
                routing_indicator,
                group_id: info.udm_group_id,
                ..Selection::default()
            },
            akma: None,
            pvs_info: None,
            features: negotiate(info.supported_features.as_deref()),
        });
        Ok(Request { ue, is_onboarding: info.onboarding_ind == Some(true) })
    }

    pub(super) async fn start(
        &self,
        request: Request,
        context: &Context,
    ) -> Result<Created<UeAuthenticationCtx>, Problem> {
        let ue = &request.ue;
        let (result, receipt) = self
            .udm
            .vector(&ue.supi, ue.request.clone(), request.is_onboarding, ue.towards_udm(context))
            .await?;
        let alias = self.aliases().map(|aliases| (aliases, ue.supi.clone()));
        let (id, run, data) = self.challenge(request, result, &receipt)?;

        let auth_ctx_id = self.state.write_id(NF_TYPE, &id);
        let links = match data {
            AuthData::Av5gAka(_) => {
                self.links("5g-aka", context.link(&CONFIRM_5G_AKA, &[&auth_ctx_id]), context)
            }
            _ => self.eap_links(&id, &run, context),
        };
        let rand = match &data {
            AuthData::Av5gAka(challenge) if alias.is_some() => Some(challenge.rand.clone()),
            _ => None,
        };
        let body = UeAuthenticationCtx {
            serving_network_name: Some(run.ue.serving_network_name().to_owned()),
            ..UeAuthenticationCtx::new(data, links, run.method.name().into())
        };
        self.state.begin_run(&id, run).await.inspect_err(|_| self.end_handshake(&id))?;
        if let Some((aliases, suci)) = alias {
            Box::pin(aliases.set(&suci, &id, rand)).await?;
        }
        let location = context.link(&CREATE_UE_AUTHENTICATION, &[]) + "/" + &auth_ctx_id;
        Ok(Created { location, body })
    }

    /// Begins the method that the UDM has chosen.
    fn challenge(
        &self,
        Request { mut ue, is_onboarding }: Request,
        result: AuthenticationInfoResult,
        receipt: &Receipt,
    ) -> Result<(RunId, Box<Run>, AuthData), Problem> {
        ue.supi = supi_of(&ue.supi, result.supi, receipt)?;
        ue.udm.previous = receipt.peer().cloned();
        ue.request.resynchronization_info = None;
        ue.pvs_info = result.pvs_info.filter(|_| is_onboarding);
        ue.akma = (result.akma_ind == Some(true)).then(|| {
            let known = result.routing_id.or(ue.udm.routing_indicator.clone());
            known.unwrap_or_else(|| "0".to_owned())
        });

        let id = run_id(&ue.supi, ue.serving_network_name());
        let (method, data) = match (&result.auth_type, result.authentication_vector) {
            (ueau::AuthType::EapAkaPrime, vector) => self.start_eap_aka(&ue, vector, receipt)?,
            _ if ue.is_nswo() => {
                return Err(unusable(receipt, "it chose another method than EAP-AKA' for NSWO"));
            }
            (ueau::AuthType::FiveGAka, vector) => super::five_g_aka::challenge(vector, receipt)?,
            (ueau::AuthType::EapTls, _) if result.auth_aaa != Some(true) => {
                self.start_eap_tls(&id, &ue)?
            }
            _ => {
                return Err(Cause::AuthenticationRejected
                    .because("the subscriber's method is not supported"));
            }
        };
        Ok((id, Box::new(Run { ue, method }), data))
    }

    pub(super) fn links(
        &self,
        relation: &str,
        href: String,
        context: &Context,
    ) -> Map<LinksValueSchema> {
        super::links::links(relation, href, self.config.link_lists, &self.recognition, context)
    }

    /// Whether two ids are of one network. A network may have several, and its tokens and its
    /// SEPP then name only one of them (TS 33.501 5.9.3.2).
    fn is_same_network(&self, one: &Network, other: &Network) -> bool {
        let has_both = |ids: &[Network]| ids.contains(one) && ids.contains(other);
        one == other
            || has_both(self.home.networks())
            || self.config.equivalent_networks.iter().any(|ids| has_both(ids))
    }

    /// The name must be one that we serve, and the consumer's own if its network is known.
    fn authorise(&self, name: &str, nswo: bool, context: &Context) -> Result<(), Problem> {
        static ORIGIN: HeaderName = HeaderName::from_static("3gpp-sbi-originating-network-id");
        let refuse =
            |detail| Err(Cause::ServingNetworkNotAuthorized.because(detail).with_note(name));
        if nswo && !self.config.nswo {
            return refuse("WLAN offload is switched off");
        }
        let Some(network) = Network::named(name) else {
            return if name == NSWO { Ok(()) } else { refuse("this is not the name of a network") };
        };
        if self.config.serving_networks.as_ref().is_some_and(|served| !served.contains(&network)) {
            return refuse("this serving network is not served here");
        }
        let origin = context
            .known_header(&ORIGIN)
            .map(|value| value.split(';').next().unwrap_or_default().trim().parse::<Network>());
        let origin = origin.transpose().map_err(|_| {
            Cause::OptionalIeIncorrect
                .at(format!("header: {ORIGIN}"), "must be MCC-MNC or MCC-MNC-NID")
        })?;
        let by_token = context.consumer.network.as_ref().and_then(|network| network.parse().ok());
        match [origin, by_token]
            .iter()
            .flatten()
            .all(|consumer| self.is_same_network(consumer, &network))
        {
            true => Ok(()),
            false => refuse("the serving network name is not that of the consumer's network"),
        }
    }

    /// TS 29.509 5.2.2.2.4: the access network vouches for the gateway, and the UDM decides.
    pub(super) async fn admit_gateway(
        &self,
        info: RgAuthenticationInfo,
        context: &Context,
    ) -> Result<Created<RgAuthCtx>, Problem> {
        check_size("/suci", info.suci.len(), MAX_SUCI, Cause::MandatoryIeIncorrect)?;
        let selection = Selection {
            routing_indicator: routing_indicator(&info.suci),
            ue: Some(info.suci.as_str().into()),
            ..Selection::default()
        };
        let towards_udm = context.onward().selecting(selection);
        let (decision, receipt) =
            self.udm.gateway(&info.suci, info.authenticated_ind, towards_udm).await?;

        let body = if decision.auth_ind && info.authenticated_ind {
            let supi = supi_of(&info.suci, decision.supi, &receipt)?;
            outcome::success(NF_TYPE, "FN_RG", &supi);
            RgAuthCtx {
                supi: Some(supi),
                auth_ind: Some(true),
                ..RgAuthCtx::new(AuthResult::AuthenticationSuccess)
            }
        } else {
            outcome::failure(NF_TYPE, "FN_RG", &info.suci, "the gateway needs authentication");
            RgAuthCtx { auth_ind: Some(false), ..RgAuthCtx::new(AuthResult::AuthenticationFailure) }
        };
        // The resource has no methods, so nothing is kept under its id.
        let location = format!(
            "{}/{:032x}",
            context.link(&CREATE_RG_AUTHENTICATION, &[]),
            rand::random::<u128>()
        );
        Ok(Created { location, body })
    }
}

/// A fresh id for the one run that a UE may have in a serving network.
pub(super) fn run_id(supi: &str, serving_network_name: &str) -> RunId {
    RunId::new(supi, &[NF_TYPE, " ", serving_network_name].concat())
}

/// The SUPI of the UE that we asked about, which the UDM must not change.
pub(super) fn supi_of(
    asked: &str,
    answered: Option<String>,
    receipt: &Receipt,
) -> Result<String, Problem> {
    let supi = answered.unwrap_or_else(|| asked.to_owned());
    if supi.starts_with("suci-") || supi.len() > MAX_SUPI {
        return Err(unusable(receipt, "it gave no usable SUPI"));
    }
    // An IMSI is the same with and without its `imsi-`.
    if !asked.starts_with("suci-") && supi != asked && UeId::parse(&supi) != UeId::parse(asked) {
        return Err(unusable(receipt, "it answered for another SUPI"));
    }
    Ok(supi)
}

fn routing_indicator(supi_or_suci: &str) -> Option<String> {
    Fields::of(supi_or_suci).map(|suci| suci.routing_indicator.to_owned())
}

fn check_sizes(info: &AuthenticationInfo) -> Result<(), Problem> {
    let group_id = info.udm_group_id.as_deref().unwrap_or_default();
    if group_id.contains(char::is_control) {
        return Err(
            Cause::OptionalIeIncorrect.at("/udmGroupId", "must not hold control characters")
        );
    }
    let longest = if info.supi_or_suci.starts_with("suci-") { MAX_SUCI } else { MAX_SUPI };
    check_size("/supiOrSuci", info.supi_or_suci.len(), longest, Cause::MandatoryIeIncorrect)?;
    check_size("/udmGroupId", group_id.len(), MAX_GROUP_ID, Cause::OptionalIeIncorrect)?;
    check_size(
        "/cellCagInfo",
        info.cell_cag_info.as_ref().map_or(0, Vec::len),
        MAX_CAG_IDS,
        Cause::OptionalIeIncorrect,
    )
}
