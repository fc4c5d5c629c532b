//! The UE's side of EAP: AKA' (RFC 9048), TLS (RFC 5216, RFC 9190), and MD5 for slices.

use std::io::Read;

use rustls::{ClientConnection, ProtocolVersion};

use super::aaa::md5_response;
use super::{Error, Ue};
use crate::eap::aka::message::*;
use crate::eap::tls::framing::{Framing, Received, START};
use crate::eap::{self, Code, Packet, SessionKeys, aka, method, tls};
use crate::keys::{self, Key, bare_supi};

/// Small, so that even the lab's short certificates are fragmented.
const TLS_PACKET: usize = 400;

/// One EAP conversation.
pub(crate) struct Supplicant<'a> {
    ue: &'a mut Ue,
    network_name: String,
    k_aut: Option<Key<32>>,
    tls: Option<(ClientConnection, Framing)>,
    /// Set once the network has proved itself.
    pub(crate) keys: Option<SessionKeys>,
}

impl<'a> Supplicant<'a> {
    pub(crate) fn new(ue: &'a mut Ue, network_name: &str) -> Self {
        Self { ue, network_name: network_name.to_owned(), k_aut: None, tls: None, keys: None }
    }

    pub(crate) fn respond(&mut self, request: &[u8]) -> Result<Vec<u8>, Error> {
        let packet = parse_request(request)?;
        match packet.method {
            method::AKA_PRIME => self.aka(&packet),
            method::TLS => Ok(eap::packet(
                Code::Response,
                packet.identifier,
                method::TLS,
                &self.tls(packet.data)?,
            )),
            _ => Err(Error::Protocol("the UE does not speak this EAP method")),
        }
    }

    fn aka(&mut self, packet: &Packet<'_>) -> Result<Vec<u8>, Error> {
        let message = Message::parse(packet).map_err(Error::Protocol)?;
        let reply = |subtype| Builder::new(Code::Response, packet.identifier, subtype);
        match (message.subtype, message.field(AT_NOTIFICATION)) {
            (subtype::CHALLENGE, _) => self.aka_challenge(&message, reply),
            // RFC 4187 6.1: this bit marks a notification from before authentication.
            (subtype::NOTIFICATION, Some((code, _))) if code & 0x4000 != 0 => {
                Ok(reply(subtype::NOTIFICATION).finish())
            }
            (subtype::NOTIFICATION, Some(_)) => {
                match self.k_aut.as_ref().filter(|k_aut| message.is_signed_by(k_aut)) {
                    Some(k_aut) => Ok(reply(subtype::NOTIFICATION).sign(k_aut)),
                    None => Err(Error::Protocol("the AT_MAC of the notification is wrong")),
                }
            }
            _ => Err(Error::Protocol("the EAP-AKA' subtype is unexpected")),
        }
    }

    fn aka_challenge(
        &mut self,
        message: &Message<'_>,
        reply: impl Fn(u8) -> Builder,
    ) -> Result<Vec<u8>, Error> {
        let value = |kind| <[u8; 16]>::try_from(message.field(kind)?.1).ok();
        let (rand, autn) = value(AT_RAND)
            .zip(value(AT_AUTN))
            .ok_or(Error::Protocol("AT_RAND or AT_AUTN is missing"))?;
        if message.field(AT_KDF).is_none_or(|(kdf, _)| kdf != KDF) {
            return Err(Error::Protocol("AT_KDF is not 1"));
        }
        if message.field(AT_KDF_INPUT).and_then(|(length, name)| name.get(..length.into()))
            != Some(self.network_name.as_bytes())
        {
            return Err(Error::Protocol("AT_KDF_INPUT is not the serving network name"));
        }
        let out = match self.ue.usim(&rand, &autn)? {
            Ok(out) => out,
            Err(auts) => {
                return Ok(reply(subtype::SYNCHRONIZATION_FAILURE)
                    .with_value(AT_AUTS, &auts)
                    .with(AT_KDF, KDF, &[])
                    .finish());
            }
        };
        let (ck_prime, ik_prime) = keys::ck_ik_prime(&out.ck, &out.ik, &self.network_name, &autn);
        let aka::Keys { k_aut, session } =
            aka::Keys::derive(&ck_prime, &ik_prime, bare_supi(&self.ue.subscriber.supi));
        if !message.is_signed_by(&k_aut) {
            return Err(Error::Protocol("the AT_MAC of the challenge is wrong"));
        }
        let mut response = reply(subtype::CHALLENGE).with(
            AT_RES,
            8 * out.res.expose().len() as u16,
            out.res.expose(),
        );
        if self.ue.result_indication && message.get(AT_RESULT_IND).is_some() {
            response = response.with(AT_RESULT_IND, 0, &[]);
        }
        self.keys = Some(session);
        Ok(response.sign(self.k_aut.insert(k_aut)))
    }

