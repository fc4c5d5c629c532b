//! The NSSAAF: relays EAP between an AMF and a slice's AAA server (TS 29.526 5.2.2.2, TS 29.561 16).

mod dynamic;
mod notify;
mod records;

use std::time::Duration;

use async_trait::async_trait;

pub(crate) use self::notify::SliceNotifier;
use self::records::{Amf, Run};
use crate::eap::{self, Code, method};
use crate::generated::common_data::{AuthStatus, Snssai};
use crate::generated::nnssaaf_nssaa::*;
use crate::identity::Slice;
use crate::outcome;
use crate::peers::Udm;
use crate::peers::aaa::AaaServer;
use crate::radius::{Packet, attribute, code};
use crate::sbi::{
    ByteArray, Cause, Context, Created, Nullable, Problem, check_callback, check_size,
};
use crate::store::{Outbox, RunId, State};

const NF_TYPE: &str = "NSSAAF";
const METHOD: &str = "NSSAA";

/// What one RADIUS attribute holds.
const MAX_NAME: usize = 253;

/// Makes the server fragment EAP below the 1500 octets of NAS (RFC 3579 2.4).
const FRAMED_MTU: u32 = 1400;

pub(crate) struct Nssaaf {
    /// In the order in which they are tried.
    pub(crate) servers: Vec<AaaServer>,
    pub(crate) instance_id: String,
    pub(crate) context_lifetime: Duration,
    pub(crate) state: State,
    /// Present if an AMF can be found through it and the NRF.
    pub(crate) udm: Option<Udm>,
    pub(crate) outbox: Outbox<SliceNotifier>,
}

/// An EAP message for the UE, and the result if it is the last.
type Round = (Vec<u8>, Option<AuthStatus>);

#[async_trait]
impl Nssaa for Nssaaf {
    async fn create_slice_authentication(
        &self,
        info: SliceAuthInfo,
        context: &Context,
    ) -> Result<Created<SliceAuthContext>, Problem> {
        check_size("/gpsi", info.gpsi.len(), MAX_NAME, Cause::MandatoryIeIncorrect)?;
        check_callback("/reauthNotifUri", info.reauth_notif_uri.as_deref())?;
        check_callback("/revocNotifUri", info.revoc_notif_uri.as_deref())?;
        let slice = slice_of(&info.snssai).filter(|slice| self.servers_of(*slice).next().is_some());
        let slice = slice.ok_or_else(|| {
            Cause::SliceAuthRejected.because("no AAA server is configured for the slice")
        })?;
        let identity = info
            .eap_id_rsp
            .as_ref()
            .map_or(None, |octets| Some(&octets.0[..]).filter(|octets| !octets.is_empty()));
        let identity = identity.map(|octets| response("/eapIdRsp", octets, true)).transpose()?;

        let amf = Amf {
            instance_id: info.amf_instance_id.map(|id| id.to_lowercase()),
            reauth_uri: info.reauth_notif_uri,
            revoc_uri: info.revoc_notif_uri,
        };
        let id = RunId::new(&info.gpsi, &format!("{NF_TYPE} {slice} {}", amf.key()));
        let mut run = Run::new(info.gpsi.clone(), slice, amf);
        // The room is claimed first, so that a full store starts nothing at the AAA server.
        self.state.begin_run(&id, Box::new(run.clone())).await?;
        let mut message = eap::packet(Code::Request, run.identifier, method::IDENTITY, &[]);
        if let Some(identity) = identity.filter(|identity| !identity.data.is_empty()) {
            self.state.take_run::<Run>(&id).await?;
            message = match self.relay(&id, &mut run, identity).await? {
                (_, Some(AuthStatus::EapFailure)) => {
                    return Err(Cause::SliceAuthRejected.because("the AAA server refused the UE"));
                }
                (message, _) => message,
            };
        }

        let auth_ctx_id = self.state.write_id(NF_TYPE, &id);
        Ok(Created {
            location: context.link(&CONFIRM_SLICE_AUTHENTICATION, &[&auth_ctx_id]),
            body: SliceAuthContext::new(
                auth_ctx_id,
                Nullable::Present(ByteArray(message)),
                info.gpsi,
                info.snssai,
            ),
        })
    }

    async fn confirm_slice_authentication(
        &self,
        auth_ctx_id: &str,
        data: SliceAuthConfirmationData,
        _: &Context,
    ) -> Result<SliceAuthConfirmationResponse, Problem> {
        let id = self.state.read_id(NF_TYPE, auth_ctx_id).ok_or_else(RunId::unknown)?;
        let mut run = self.state.take_run::<Run>(&id).await?;
        let (message, auth_result) = match self.next_round(&id, &mut run, &data).await {
            Ok(round) => round,
            // The run has not moved, so the AMF may try again.
            Err(problem) => return self.state.resume_run(&id, &*run).await.and(Err(problem)),
        };
        let message = Nullable::Present(ByteArray(message));
        Ok(SliceAuthConfirmationResponse {
            auth_result,
            ..SliceAuthConfirmationResponse::new(message, data.gpsi, data.snssai)
        })
    }
}

