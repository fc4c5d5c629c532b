//! Everyone whom a replica calls: the UDM, the NRF, a remote AAnF, the AAA server, the USS, and the
//! AMFs and SMFs that take notifications.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use tokio::time::Instant;

use super::flaw::Flaw;
use super::history::{Label, Link, Session, Verdict};
use super::holder::Holder;
use super::model::{RequestId, Subject};
use super::names::{
    self, AMF_IDS, GPSIS, ROUTING_INDICATOR, SERVING_NETWORKS, SLICE, SUPIS, number,
};
use super::network::Port;
use crate::eap::{self, Code, method};
use crate::function::Services;
use crate::generated::common_data::{Guami, PlmnIdNid};
use crate::generated::naanf_akma::{Akma, AkmaKeyInfo, CtxRemove};
use crate::generated::naf_authentication::{self as naf, UssAuthentication};
use crate::generated::nnef_akma::{AkmaAfKeyData, AkmaAfKeyRequest};
use crate::generated::nnef_authentication::{
    AuthNotification, NotifType, UavAuthenticationCallbacks,
};
use crate::generated::nnrf_nf_management::NotificationType;
use crate::generated::nnssaaf_aiw::Aiw;
use crate::generated::nnssaaf_nssaa::{
    NssaaCallbacks, SliceAuthReauthNotification, SliceAuthRevocNotification,
};
use crate::generated::npanf_prose_key::{ProseContextInfo, ProseKey};
use crate::generated::nudm_sdm::{IdTranslationResult, Sdm};
use crate::generated::nudm_ueau::{
    AuthEvent, AuthType, AuthenticationInfoRequest, AuthenticationInfoResult, AuthenticationVector,
    Av5GHeAka, AvEapAkaPrime, AvType, ProSeAuthenticationInfoRequest,
    ProSeAuthenticationInfoResult, Ueau,
};
use crate::generated::nudm_uecm::{Amf3GppAccessRegistration, AmfNon3GppAccessRegistration, Uecm};
use crate::ids::{Network, Slice};
use crate::nssaaf::{self, Answer, Conversation, EapRelay, Grant, Response};
use crate::peers::AmfDirectory;
use crate::sbi::{Cause, Context, Created, Problem, Related, Secret};

/// The UE's right answer to the AAA server's challenge.
pub(super) const PASSWORD: &[u8] = b"right";

/// What the USS knows of each run, which it tells by the UAV's ID.
#[derive(Default)]
pub(super) struct Uss {
    pub(super) verdicts: BTreeMap<Label, Verdict>,
    pub(super) correlation_ids: BTreeMap<Label, String>,
}

pub(super) struct Neighbours {
    pub(super) port: Port,
    pub(super) uss: Arc<Mutex<Uss>>,
}

impl Neighbours {
    pub(super) fn provide(self, services: &mut Services) {
        services.provide::<dyn Aiw>(Arc::new(Holder(self.port.clone())));
        let neighbours = Arc::new(self);
        services.provide::<dyn Ueau>(neighbours.clone());
        services.provide::<dyn ProseKey>(neighbours.clone());
        services.provide::<dyn Uecm>(neighbours.clone());
        services.provide::<dyn Sdm>(neighbours.clone());
        services.provide::<dyn AmfDirectory>(neighbours.clone());
        services.provide::<dyn EapRelay>(neighbours.clone());
        services.provide::<dyn UssAuthentication>(neighbours.clone());
        services.provide::<dyn NssaaCallbacks>(neighbours.clone());
        services.provide::<dyn UavAuthenticationCallbacks>(neighbours);
    }

    /// A consumer that no longer serves the subject answers 404.
    async fn notify(
        &self,
        subject: Subject,
        revokes: bool,
        notice: Option<RequestId>,
        context: &Context,
    ) -> Result<(), Problem> {
        let (_, amf) = names::consumer_at(context.uri().unwrap());
        let network = self.port.network.clone();
        let what = if revokes { "revocation" } else { "notification" };
        let left = Instant::now();
        let answer = move || {
            let is_taken = network.model().notify(subject, amf, revokes, notice, left);
            network.note(format_args!("{what} for {subject:?} at {amf}; taken: {is_taken}"));
            if is_taken { Ok(()) } else { Err(Cause::ContextNotFound.into()) }
        };
        self.port.call(Link::Consumer, what, context, answer).await
    }
}

