//! The calls about K_AUSF and what stems from it, from the AMF, the UDM and an AF.

use super::client::{Exchange, granted};
use crate::generated::nausf_sor_protection::{SorInfo, SorProtection};
use crate::generated::nausf_ue_authentication::{
    AuthResult, AuthenticationInfo, ConfirmationData, ConfirmationDataResponse, DeregistrationInfo,
    UeAuthentication,
};
use crate::generated::nausf_upu_protection::{UpuInfo, UpuProtection};
use crate::generated::nnef_akma::{AkmaAfKeyRequest, AkmaExposure};
use crate::generated::nnrf_nf_management::SupiRange;
use crate::generated::nudm_ueau::UeauCallbacks;
use crate::generated::nudm_uecm::DataRestorationNotification;
use crate::keys::{self, Key};
use crate::node::simulation::history::Label;
use crate::node::simulation::model::{Kind, Outcome, Rule, Subject};
use crate::node::simulation::names::{self, AF_ID, ANONYMOUS, SERVING_NETWORKS, SUPIS};
use crate::node::simulation::replica::SETTINGS;
use crate::sbi::{ByteArray, Context, Nullable, Problem, Secret};
use crate::store::Counter;

const SOR_HEADER: u8 = 0;
const UPU_DATA: &[u8] = b"parameters";

impl Exchange<'_> {
    pub(super) async fn start(&self, run: Label, ue: usize, network: usize, has_akma: bool) {
        let subject = Subject::Primary(ue);
        self.model().begin(run, subject, network, None);
        if has_akma {
            self.model().grant_akma(run);
        }
        self.consumers.expect_challenge(run);
        let name = if self.model().is_anonymous(run) { ANONYMOUS } else { SUPIS[ue] };
        let info = AuthenticationInfo {
            cell_cag_info: Some(vec![format!("{run:08}")]),
            ..AuthenticationInfo::new(SERVING_NETWORKS[network].to_owned(), name.to_owned())
        };
        let ausf = self.replica.service::<dyn UeAuthentication>();
        let request = async { ausf.create_ue_authentication(info, &Context::default()).await };
        let created = self.request(subject, Kind::Opening(run), request, granted).await.reply;
        let context_id = created.and_then(|it| Some(it.location.rsplit_once('/')?.1.to_owned()));
        self.consumers.set_context_id(run, context_id);
    }

    pub(super) async fn confirm(&self, run: Label, is_right: bool) {
        let Some((subject, context_id)) = self.consumers.context(run) else { return };
        let res_star = names::res_star(if is_right { run } else { !run });
        let data = ConfirmationData::new(Nullable::Present(Secret::hex(res_star)));
        let ausf = self.replica.service::<dyn UeAuthentication>();
        let request = async { ausf.confirm_5g_aka(&context_id, data, &Context::default()).await };
        let outcome_of = |reply: &ConfirmationDataResponse| match reply.auth_result {
            AuthResult::AuthenticationSuccess => Outcome::Granted,
            _ => Outcome::Rejected,
        };
        self.request(subject, Kind::Round { run, is_right }, request, outcome_of).await;
    }

    pub(super) async fn remove(&self, run: Label) {
        let Some((subject, context_id)) = self.consumers.context(run) else { return };
        let ausf = self.replica.service::<dyn UeAuthentication>();
        let request = async { ausf.delete_5g_aka_result(&context_id, &Context::default()).await };
        self.request(subject, Kind::Removal(run), request, granted).await;
    }

    pub(super) async fn deregister(&self, ue: usize) {
        let info = DeregistrationInfo::new(SUPIS[ue].to_owned());
        let ausf = self.replica.service::<dyn UeAuthentication>();
        let request = async { ausf.deregister(info, &Context::default()).await };
        self.request(Subject::Primary(ue), Kind::Deregistration, request, granted).await;
    }

    pub(super) async fn notify_loss(&self, ue: usize) {
        let range = SupiRange { pattern: Some(SUPIS[ue].to_owned()), ..SupiRange::default() };
        let loss =
            DataRestorationNotification { supi_ranges: Some(vec![range]), ..Default::default() };
        let ausf = self.replica.service::<dyn UeauCallbacks>();
        let request = async { ausf.notify_data_restoration(loss, &Context::default()).await };
        self.request(Subject::Primary(ue), Kind::Update, request, granted).await;
    }

    /// Asks for a MAC, and finds out whose K_AUSF it was made with.
    pub(super) async fn protect(&self, ue: usize, counter: Counter) {
        let subject = Subject::Primary(ue);
        let ended = self.request(subject, Kind::Use, self.ask_for_mac(ue, counter), granted).await;
        let mut model = self.model();
        if ended.outcome == Outcome::Refused {
            model.no_mac(ended.id);
        }
        let Some((count, mac)) = ended.reply else { return };
        let count = u16::from_str_radix(&count, 16).unwrap();
        let mac = Key::from_hex(mac.expose()).unwrap();
        let mac_of = |run| match counter {
            Counter::Sor => keys::sor_mac_i_ausf(&names::k_ausf(run), SOR_HEADER, count, &[]),
            Counter::Upu => keys::upu_mac_i_ausf(&names::k_ausf(run), count, UPU_DATA),
        };
        match model.runs_of(subject).into_iter().find(|run| mac_of(*run) == mac) {
            Some(run) => model.mac(ended.id, run, counter, count),
            None => model.object(Rule::KeyEndsWithItsRight, "a MAC is under no key of its UE"),
        }
    }

    /// Returns the count and the MAC.
    async fn ask_for_mac(&self, ue: usize, counter: Counter) -> Result<(String, Secret), Problem> {
        let context = Context::default();
        if counter == Counter::Sor {
            let sor_header = Some(ByteArray(vec![SOR_HEADER]));
            let info = SorInfo { sor_header, ..SorInfo::new(false) };
            let ausf = self.replica.service::<dyn SorProtection>();
            let reply = ausf.protect_sor(SUPIS[ue], info, &context).await?;
            return Ok((reply.counter_sor, reply.sor_mac_iausf));
        }
        let upu_transparent_info = Some(ByteArray(UPU_DATA.to_vec()));
        let info = UpuInfo { upu_transparent_info, ..UpuInfo::new(false, Vec::new()) };
        let ausf = self.replica.service::<dyn UpuProtection>();
        let reply = ausf.protect_upu(SUPIS[ue], info, &context).await?;
        Ok((reply.counter_upu, reply.upu_mac_iausf))
    }

    /// An AF asks the NEF for the key of the A-KID that this run would give.
    pub(super) async fn fetch_key(&self, run: Label) {
        let Some(subject) = self.model().subject_of(run) else { return };
        let a_kid = names::a_kid(run, subject.ue(), &SETTINGS.network.first().realm());
        let body =
            AkmaAfKeyRequest { anon_ind: Some(true), ..AkmaAfKeyRequest::new(a_kid, AF_ID.into()) };
        let nef = self.replica.service::<dyn AkmaExposure>();
        let request = async { nef.retrieve_key(body, &Context::default()).await };
        let ended = self.request(subject, Kind::Use, request, granted).await;
        let mut model = self.model();
        match ended.reply.flatten().map(|data| Key::from_hex(data.kaf.expose())) {
            Some(key) if key == Some(names::k_af(run, subject.ue())) => {
                model.application_key(ended.id, run);
            }
            Some(_) => model.object(Rule::KeyEndsWithItsRight, "an A-KID gives another's key"),
            None if ended.outcome == Outcome::Refused => model.no_application_key(ended.id, run),
            None => {}
        }
    }
}
