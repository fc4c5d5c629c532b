//! One EAP conversation of a UE, by whichever method the network asks for.

use super::aka::AkaPeer;
use super::md5;
use super::tls::TlsPeer;
use super::ttls::TtlsPeer;
use crate::eap::{self, Code, Packet, SessionKeys, method};
use crate::keys::{Key, bare_supi};
use crate::lab::error::Error;
use crate::lab::method::Method;
use crate::lab::ue::Ue;

/// Answers the EAP requests of one primary authentication.
pub(crate) struct Supplicant<'a> {
    ue: &'a mut Ue,
    aka: AkaPeer,
    tls: Option<TlsPeer>,
    ttls: Option<TtlsPeer>,
    /// The keys of the method, once the network has proved itself.
    pub(crate) keys: Option<SessionKeys>,
}

impl<'a> Supplicant<'a> {
    pub(crate) fn new(ue: &'a mut Ue, network_name: &str) -> Self {
        Self { ue, aka: AkaPeer::new(network_name), tls: None, ttls: None, keys: None }
    }

    /// Returns the EAP Response to an EAP Request, or the fault that the UE finds with it.
    pub(crate) fn respond(&mut self, request: &[u8]) -> Result<Vec<u8>, Error> {
        let request = parse_request(request)?;
        match request.method {
            method::AKA_PRIME => self.aka.respond(self.ue, &request, &mut self.keys),
            method::TLS => {
                let data = self.respond_to_tls(request.data)?;
                Ok(eap::packet(Code::Response, request.identifier, method::TLS, &data))
            }
            method::TTLS => {
                let data = self.respond_to_ttls(request.data)?;
                Ok(eap::packet(Code::Response, request.identifier, method::TTLS, &data))
            }
            _ => Err(Error::Protocol("the UE does not speak this EAP method")),
        }
    }

    fn respond_to_tls(&mut self, data: &[u8]) -> Result<Vec<u8>, Error> {
        if let Some(peer) = &mut self.tls {
            let response = peer.respond(data, &mut self.keys);
            // With an AAA server, K_AUSF stems from the MSK (TS 33.501 I.2.2.2.2 step 17).
            if let Some(keys) = &mut self.keys
                && self.ue.subscriber.method == Method::Aaa
            {
                keys.k_ausf = keys.msk.part::<0, 32>();
            }
            return response;
        }
        let config = self.ue.tls.clone().ok_or(Error::Protocol("the UE has no certificate"))?;
        let peer = TlsPeer::start(config, data)
            .ok_or(Error::Protocol("EAP-TLS did not begin with Start"))?;
        Ok(self.tls.insert(peer).flush())
    }

    fn respond_to_ttls(&mut self, data: &[u8]) -> Result<Vec<u8>, Error> {
        if let Some(peer) = &mut self.ttls {
            return peer.respond(data, &mut self.keys);
        }
        let config = self.ue.tls.clone().ok_or(Error::Protocol("the UE trusts no CA"))?;
        let peer = TtlsPeer::start(config, bare_supi(&self.ue.subscriber.supi), data)
            .ok_or(Error::Protocol("EAP-TTLS did not begin with Start"))?;
        Ok(self.ttls.insert(peer).flush())
    }

    /// The K_aut of EAP-AKA', with which a test signs a response that is wrong in another way.
    pub(crate) fn k_aut(&self) -> Option<&Key<32>> {
        self.aka.k_aut.as_ref()
    }

    /// Returns the EAP Response to a request of a slice's AAA server, which needs no state.
    pub(crate) fn respond_for_slice(
        request: &[u8],
        user: &str,
        password: &str,
    ) -> Result<Vec<u8>, Error> {
        md5::respond(&parse_request(request)?, user, password)
    }
}

fn parse_request(octets: &[u8]) -> Result<Packet<'_>, Error> {
    match Packet::parse(octets) {
        Some(packet) if packet.code == Code::Request && octets.len() <= eap::MAX_PACKET => {
            Ok(packet)
        }
        _ => Err(Error::Protocol("this is not an EAP Request that NAS can carry")),
    }
}
