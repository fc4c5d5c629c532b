//! The peer of EAP-AKA' (RFC 9048, RFC 4187).

use crate::eap::aka::message::{
    AT_AUTN, AT_AUTS, AT_KDF, AT_KDF_INPUT, AT_NOTIFICATION, AT_RAND, AT_RES, AT_RESULT_IND,
    Builder, KDF, Message, subtype,
};
use crate::eap::{Code, Packet, SessionKeys, aka};
use crate::keys::{self, Key, bare_supi};
use crate::lab::error::Error;
use crate::lab::ue::{Ue, UsimAnswer};

/// The bit of a notification code that says that authentication has not succeeded yet, so that the
/// notification has no AT_MAC (RFC 4187 6.1).
const PHASE_BIT: u16 = 0x4000;

/// The UE's state in one EAP-AKA' conversation.
pub(super) struct AkaPeer {
    network_name: String,
    /// The key for AT_MAC, once a challenge has been accepted.
    pub(super) k_aut: Option<Key<32>>,
}

impl AkaPeer {
    pub(super) fn new(network_name: &str) -> Self {
        Self { network_name: network_name.to_owned(), k_aut: None }
    }

    /// Returns the response. If the request proves the network genuine, this also sets `keys`.
    pub(super) fn respond(
        &mut self,
        ue: &mut Ue,
        request: &Packet<'_>,
        keys: &mut Option<SessionKeys>,
    ) -> Result<Vec<u8>, Error> {
        let message = Message::parse(request).map_err(Error::Protocol)?;
        let identifier = request.identifier;
        match (message.subtype, message.field(AT_NOTIFICATION)) {
            (subtype::CHALLENGE, _) => self.answer_challenge(ue, &message, identifier, keys),
            (subtype::NOTIFICATION, Some((code, _))) => {
                self.acknowledge(&message, identifier, code)
            }
            _ => Err(Error::Protocol("the EAP-AKA' subtype is unexpected")),
        }
    }

    fn answer_challenge(
        &mut self,
        ue: &mut Ue,
        message: &Message<'_>,
        identifier: u8,
        session_keys: &mut Option<SessionKeys>,
    ) -> Result<Vec<u8>, Error> {
        let (Some(rand), Some(autn)) = (block(message, AT_RAND), block(message, AT_AUTN)) else {
            return Err(Error::Protocol("AT_RAND or AT_AUTN is missing"));
        };
        self.check_kdf(message)?;
        let outputs = match ue.usim(&rand, &autn)? {
            UsimAnswer::Accepted(outputs) => outputs,
            UsimAnswer::OutOfSync(auts) => return Ok(synchronisation_failure(identifier, &auts)),
        };

        let (ck_prime, ik_prime) =
            keys::ck_ik_prime(&outputs.ck, &outputs.ik, &self.network_name, &autn);
        let aka::Keys { k_aut, session } =
            aka::Keys::derive(&ck_prime, &ik_prime, bare_supi(&ue.subscriber.supi));
        if !message.is_signed_by(&k_aut) {
            return Err(Error::Protocol("the AT_MAC of the challenge is wrong"));
        }
        *session_keys = Some(session);

        let res = outputs.res.expose();
        let res_bits = 8 * res.len() as u16;
        let mut response = Builder::new(Code::Response, identifier, subtype::CHALLENGE)
            .with(AT_RES, res_bits, res);
        if ue.result_indication && message.get(AT_RESULT_IND).is_some() {
            response = response.with(AT_RESULT_IND, 0, &[]);
        }
        Ok(response.sign(self.k_aut.insert(k_aut)))
    }

    /// Checks that the keys are to be derived in the standard way, for the network that serves us.
    fn check_kdf(&self, message: &Message<'_>) -> Result<(), Error> {
        if message.field(AT_KDF).is_none_or(|(kdf, _)| kdf != KDF) {
            return Err(Error::Protocol("AT_KDF is not 1"));
        }
        let input =
            message.field(AT_KDF_INPUT).and_then(|(length, name)| name.get(..length.into()));
        if input != Some(self.network_name.as_bytes()) {
            return Err(Error::Protocol("AT_KDF_INPUT is not the serving network name"));
        }
        Ok(())
    }

    fn acknowledge(
        &self,
        message: &Message<'_>,
        identifier: u8,
        code: u16,
    ) -> Result<Vec<u8>, Error> {
        let response = Builder::new(Code::Response, identifier, subtype::NOTIFICATION);
        if code & PHASE_BIT != 0 {
            return Ok(response.finish());
        }
        match &self.k_aut {
            Some(k_aut) if message.is_signed_by(k_aut) => Ok(response.sign(k_aut)),
            _ => Err(Error::Protocol("the AT_MAC of the notification is wrong")),
        }
    }
}

/// The value of an attribute that holds 16 octets.
fn block(message: &Message<'_>, attribute: u8) -> Option<[u8; 16]> {
    let (_, value) = message.field(attribute)?;
    value.try_into().ok()
}

fn synchronisation_failure(identifier: u8, auts: &[u8; 14]) -> Vec<u8> {
    Builder::new(Code::Response, identifier, subtype::SYNCHRONIZATION_FAILURE)
        .with_value(AT_AUTS, auts)
        .with(AT_KDF, KDF, &[])
        .finish()
}