impl Nssaaf {
    /// Follows the names of the AAA servers for ever.
    pub(crate) async fn resolve_servers(self: std::sync::Arc<Self>) {
        futures::future::join_all(self.servers.iter().map(AaaServer::keep_resolving)).await;
    }

    fn servers_of(&self, slice: Slice) -> impl Iterator<Item = &AaaServer> {
        self.servers.iter().filter(move |server| server.slices.contains(&slice))
    }

    async fn next_round(
        &self,
        id: &RunId,
        run: &mut Run,
        data: &SliceAuthConfirmationData,
    ) -> Result<Round, Problem> {
        if data.gpsi != run.gpsi {
            return Err(Cause::MandatoryIeIncorrect.at("/gpsi", "is not that of the context"));
        }
        if slice_of(&data.snssai) != Some(run.slice) {
            return Err(Cause::MandatoryIeIncorrect.at("/snssai", "is not that of the context"));
        }
        match &data.eap_message {
            Nullable::Present(octets) => {
                self.relay(id, run, response("/eapMessage", octets, run.server.is_none())?).await
            }
            Nullable::Null => Ok(failure(run, "the AMF reported a failure")),
        }
    }

    /// The code of the server's answer decides, never the EAP in it (RFC 3579 2.6.3).
    async fn relay(
        &self,
        id: &RunId,
        run: &mut Run,
        response: eap::Packet<'_>,
    ) -> Result<Round, Problem> {
        if run.server.is_none() {
            run.user_name = response.data.iter().copied().take(MAX_NAME).collect();
        }
        run.identifier = response.identifier;
        let answer = self.ask(run, response.octets).await?;
        match answer.code {
            code::ACCESS_CHALLENGE => {
                let request = answer.eap();
                let packet =
                    eap::Packet::parse(&request).filter(|packet| packet.code == Code::Request);
                run.identifier = packet
                    .ok_or_else(|| {
                        Problem::malformed_reply("an Access-Challenge has no EAP Request")
                    })?
                    .identifier;
                run.state = answer.get(attribute::STATE).map(<[u8]>::to_vec);
                self.state.resume_run(id, run).await?;
                Ok((request, None))
            }
            code::ACCESS_ACCEPT => {
                self.remember(run).await?;
                outcome::success(NF_TYPE, METHOD, &run.gpsi);
                Ok((eap::verdict(Code::Success, run.identifier), Some(AuthStatus::EapSuccess)))
            }
            _ => Ok(failure(run, "the AAA server refused the UE")),
        }
    }

    /// Only the first round can fail over: after it, the server holds the state of the method.
    async fn ask(&self, run: &mut Run, eap: &[u8]) -> Result<Packet, Problem> {
        let mut request = Packet::new(code::ACCESS_REQUEST)
            .with(
                attribute::USER_NAME,
                if run.user_name.is_empty() { run.gpsi.as_bytes() } else { &run.user_name },
            )
            .with(attribute::NAS_IDENTIFIER, format!("{NF_TYPE}-{}", self.instance_id).as_bytes())
            .with(attribute::FRAMED_MTU, &FRAMED_MTU.to_be_bytes())
            .with_subject(&run.gpsi, &run.slice.octets())
            .with_eap(eap);
        if let Some(state) = &run.state {
            request = request.with(attribute::STATE, state);
        }
        let mut servers: Vec<_> = self
            .servers_of(run.slice)
            .filter(|s| run.server.is_none_or(|chosen| Some(chosen) == s.address()))
            .collect();
        servers.sort_by_key(|server| server.is_suspect());
        let silence = || Cause::TimedOutRequest.because("the AAA server does not answer");
        let mut last = silence();
        for server in servers {
            last = match server.exchange(&request).await {
                Ok(Some(answer)) => {
                    run.server = server.address();
                    return Ok(answer);
                }
                Ok(None) => silence(),
                // The next server would be sent the same.
                Err(problem) if problem.status().is_client_error() => return Err(problem),
                Err(problem) => problem,
            };
            tracing::warn!(server = server.name, problem = %last, "an AAA server failed");
        }
        Err(last)
    }
}

fn slice_of(snssai: &Snssai) -> Option<Slice> {
    Slice::new(snssai.sst, snssai.sd.as_deref())
}

fn response<'a>(
    pointer: &str,
    octets: &'a [u8],
    identity: bool,
) -> Result<eap::Packet<'a>, Problem> {
    let fits = |packet: &eap::Packet<'_>| {
        packet.code == Code::Response && (!identity || packet.method == method::IDENTITY)
    };
    let expected =
        if identity { "must be an EAP-Response/Identity" } else { "must be an EAP Response" };
    eap::Packet::parse(octets)
        .filter(fits)
        .ok_or_else(|| Cause::MandatoryIeIncorrect.at(pointer, expected))
}

fn failure(run: &Run, reason: &str) -> Round {
    outcome::failure(NF_TYPE, METHOD, &run.gpsi, reason);
    (eap::verdict(Code::Failure, run.identifier), Some(AuthStatus::EapFailure))
}
