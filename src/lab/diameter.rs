//! A slice's AAA server that speaks Diameter: EAP-MD5, and RAR and ASR (TS 29.561 17).

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::OwnedWriteHalf;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::broadcast;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::aaa::{Demand, decide_by_md5};
use super::error::Error;
use super::lock::lock;
use super::trace::Trace;
use crate::diameter::dictionary::{application, avp, command, result, value};
use crate::diameter::{Avps, Identity, Message};
use crate::radius::{Packet, attribute, code};

/// The oldest session is forgotten when there are this many.
const MAX_SESSIONS: usize = 1024;

const MAX_CONNECTIONS: usize = 256;

/// How long the NSSAAF has to answer a RAR or an ASR.
const DEMAND_TIMEOUT: Duration = Duration::from_secs(10);

type Writer = Arc<tokio::sync::Mutex<OwnedWriteHalf>>;

/// It treats its users as the RADIUS servers treat those of a slice.
pub(crate) struct DiameterAaa {
    listener: TcpListener,
    pub(crate) address: SocketAddr,
    identity: Identity,
    /// The last request of each admitted UE, the latest first, with the connection that it came on.
    sessions: Mutex<VecDeque<(Avps, Writer)>>,
    answers: broadcast::Sender<Message>,
    trace: Option<Trace>,
}

impl DiameterAaa {
    /// The SST of its slice.
    pub(crate) const SST: u8 = 5;
    pub(crate) const REALM: &str = "slice.example.org";
    /// Its name in a call flow.
    pub(crate) const NAME: &str = "AAA-3";

    /// Takes a free port if that of `address` is in use.
    pub(super) async fn bind(address: SocketAddr, trace: Option<Trace>) -> Result<Self, Error> {
        let unusable =
            |error| Error::Setup(format!("the lab's Diameter server cannot listen: {error}"));
        let listener = match TcpListener::bind(address).await {
            Ok(listener) => listener,
            Err(_) => TcpListener::bind((address.ip(), 0)).await.map_err(unusable)?,
        };
        Ok(Self {
            address: listener.local_addr().map_err(unusable)?,
            listener,
            identity: Identity { host: format!("aaa.{}", Self::REALM), realm: Self::REALM.into() },
            sessions: Mutex::default(),
            answers: broadcast::Sender::new(16),
            trace,
        })
    }

    /// Serves until the task is dropped.
    pub(super) async fn serve(self: Arc<Self>) {
        let mut connections = JoinSet::new();
        loop {
            let accepted = self.listener.accept().await;
            while connections.try_join_next().is_some() {}
            match accepted {
                Ok((stream, _)) if connections.len() < MAX_CONNECTIONS => {
                    connections.spawn(self.clone().converse(stream));
                }
                _ => sleep(Duration::from_millis(100)).await,
            }
        }
    }

    /// The last DER of a UE that has been admitted.
    pub(crate) fn request_of(&self, gpsi: &str) -> Option<Avps> {
        Some(self.session_of(gpsi)?.0)
    }

    /// Whether the NSSAAF has yet to end the session of a UE.
    pub(crate) fn has_session_of(&self, gpsi: &str) -> bool {
        self.session_of(gpsi).is_some()
    }

    /// Sends a RAR or an ASR about a UE, and returns the Result-Code of its answer. `sender` takes
    /// the place of this server's Origin-Host.
    pub(crate) async fn demand(
        &self,
        demand: Demand,
        gpsi: &str,
        sender: Option<&str>,
    ) -> Result<u32, Error> {
        let (last, writer) =
            self.session_of(gpsi).ok_or(Error::Protocol("the UE has no session"))?;
        let host = sender.unwrap_or(&self.identity.host).to_owned();
        let avps = Identity { host, ..self.identity.clone() }
            .origin(last.get(avp::SESSION_ID))
            .with(avp::DESTINATION_REALM, last.get(avp::ORIGIN_REALM).unwrap_or_default())
            .with(avp::DESTINATION_HOST, last.get(avp::ORIGIN_HOST).unwrap_or_default())
            .with_integer(avp::AUTH_APPLICATION_ID, application::EAP);
        let (command, avps) = match demand {
            Demand::Reauthentication => {
                (command::RE_AUTH, avps.with_integer(avp::RE_AUTH_REQUEST_TYPE, 1))
            }
            Demand::Revocation => (command::ABORT_SESSION, avps),
        };
        let mut request = Message::request(application::EAP, command, avps);
        request.hop_by_hop = rand::random();
        request.end_to_end = rand::random();

        let mut answers = self.answers.subscribe();
        let exchange = async {
            self.send(&writer, &request).await.ok()?;
            loop {
                let answer = answers.recv().await.ok()?;
                if answer.hop_by_hop == request.hop_by_hop {
                    return answer.result_code();
                }
            }
        };
        let code = timeout(DEMAND_TIMEOUT, exchange).await.ok().flatten();
        code.ok_or(Error::Protocol("the NSSAAF has not answered with a Result-Code"))
    }

