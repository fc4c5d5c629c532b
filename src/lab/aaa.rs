//! An AAA server: EAP-MD5 over RADIUS for a slice, and the requests of RFC 5176. Users of the
//! credentials holder's realm are offered EAP-TLS instead.

use std::net::SocketAddr;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::UdpSocket;
use tokio::time::timeout;

use super::error::Error;
use super::holder::Holder;
use super::pki::Pki;
use super::supplicant::md5_response;
use super::trace::{Content, Message, Trace};
use crate::eap::{self, Code, method};
use crate::generated::common_data::Snssai;
use crate::ids::Slice;
use crate::radius::{Hiding, MAX_PACKET, Packet, Received, attribute, code};

/// How long the NSSAAF has to answer a Disconnect-Request or a CoA-Request.
const DEMAND_TIMEOUT: Duration = Duration::from_secs(2);

/// The name of the other party in a call flow.
const NSSAAF: &str = "NSSAAF";

/// A simulated AAA server.
///
/// It admits any user with [`Aaa::PASSWORD`], except for three names: `unknown` is refused at once,
/// `silent` gets no answer, and `long` gets one more round, of 1000 octets.
///
/// It is also the credentials holder of [`Aaa::REALM`]. Those users do EAP-TLS with a certificate
/// of the lab's CA, or prove the password with PAP, or with EAP-MD5 after a Nak.
pub struct Aaa {
    socket: UdpSocket,
    address: SocketAddr,
    number: u8,
    /// The released type is unwind safe, which the TLS settings in this would undo.
    holder: AssertUnwindSafe<Holder>,
    trace: Option<Trace>,
}

/// What an AAA server can ask of the NSSAAF.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Demand {
    /// To authenticate the UE again, which it asks by CoA-Request.
    Reauthentication,
    /// To withdraw the slice, which it asks by Disconnect-Request.
    Revocation,
}

impl Aaa {
    /// The password of every user.
    pub const PASSWORD: &str = super::names::PASSWORD;

    /// The realm of the lab's credentials holder.
    pub const REALM: &str = "holder.example.org";

    /// Binds the server whose name and secret end in `number`.
    pub(super) async fn bind(
        address: SocketAddr,
        number: u8,
        pki: &Pki,
        trace: Option<Trace>,
    ) -> Result<Self, Error> {
        let unusable = |error| {
            Error::Setup(format!("the lab's AAA server cannot listen on {address}: {error}"))
        };
        let socket = UdpSocket::bind(address).await.map_err(unusable)?;
        let address = socket.local_addr().map_err(unusable)?;
        let holder = AssertUnwindSafe(Holder::new(pki)?);
        Ok(Self { socket, address, number, holder, trace })
    }

    /// The address at which the server takes Access-Requests.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The secret that the server shares with the NSSAAF.
    pub fn secret(&self) -> String {
        format!("auth5g-lab-{}", self.number)
    }

    /// The server's name in a call flow.
    pub(crate) fn name(&self) -> String {
        format!("AAA-{}", self.number)
    }

    /// Answers Access-Requests until the task is dropped.
    pub(super) async fn serve(self: Arc<Self>) {
        let mut buffer = vec![0; MAX_PACKET];
        loop {
            let Ok((length, peer)) = self.socket.recv_from(&mut buffer).await else { continue };
            if let Some(answer) = self.answer(&buffer[..length], peer) {
                // If the answer is lost, the NSSAAF sends its request again.
                let _ = self.socket.send_to(&answer, peer).await;
            }
        }
    }

    /// The datagram that answers another, unless that one is to be dropped.
    fn answer(&self, datagram: &[u8], peer: SocketAddr) -> Option<Vec<u8>> {
        let secret = self.secret();
        let received = Received::parse(datagram).filter(|it| it.code == code::ACCESS_REQUEST)?;
        let Some(request) = received.verify_request(secret.as_bytes()) else {
            tracing::warn!(
                %peer,
                "the lab's AAA server dropped a request with a wrong or missing \
                 Message-Authenticator"
            );
            return None;
        };
        self.record(NSSAAF, &self.name(), &request);
        let hiding = Hiding { secret: secret.as_bytes(), authenticator: &received.authenticator };
        let answer = self.decide(&request, hiding)?;
        self.record(&self.name(), NSSAAF, &answer);
        answer.encode(received.identifier, &received.authenticator, secret.as_bytes())
    }

    fn decide(&self, request: &Packet, hiding: Hiding<'_>) -> Option<Packet> {
        let user_name = str::from_utf8(request.get(attribute::USER_NAME).unwrap_or_default());
        let user = user_name.ok().and_then(|it| it.strip_suffix(Self::REALM)?.strip_suffix('@'));
        let password = request.password(hiding);
        match (user, password) {
            (Some("silent"), _) => None,
            (Some("unknown"), _) => Some(Packet::new(code::ACCESS_REJECT)),
            (_, Some(password)) if *password == Self::PASSWORD.as_bytes() => {
                Some(Packet::new(code::ACCESS_ACCEPT))
            }
            (_, Some(_)) => Some(Packet::new(code::ACCESS_REJECT)),
            (Some(_), None) if request.s_nssai().is_none() => {
                self.decide_as_holder(request, hiding)
            }
            (_, None) => decide_by_md5(request),
        }
    }

