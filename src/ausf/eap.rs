//! EAP over `eap-session` (TS 29.509 5.2.2.2.3 and Annex B).

use super::records::{Method, Run, Ue};
use super::start::supi_of;
use super::udm::unusable;
use super::{Ausf, NF_TYPE, negotiate};
use crate::eap::{self, Code, SessionKeys, Step, aka};
use crate::generated::common_data::LinksValueSchema;
use crate::generated::nausf_ue_authentication::{
    AuthData, AuthResult, CONTINUE_EAP_SESSION, EapSession,
};
use crate::generated::nudm_ueau::{
    AuthenticationInfoRequest, AuthenticationVector, AvType, ResynchronizationInfo,
};
use crate::keys::{self, Key, bare_supi, octets};
use crate::peers::OwnRoot;
use crate::sbi::{ByteArray, Cause, Context, Map, Nullable, Problem, Receipt, Secret};
use crate::store::RunId;

impl Ausf {
    pub(super) fn start_eap_aka(
        &self,
        ue: &Ue,
        vector: Option<AuthenticationVector>,
        receipt: &Receipt,
    ) -> Result<(Method, AuthData), Problem> {
        let config = &self.config.eap_aka;
        let options = aka::Options {
            result_indication: config.result_indication,
            failure_notification: config.failure_notification,
            lenient_kdf: config.lenient_kdf,
            resynchronisations: config.resynchronisations,
        };
        let (server, request) = aka::Server::challenge(
            rand::random(),
            aka_vector(vector, receipt)?,
            self.identity(ue),
            ue.serving_network_name(),
            options,
        );
        Ok((Method::EapAkaPrime(Box::new(server)), AuthData::EapPayload(payload(request))))
    }

    pub(super) fn start_eap_tls(&self, id: &RunId, ue: &Ue) -> Result<(Method, AuthData), Problem> {
        let unconfigured = || {
            Cause::AuthenticationRejected
                .because("EAP-TLS is not offered")
                .with_note("[ausf.eap_tls] is not set")
        };
        let request = self.eap_tls.as_ref().ok_or_else(unconfigured)?.start(id, &ue.supi)?;
        Ok((
            Method::EapTls { replica: self.replica.as_ref().map(OwnRoot::latest) },
            AuthData::EapPayload(payload(request)),
        ))
    }

    pub(super) fn end_handshake(&self, id: &RunId) {
        self.eap_tls.iter().for_each(|tls| tls.end(id));
    }