    /// K_aut, with which a test signs a response that is wrong in another way.
    #[cfg(feature = "cli")]
    pub(crate) fn k_aut(&self) -> Option<&Key<32>> {
        self.k_aut.as_ref()
    }

    fn tls(&mut self, data: &[u8]) -> Result<Vec<u8>, Error> {
        let Some((connection, framing)) = &mut self.tls else {
            let config = self.ue.tls.clone().ok_or(Error::Protocol("the UE has no certificate"))?;
            let name = "localhost"
                .try_into()
                .ok()
                .filter(|_| data.first().is_some_and(|flags| flags & START != 0));
            let connection = name
                .and_then(|name| ClientConnection::new(config, name).ok())
                .ok_or(Error::Protocol("EAP-TLS did not begin with Start"))?;
            let (connection, framing) = self.tls.insert((connection, Framing::new(TLS_PACKET)));
            return Ok(framing.send(tls::drain(connection)));
        };
        let records = match framing.receive(data).map_err(Error::Protocol)? {
            Received::Reply(data) => return Ok(data),
            Received::Message(records) => records,
        };
        // After an error there is an alert to send, or one to acknowledge.
        if tls::feed(connection, &records).is_ok() && !connection.is_handshaking() {
            // RFC 9190 2.5: with TLS 1.3 only this octet says that the server took our certificate.
            let mut indication = [0xff];
            if connection.protocol_version() == Some(ProtocolVersion::TLSv1_2)
                || (connection.reader().read_exact(&mut indication).is_ok() && indication == [0])
            {
                self.keys = tls::session_keys(connection).ok();
            }
        }
        Ok(framing.send(tls::drain(connection)))
    }

    /// The answer to a slice's AAA server.
    pub(crate) fn respond_for_slice(
        request: &[u8],
        user: &str,
        password: &str,
    ) -> Result<Vec<u8>, Error> {
        let packet = parse_request(request)?;
        let (method, data) = match (packet.method, packet.data) {
            (method::IDENTITY, _) => (method::IDENTITY, user.into()),
            (method::NOTIFICATION, _) => (method::NOTIFICATION, Vec::new()),
            (method::MD5, [size, rest @ ..]) => {
                let challenge = rest
                    .get(..usize::from(*size))
                    .ok_or(Error::Protocol("the MD5 challenge is cut short"))?;
                (method::MD5, md5_response(packet.identifier, password, challenge))
            }
            _ => (method::NAK, vec![method::MD5]),
        };
        Ok(eap::packet(Code::Response, packet.identifier, method, &data))
    }
}

fn parse_request(octets: &[u8]) -> Result<Packet<'_>, Error> {
    let fits =
        |packet: &Packet<'_>| packet.code == Code::Request && octets.len() <= eap::MAX_PACKET;
    Packet::parse(octets)
        .filter(fits)
        .ok_or(Error::Protocol("this is not an EAP Request that NAS can carry"))
}