    fn decide_as_holder(&self, request: &Packet, hiding: Hiding<'_>) -> Option<Packet> {
        let octets = request.eap();
        let Some(response) = eap::Packet::parse(&octets) else {
            return Some(Packet::new(code::ACCESS_REJECT));
        };
        match response.method {
            method::IDENTITY => self.holder.start(&response),
            method::TLS => self.holder.step(request, hiding),
            method::NAK if response.data.contains(&method::MD5) => {
                Some(md5_challenge(response.identifier))
            }
            _ => decide_by_md5(request),
        }
    }

    /// Asks the NSSAAF to reauthenticate a UE for a slice, or to revoke its authorisation. Returns
    /// whether the NSSAAF acknowledged, or `None` if it said nothing within two seconds.
    pub async fn demand(
        &self,
        nssaaf: SocketAddr,
        demand: Demand,
        gpsi: &str,
        snssai: &Snssai,
    ) -> Result<Option<bool>, Error> {
        let request_code = match demand {
            Demand::Reauthentication => code::COA_REQUEST,
            Demand::Revocation => code::DISCONNECT_REQUEST,
        };
        let slice = Slice::new(snssai.sst, snssai.sd.as_deref())
            .ok_or(Error::Protocol("the SD is malformed"))?;
        let request = Packet::new(request_code).with_subject(gpsi, &slice.octets());
        let sent = request
            .encode(rand::random(), &[0; 16], self.secret().as_bytes())
            .ok_or(Error::Protocol("the GPSI is too long"))?;
        self.record(&self.name(), NSSAAF, &request);

        let Ok(Ok(received)) = timeout(DEMAND_TIMEOUT, self.exchange(nssaaf, &sent)).await else {
            return Ok(None);
        };
        let answer = self
            .verify_answer(&sent, &received)
            .ok_or(Error::Protocol("the NSSAAF's answer is not genuine"))?;
        self.record(NSSAAF, &self.name(), &answer);
        // The ACK of either request has the next code (RFC 5176 2.3).
        Ok(Some(answer.code == request_code + 1))
    }

    /// Sends a datagram from a new port of this server's address, and waits for one in return.
    async fn exchange(&self, peer: SocketAddr, datagram: &[u8]) -> std::io::Result<Vec<u8>> {
        let socket = UdpSocket::bind((self.address.ip(), 0)).await?;
        socket.connect(peer).await?;
        socket.send(datagram).await?;
        let mut answer = vec![0; MAX_PACKET];
        let length = socket.recv(&mut answer).await?;
        answer.truncate(length);
        Ok(answer)
    }

    fn verify_answer(&self, request: &[u8], answer: &[u8]) -> Option<Packet> {
        let request = Received::parse(request)?;
        Received::parse(answer)?.verify_response(&request.authenticator, self.secret().as_bytes())
    }

    fn record(&self, from: &str, to: &str, packet: &Packet) {
        if let Some(trace) = &self.trace {
            trace.push(Message::new(from, to, Content::Radius(packet.clone())));
        }
    }
}

/// The answer to an Access-Request. The challenge travels in State, so nothing is kept between
/// rounds.
pub(super) fn decide_by_md5(request: &Packet) -> Option<Packet> {
    let octets = request.eap();
    let response = eap::Packet::parse(&octets)?;
    let identifier = response.identifier;
    Some(match (response.method, response.data) {
        (method::IDENTITY, b"silent") => return None,
        (method::IDENTITY, b"long") => {
            access_challenge(identifier, method::NOTIFICATION, &[b'.'; 995], b"notified")
        }
        (method::IDENTITY | method::NOTIFICATION, user) if user != b"unknown" => {
            md5_challenge(identifier)
        }
        (method::MD5, _) if has_password(request, &response) => {
            Packet::new(code::ACCESS_ACCEPT).with_eap(&eap::verdict(Code::Success, identifier))
        }
        _ => Packet::new(code::ACCESS_REJECT).with_eap(&eap::verdict(Code::Failure, identifier)),
    })
}

fn md5_challenge(identifier: u8) -> Packet {
    let challenge: [u8; 16] = rand::random();
    let data = [&[16], &challenge[..]].concat();
    access_challenge(identifier, method::MD5, &data, &challenge)
}

/// An Access-Challenge with the EAP Request that follows the Response of `identifier`.
fn access_challenge(identifier: u8, method: u8, data: &[u8], state: &[u8]) -> Packet {
    let request = eap::packet(Code::Request, identifier.wrapping_add(1), method, data);
    Packet::new(code::ACCESS_CHALLENGE).with(attribute::STATE, state).with_eap(&request)
}

/// Whether an MD5 response is the right one for the challenge in the request's State.
fn has_password(request: &Packet, response: &eap::Packet<'_>) -> bool {
    let Some(challenge) = request.get(attribute::STATE) else { return false };
    response.data.starts_with(&md5_response(response.identifier, Aaa::PASSWORD, challenge))
}