    /// The identity that enters the keys (TS 33.501 F.3).
    fn identity<'a>(&self, ue: &'a Ue) -> &'a str {
        if self.config.eap_aka.prefixed_identity { &ue.supi } else { bare_supi(&ue.supi) }
    }

    fn session_uri(&self, id: &RunId, run: &Run, context: &Context) -> String {
        let auth_ctx_id = self.state.write_id(NF_TYPE, id);
        match &run.method {
            Method::EapTls { replica: Some(root) } => {
                format!("{root}{}", CONTINUE_EAP_SESSION.path(&[&auth_ctx_id]))
            }
            _ => context.link(&CONTINUE_EAP_SESSION, &[&auth_ctx_id]),
        }
    }

    pub(super) fn eap_links(
        &self,
        id: &RunId,
        run: &Run,
        context: &Context,
    ) -> Map<LinksValueSchema> {
        self.links("eap-session", self.session_uri(id, run, context), context)
    }

    pub(super) async fn eap_round(
        &self,
        id: RunId,
        session: EapSession,
        context: &Context,
    ) -> Result<EapSession, Problem> {
        let mut run = self.state.take_run::<Run>(&id).await?;
        let response = session.eap_payload.as_ref().map_or(None, |octets| Some(&octets.0[..]));
        let step = match (&mut run.method, &self.eap_tls) {
            (Method::EapAkaPrime(server), _) => {
                Ok((server.identifier(), response.map(|response| server.step(response))))
            }
            (Method::EapTls { replica }, Some(tls))
                if *replica == self.replica.as_ref().map(OwnRoot::latest) =>
            {
                Ok(tls.step(&id, response)?)
            }
            (Method::EapTls { replica: Some(_) }, _) => {
                Err(Problem::redirect(&self.session_uri(&id, &run, context)))
            }
            _ => Err(RunId::unknown()),
        };
        let (identifier, step) = match step {
            Ok((identifier, step)) => (
                identifier,
                step.unwrap_or_else(|| Step::Failure("the AMF reported a failure".into())),
            ),
            Err(not_for_us) => return self.state.resume_run(&id, &*run).await.and(Err(not_for_us)),
        };

        let reply = match step {
            Step::Request(request) => self.carry_on(&id, &run, request, context).await?,
            Step::Resynchronise(rand, auts) => {
                let request = self.resynchronise(&mut run, rand, auts, context).await?;
                self.carry_on(&id, &run, request, context).await?
            }
            Step::Success(keys) => self.succeed(&id, &run, identifier, keys, context).await?,
            Step::Failure(reason) => {
                self.reject(&run, &reason);
                message(eap::verdict(Code::Failure, identifier), AuthResult::AuthenticationFailure)
            }
            Step::Discard => {
                self.state.resume_run(&id, &*run).await?;
                return Err(Cause::MandatoryIeIncorrect
                    .at("/eapPayload", "does not answer the last EAP request"));
            }
        };
        Ok(EapSession {
            supported_features: negotiate(session.supported_features.as_deref())
                .or(run.ue.features),
            ..reply
        })
    }

    async fn carry_on(
        &self,
        id: &RunId,
        run: &Run,
        request: Vec<u8>,
        context: &Context,
    ) -> Result<EapSession, Problem> {
        self.state.resume_run(id, run).await?;
        Ok(EapSession {
            links: Some(self.eap_links(id, run, context)),
            ..message(request, AuthResult::AuthenticationOngoing)
        })
    }

    /// TS 33.501 6.1.3.3.2.
    async fn resynchronise(
        &self,
        run: &mut Run,
        rand: [u8; 16],
        auts: [u8; 14],
        context: &Context,
    ) -> Result<Vec<u8>, Problem> {
        let Run { ue, method: Method::EapAkaPrime(server) } = run else {
            return Err(RunId::unknown());
        };
        let resynchronization_info =
            Some(ResynchronizationInfo::new(hex::encode(auts), hex::encode(rand)));
        let request = AuthenticationInfoRequest { resynchronization_info, ..ue.request.clone() };
        let (result, receipt) =
            self.udm.vector(&ue.supi, request, false, ue.towards_udm(context)).await?;
        supi_of(&ue.supi, result.supi, &receipt)?;
        ue.udm.previous = receipt.peer().cloned();
        Ok(server.challenge_again(
            aka_vector(result.authentication_vector, &receipt)?,
            self.identity(ue),
            ue.serving_network_name(),
        ))
    }

    async fn succeed(
        &self,
        id: &RunId,
        run: &Run,
        identifier: u8,
        keys: SessionKeys,
        context: &Context,
    ) -> Result<EapSession, Problem> {
        let mut reply =
            message(eap::verdict(Code::Success, identifier), AuthResult::AuthenticationSuccess);
        if run.ue.is_nswo() {
            // TS 33.501 S.3.2: no K_AUSF, and nothing for the UDM to link.
            crate::outcome::success(NF_TYPE, "NSWO", &run.ue.supi);
            reply.msk = Some(Secret::hex(keys.msk.expose()));
        } else {
            // TS 33.501 O.3: an N5GC device has no 5G key hierarchy.
            let k_ausf = (!run.ue.is_n5gc()).then_some(keys.k_ausf);
            reply.k_seaf = k_ausf.as_ref().map(|k_ausf| {
                Secret::hex(keys::k_seaf(k_ausf, run.ue.serving_network_name()).expose())
            });
            self.accept(id, run, k_ausf, context).await?;
        }
        Ok(EapSession {
            supi: Some(run.ue.supi.clone()),
            pvs_info: run.ue.pvs_info.clone(),
            ..reply
        })
    }
}

fn aka_vector(
    vector: Option<AuthenticationVector>,
    receipt: &Receipt,
) -> Result<aka::Vector, Problem> {
    let read = || {
        let AuthenticationVector::AvEapAkaPrime(vector) = vector? else { return None };
        (vector.av_type == AvType::EapAkaPrime).then_some(aka::Vector {
            rand: octets(&vector.rand)?,
            autn: octets(&vector.autn)?,
            xres: hex::decode(vector.xres.expose()).ok()?.into(),
            ck_prime: Key::from_hex(vector.ck_prime.expose())?,
            ik_prime: Key::from_hex(vector.ik_prime.expose())?,
        })
    };
    read().ok_or_else(|| unusable(receipt, "it chose EAP-AKA' but gave no vector for it"))
}

fn payload(packet: Vec<u8>) -> Nullable<ByteArray> {
    Nullable::Present(ByteArray(packet))
}

fn message(packet: Vec<u8>, result: AuthResult) -> EapSession {
    EapSession { auth_result: Some(result), ..EapSession::new(payload(packet)) }
}