#[async_trait]
impl Ueau for Neighbours {
    /// The AMF names the run as a CAG id, which the AUSF passes on. The vector follows from that.
    async fn generate_auth_data(
        &self,
        _: &str,
        request: AuthenticationInfoRequest,
        context: &Context,
    ) -> Result<AuthenticationInfoResult, Problem> {
        let run: Label = request.cell_cag_info.unwrap()[0].parse().unwrap();
        let has_akma = self.port.network.model().has_akma(run);
        let is_anonymous = self.port.network.model().is_anonymous(run);
        let answer = move || {
            let k_ausf = Secret::hex(names::k_ausf(run).expose());
            let xres_star = Secret::hex(names::res_star(run));
            let zeros = || "00".repeat(16);
            let vector = Av5GHeAka::new(zeros(), AvType::FiveGHeAka, k_ausf, zeros(), xres_star);
            Ok(AuthenticationInfoResult {
                authentication_vector: Some(AuthenticationVector::Av5GHeAka(vector)),
                akma_ind: Some(has_akma),
                auth_aaa: Some(is_anonymous),
                routing_id: Some(ROUTING_INDICATOR.to_owned()),
                ..AuthenticationInfoResult::new(AuthType::FiveGAka)
            })
        };
        self.port.call(Link::Udm, "vector", context, answer).await
    }

    /// The relay service code names the run.
    async fn generate_prose_av(
        &self,
        _: &str,
        request: ProSeAuthenticationInfoRequest,
        context: &Context,
    ) -> Result<ProSeAuthenticationInfoResult, Problem> {
        let run = request.relay_service_code as Label;
        let answer = move || {
            let key = || Secret::hex(names::ck_and_ik(run).expose());
            let zeros = || "00".repeat(16);
            let xres = Secret::hex(names::res_star(run));
            let vector =
                AvEapAkaPrime::new(zeros(), AvType::EapAkaPrime, key(), key(), zeros(), xres);
            Ok(ProSeAuthenticationInfoResult {
                prose_authentication_vectors: Some(vec![vector]),
                ..ProSeAuthenticationInfoResult::new(AuthType::EapAkaPrime)
            })
        };
        self.port.call(Link::Udm, "ProSe vector", context, answer).await
    }

    async fn confirm_auth(
        &self,
        supi: &str,
        event: AuthEvent,
        context: &Context,
    ) -> Result<Created<AuthEvent>, Problem> {
        self.port.while_alive().await;
        let subject = Subject::Primary(number(&SUPIS, supi));
        let is_repeated = event.udr_restart_ind == Some(true);
        let network = self.port.network.clone();
        if event.success && !is_repeated {
            network.model().relayed(subject);
        }
        let location = || "http://udm.invalid/auth-events/1".to_owned();
        let answer = move || {
            if is_repeated {
                let place = number(&SERVING_NETWORKS, &event.serving_network_name);
                network.model().restored(subject, place);
            }
            Ok(Created { location: location(), body: event.clone() })
        };
        self.port.call(Link::Udm, "report", context, answer).await
    }

    async fn delete_auth(
        &self,
        _: &str,
        _: &str,
        _: AuthEvent,
        context: &Context,
    ) -> Result<(), Problem> {
        self.port.call(Link::Udm, "withdrawal", context, || Ok(())).await
    }
}

#[async_trait]
impl ProseKey for Neighbours {
    async fn register_prose_key(
        &self,
        info: ProseContextInfo,
        context: &Context,
    ) -> Result<(), Problem> {
        self.port.while_alive().await;
        self.port.network.model().relayed(Subject::Prose(number(&SUPIS, &info.supi)));
        self.port.call(Link::Panf, "CP-PRUK", context, || Ok(())).await
    }
}