    fn session_of(&self, gpsi: &str) -> Option<(Avps, Writer)> {
        lock(&self.sessions).iter().find(|(last, _)| last.gpsi().as_deref() == Some(gpsi)).cloned()
    }

    async fn converse(self: Arc<Self>, stream: TcpStream) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let (mut reader, writer) = stream.into_split();
        let writer = Arc::new(writer.into());
        loop {
            let start = reader.read_u32().await?.to_be_bytes();
            let mut octets = start.to_vec();
            octets.resize(Message::length(start).map_err(io::Error::other)?, 0);
            reader.read_exact(&mut octets[start.len()..]).await?;
            let message = Message::parse(&octets).map_err(io::Error::other)?;
            self.record("NSSAAF", Self::NAME, &message);
            if !message.is_request() {
                // Nobody listens for an answer that comes too late.
                let _ = self.answers.send(message);
            } else if let Some(answer) = self.answer(&message, &writer) {
                self.send(&writer, &answer).await?;
            }
        }
    }

    async fn send(&self, writer: &Writer, message: &Message) -> io::Result<()> {
        self.record(Self::NAME, "NSSAAF", message);
        let octets = message.encode().ok_or(io::ErrorKind::InvalidInput)?;
        writer.lock().await.write_all(&octets).await
    }

    fn answer(&self, request: &Message, writer: &Writer) -> Option<Message> {
        let code = match request.command {
            command::DIAMETER_EAP => return self.answer_eap(request, writer),
            command::CAPABILITIES_EXCHANGE => {
                let capabilities = |avps: Avps| avps.with_capabilities(self.address.ip());
                return Some(self.identity.answer(request, result::SUCCESS, capabilities));
            }
            command::SESSION_TERMINATION => {
                self.forget(request);
                result::SUCCESS
            }
            command::DEVICE_WATCHDOG | command::DISCONNECT_PEER => result::SUCCESS,
            _ => result::COMMAND_UNSUPPORTED,
        };
        Some(self.identity.answer(request, code, |avps| avps))
    }

    fn answer_eap(&self, request: &Message, writer: &Writer) -> Option<Message> {
        let as_radius = Packet::new(code::ACCESS_REQUEST)
            .with(attribute::STATE, request.avps.get(avp::STATE).unwrap_or_default())
            .with_eap(request.avps.get(avp::EAP_PAYLOAD)?);
        let decision = decide_by_md5(&as_radius)?;
        let code = match decision.code {
            code::ACCESS_CHALLENGE => result::MULTI_ROUND_AUTH,
            code::ACCESS_ACCEPT => result::SUCCESS,
            _ => result::AUTHENTICATION_REJECTED,
        };
        if code == result::SUCCESS {
            self.forget(request);
            let mut sessions = lock(&self.sessions);
            sessions.truncate(MAX_SESSIONS - 1);
            sessions.push_front((request.avps.clone(), writer.clone()));
        }
        Some(self.identity.answer(request, code, |avps| {
            let avps = avps
                .with_integer(avp::AUTH_APPLICATION_ID, application::EAP)
                .with_integer(avp::AUTH_REQUEST_TYPE, value::AUTHORIZE_AUTHENTICATE)
                .with(avp::EAP_PAYLOAD, decision.eap());
            decision.all(attribute::STATE).fold(avps, |avps, state| avps.with(avp::STATE, state))
        }))
    }

    fn forget(&self, request: &Message) {
        let id = request.avps.get(avp::SESSION_ID);
        lock(&self.sessions).retain(|(last, _)| last.get(avp::SESSION_ID) != id);
    }

    /// The messages that only keep a connection up belong to no call flow.
    fn record(&self, from: &str, to: &str, message: &Message) {
        let Some(trace) = &self.trace else { return };
        let name = match message.command {
            command::DIAMETER_EAP => "DE",
            command::RE_AUTH => "RA",
            command::ABORT_SESSION => "AS",
            command::SESSION_TERMINATION => "ST",
            _ => return,
        };
        let label = if message.is_request() {
            format!("{name}R")
        } else {
            format!("{name}A {}", message.result_code().unwrap_or_default())
        };
        trace.note(from, to, &label);
    }
}
