//! Fixed gateways without 5G credentials (TS 29.509 5.2.2.2.4).

use super::records::NF_TYPE;
use super::request::routing_indicator;
use super::udm::{Udm, resolve_supi};
use crate::function::incorrect;
use crate::generated::nausf_ue_authentication::{
    AuthResult, CREATE_RG_AUTHENTICATION, RgAuthCtx, RgAuthenticationInfo,
};
use crate::ids::SupiOrSuci;
use crate::sbi::{Context, Created, Problem, Selection};
use crate::state::outcome::{Opening, Outcome, Peer, Subject};

const METHOD: &str = "FN_RG";

pub(super) struct Gateways {
    pub(super) udm: Udm,
}

impl Gateways {
    /// The access network vouches for the gateway, and the UDM decides whether that is enough.
    pub(super) async fn admit(
        &self,
        info: RgAuthenticationInfo,
        context: &Context,
    ) -> Result<Created<RgAuthCtx>, Problem> {
        let subject = Subject {
            nf_type: NF_TYPE,
            method: METHOD,
            subscriber: &info.suci,
            network: "",
            peer: Peer::Consumer(context.consumer.address),
        };
        let opening = Opening::of(subject);
        opening.close(self.decide(&info, subject, context).await)
    }

    async fn decide(
        &self,
        info: &RgAuthenticationInfo,
        subject: Subject<'_>,
        context: &Context,
    ) -> Result<Created<RgAuthCtx>, Problem> {
        let identity = SupiOrSuci::parse(info.suci.clone()).map_err(incorrect("/suci"))?;
        let selection = Selection {
            routing_indicator: routing_indicator(&identity),
            ue: Some(identity.as_str().into()),
            ..Selection::default()
        };
        let towards_udm = context.onward().selecting(selection);
        let (decision, receipt) =
            self.udm.gateway(identity.as_str(), info.authenticated_ind, towards_udm).await?;

        let body = if decision.auth_ind && info.authenticated_ind {
            let supi = resolve_supi(&identity, decision.supi, &receipt)?;
            Subject { subscriber: supi.as_str(), ..subject }.succeeds();
            RgAuthCtx {
                supi: Some(supi.into()),
                auth_ind: Some(true),
                ..RgAuthCtx::new(AuthResult::AuthenticationSuccess)
            }
        } else {
            subject.fails(Outcome::Refused, "the gateway needs authentication");
            RgAuthCtx { auth_ind: Some(false), ..RgAuthCtx::new(AuthResult::AuthenticationFailure) }
        };
        // The resource has no methods, so nothing is kept under its id.
        let id: u128 = rand::random();
        let location = format!("{}/{id:032x}", context.link(&CREATE_RG_AUTHENTICATION, &[]));
        Ok(Created { location, body })
    }
}