#[async_trait]
impl Uecm for Neighbours {
    async fn get_3gpp_registration(
        &self,
        gpsi: &str,
        context: &Context,
    ) -> Result<Amf3GppAccessRegistration, Problem> {
        let ue = number(&GPSIS, gpsi);
        let network = self.port.network.clone();
        let answer = move || {
            let amf = AMF_IDS[network.model().serving_amf(ue)].to_owned();
            let guami = Guami::new("000000".into(), PlmnIdNid::new("001".into(), "01".into()));
            Ok(Amf3GppAccessRegistration {
                supi: Some(SUPIS[ue].to_owned()),
                ..Amf3GppAccessRegistration::new(amf, String::new(), guami, "NR".into())
            })
        };
        self.port.call(Link::Udm, "serving AMF", context, answer).await
    }

    async fn get_non_3gpp_registration(
        &self,
        _: &str,
        _: &Context,
    ) -> Result<AmfNon3GppAccessRegistration, Problem> {
        Err(Cause::ContextNotFound.into())
    }
}

#[async_trait]
impl Sdm for Neighbours {
    async fn translate_id(
        &self,
        id: &str,
        context: &Context,
    ) -> Result<IdTranslationResult, Problem> {
        let ue = number(if SUPIS.contains(&id) { &SUPIS } else { &GPSIS }, id);
        let answer = move || {
            let gpsi = Some(GPSIS[ue].to_owned());
            Ok(IdTranslationResult { gpsi, ..IdTranslationResult::new(SUPIS[ue].to_owned()) })
        };
        self.port.call(Link::Udm, "translation", context, answer).await
    }
}

#[async_trait]
impl AmfDirectory for Neighbours {
    async fn callback(
        &self,
        instance_id: &str,
        _: Option<&Network>,
        _: &NotificationType,
    ) -> Result<Option<String>, Problem> {
        let amf = number(&AMF_IDS, instance_id);
        let answer = move || Ok(Some(names::callback(Session::Registration, amf)));
        self.port.call(Link::Nrf, "callback", &Context::default(), answer).await
    }
}

#[async_trait]
impl EapRelay for Neighbours {
    fn serves(&self, subject: nssaaf::Subject<'_>) -> bool {
        matches!(subject, nssaaf::Subject::Slice(_, SLICE))
    }

    /// The server of the second UE speaks Diameter.
    fn has_sessions(&self, subject: nssaaf::Subject<'_>) -> bool {
        matches!(subject, nssaaf::Subject::Slice(gpsi, _) if gpsi.as_str() == GPSIS[1])
    }

    async fn terminate(&self, _: Slice, _: &nssaaf::Session, _: u32) -> Result<(), Problem> {
        self.port.while_alive().await;
        let is_due = self.port.network.model().may_have_ended(Subject::Slice(1));
        assert!(is_due, "a session is ended that nothing has revoked or replaced");
        self.port.call(Link::Aaa, "termination", &Context::default(), || Ok(())).await
    }

    async fn send(
        &self,
        subject: nssaaf::Subject<'_>,
        conversation: &mut Conversation,
        response: Response<'_>,
    ) -> Result<Answer, Problem> {
        self.port.while_alive().await;
        let Response::Eap(response) = response else { return Ok(Answer::Reject) };
        let is_right = response.data == PASSWORD;
        if is_right && let nssaaf::Subject::Slice(gpsi, _) = subject {
            self.port.network.model().relayed(Subject::Slice(number(&GPSIS, gpsi.as_str())));
        }
        self.port.call(Link::Aaa, "EAP response", &Context::default(), || Ok(())).await?;
        conversation.server = Some(SocketAddr::from((Ipv4Addr::LOCALHOST, 1812)));
        if self.has_sessions(subject) {
            let id = || format!("session {}", self.port.network.model().next_request());
            let id = conversation.session.take().map_or_else(id, |session| session.id);
            conversation.session = Some(nssaaf::Session { id, host: Some("aaa.invalid".into()) });
        }
        if response.method == method::IDENTITY {
            let request = eap::packet(Code::Request, response.identifier + 1, method::MD5, &[]);
            return Ok(Answer::Challenge(conversation.challenge(&request, None).unwrap()));
        }
        Ok(if is_right { Answer::Accept(Grant::default()) } else { Answer::Reject })
    }
}

