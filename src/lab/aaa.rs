//! A slice's AAA server: EAP-MD5 over RADIUS, and the requests of RFC 5176.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use md5::{Digest, Md5};
use tokio::net::UdpSocket;
use tokio::time::timeout;

use super::{Error, Message, Trace};
use crate::eap::{self, Code, method};
use crate::generated::common_data::Snssai;
use crate::ids::Slice;
use crate::radius::{MAX_PACKET, Packet, Received, attribute, code};

/// A simulated AAA server. It admits any user with [`Aaa::PASSWORD`], but for three names:
/// `unknown` is refused at once, `silent` gets no answer, and `long` gets a round more, of 1000 octets.
pub struct Aaa {
    socket: UdpSocket,
    address: SocketAddr,
    number: u8,
    trace: Option<Trace>,
}

/// What an AAA server can ask of the NSSAAF.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Demand {
    /// By CoA-Request.
    Reauthentication,
    /// By Disconnect-Request.
    Revocation,
}

impl Aaa {
    /// The password of every user.
    pub const PASSWORD: &str = "auth5g";

    pub(super) async fn bind(
        address: SocketAddr,
        number: u8,
        trace: Option<Trace>,
    ) -> Result<Self, Error> {
        let bound = UdpSocket::bind(address)
            .await
            .and_then(|socket| Ok(Self { address: socket.local_addr()?, socket, number, trace }));
        bound.map_err(|error| {
            Error::Setup(format!("the lab's AAA server cannot listen on {address}: {error}"))
        })
    }

    /// Where it takes Access-Requests.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The secret that it shares with the NSSAAF.
    pub fn secret(&self) -> String {
        format!("auth5g-lab-{}", self.number)
    }

    /// Its name in a call flow.
    pub(crate) fn name(&self) -> String {
        format!("AAA-{}", self.number)
    }

    pub(super) async fn serve(self: Arc<Self>) {
        let (mut buffer, secret) = (vec![0; MAX_PACKET], self.secret());
        loop {
            let Ok((length, peer)) = self.socket.recv_from(&mut buffer).await else { continue };
            let Some(received) = Received::parse(&buffer[..length])
                .filter(|found| found.code == code::ACCESS_REQUEST)
            else {
                continue;
            };
            let Some(request) = received.verify_request(secret.as_bytes()) else {
                tracing::warn!(%peer, "the lab's AAA server dropped a request with a wrong or missing Message-Authenticator");
                continue;
            };
            self.record(&request, false);
            let Some(answer) = decide(&request) else { continue };
            self.record(&answer, true);
            if let Some(datagram) =
                answer.encode(received.identifier, &received.authenticator, secret.as_bytes())
            {
                let _ = self.socket.send_to(&datagram, peer).await;
            }
        }
    }

    /// Returns whether the NSSAAF acknowledged, or `None` if it said nothing within two seconds.
    pub async fn demand(
        &self,
        nssaaf: SocketAddr,
        demand: Demand,
        gpsi: &str,
        snssai: &Snssai,
    ) -> Result<Option<bool>, Error> {
        let slice = Slice::new(snssai.sst, snssai.sd.as_deref())
            .ok_or(Error::Protocol("the SD is malformed"))?;
        let request = Packet::new(if demand == Demand::Revocation {
            code::DISCONNECT_REQUEST
        } else {
            code::COA_REQUEST
        });
        let (request, secret) = (request.with_subject(gpsi, &slice.octets()), self.secret());
        let datagram = request
            .encode(rand::random(), &[0; 16], secret.as_bytes())
            .ok_or(Error::Protocol("the GPSI is too long"))?;
        self.record(&request, true);

        let mut buffer = vec![0; MAX_PACKET];
        let exchange = async {
            let socket = UdpSocket::bind((self.address.ip(), 0)).await?;
            socket.connect(nssaaf).await?;
            socket.send(&datagram).await?;
            socket.recv(&mut buffer).await
        };
        let Ok(Ok(length)) = timeout(Duration::from_secs(2), exchange).await else {
            return Ok(None);
        };
        let verify = || {
            Received::parse(&buffer[..length])?
                .verify_response(&Received::parse(&datagram)?.authenticator, secret.as_bytes())
        };
        let answer = verify().ok_or(Error::Protocol("the NSSAAF's answer is not genuine"))?;
        self.record(&answer, false);
        Ok(Some(answer.code == request.code + 1))
    }

    fn record(&self, packet: &Packet, outgoing: bool) {
        let (us, them) = (self.name(), "NSSAAF".to_owned());
        let (from, to) = if outgoing { (us, them) } else { (them, us) };
        if let Some(trace) = &self.trace {
            trace.push(Message::radius(&from, &to, packet));
        }
    }
}

/// The challenge travels in State, so nothing is kept between rounds.
fn decide(request: &Packet) -> Option<Packet> {
    let octets = request.eap();
    let response = eap::Packet::parse(&octets)?;
    let challenge = |method, data: &[u8], state: &[u8]| {
        let request = eap::packet(Code::Request, response.identifier.wrapping_add(1), method, data);
        Packet::new(code::ACCESS_CHALLENGE).with(attribute::STATE, state).with_eap(&request)
    };
    let end =
        |code, verdict| Packet::new(code).with_eap(&eap::verdict(verdict, response.identifier));
    let state = request.get(attribute::STATE);
    Some(match (response.method, response.data) {
        (method::IDENTITY, b"silent") => return None,
        (method::IDENTITY, b"long") => challenge(method::NOTIFICATION, &[b'.'; 995], b"notified"),
        (method::IDENTITY | method::NOTIFICATION, user) if user != b"unknown" => {
            let value: [u8; 16] = rand::random();
            challenge(method::MD5, &[&[16], &value[..]].concat(), &value)
        }
        (method::MD5, given)
            if state.is_some_and(|value| {
                given.starts_with(&md5_response(response.identifier, Aaa::PASSWORD, value))
            }) =>
        {
            end(code::ACCESS_ACCEPT, Code::Success)
        }
        _ => end(code::ACCESS_REJECT, Code::Failure),
    })
}

/// RFC 3748 5.4: the size of the value, then the value.
pub(super) fn md5_response(identifier: u8, password: &str, challenge: &[u8]) -> Vec<u8> {
    [
        &[16],
        &Md5::new()
            .chain_update([identifier])
            .chain_update(password)
            .chain_update(challenge)
            .finalize()[..],
    ]
    .concat()
}