#[async_trait]
impl UssAuthentication for Neighbours {
    /// The UAV's ID names the run, and a second round has a PEI.
    async fn request_auth(
        &self,
        request: Related<naf::UavAuthInfo>,
        context: &Context,
    ) -> Result<Related<naf::UavAuthResponse>, Problem> {
        let info = request.json;
        let run: Label = info.service_level_id.parse().unwrap();
        let uss = self.uss.clone();
        let answer = move || {
            let mut uss = uss.lock().unwrap();
            uss.correlation_ids.insert(run, info.notify_corr_id.clone().unwrap());
            let auth_result = match uss.verdicts[&run] {
                Verdict::AnotherRound if info.pei.is_none() => None,
                Verdict::AnotherRound | Verdict::Accept => Some(naf::AuthResult::AuthSuccess),
                Verdict::Reject => Some(naf::AuthResult::AuthFail),
            };
            let auth_msg = auth_result.is_none().then(|| "challenge".to_owned());
            Ok(naf::UavAuthResponse { auth_result, auth_msg, ..Default::default() }.into())
        };
        self.port.call(Link::Uss, "authentication", context, answer).await
    }
}

#[async_trait]
impl NssaaCallbacks for Neighbours {
    async fn notify_reauthentication(
        &self,
        body: SliceAuthReauthNotification,
        context: &Context,
    ) -> Result<(), Problem> {
        self.notify(Subject::Slice(number(&GPSIS, &body.gpsi)), false, None, context).await
    }

    async fn notify_revocation(
        &self,
        body: SliceAuthRevocNotification,
        context: &Context,
    ) -> Result<(), Problem> {
        self.notify(Subject::Slice(number(&GPSIS, &body.gpsi)), true, None, context).await
    }
}

#[async_trait]
impl UavAuthenticationCallbacks for Neighbours {
    /// The USS has put the number of its request in place of the UAV's ID.
    async fn notify_uav(
        &self,
        body: Related<AuthNotification>,
        context: &Context,
    ) -> Result<(), Problem> {
        let AuthNotification { gpsi, notif_type, service_level_id, .. } = body.json;
        let (session, _) = names::consumer_at(context.uri().unwrap());
        let subject = Subject::Uav(number(&GPSIS, &gpsi), session);
        let notice = service_level_id.parse().unwrap();
        self.notify(subject, notif_type == NotifType::Revoke, Some(notice), context).await
    }
}

/// The way to a real AAnF in another process.
pub(super) struct RemoteAanf {
    pub(super) port: Port,
    pub(super) aanf: Arc<dyn Akma>,
    pub(super) flaw: Option<Flaw>,
}

#[async_trait]
impl Akma for RemoteAanf {
    async fn register_anchor_key(
        &self,
        info: AkmaKeyInfo,
        context: &Context,
    ) -> Result<AkmaKeyInfo, Problem> {
        let aanf = self.aanf.clone();
        let receive = move || {
            let aanf = aanf.clone();
            let info = info.clone();
            async move { aanf.register_anchor_key(info, &Context::default()).await }
        };
        self.port.carry(Link::Aanf, "registration", context.deadline(), receive).await?
    }

    async fn remove_context(&self, removal: CtxRemove, context: &Context) -> Result<(), Problem> {
        if self.flaw == Some(Flaw::AanfKeepsKeys) {
            return Ok(());
        }
        let aanf = self.aanf.clone();
        let receive = move || {
            let aanf = aanf.clone();
            let removal = removal.clone();
            async move { aanf.remove_context(removal, &Context::default()).await }
        };
        self.port.carry(Link::Aanf, "removal", context.deadline(), receive).await?
    }

    async fn retrieve_application_key(
        &self,
        request: AkmaAfKeyRequest,
        context: &Context,
    ) -> Result<Option<AkmaAfKeyData>, Problem> {
        let aanf = self.aanf.clone();
        let receive = move || {
            let aanf = aanf.clone();
            let request = request.clone();
            async move { aanf.retrieve_application_key(request, &Context::default()).await }
        };
        self.port.carry(Link::Aanf, "key request", context.deadline(), receive).await?
    }
}
