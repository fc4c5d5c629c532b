//! The server's state machine (RFC 9048 3, RFC 4187 6). Its state can be stored between rounds.

use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::keys::Keys;
use super::message::{
    AT_AUTN, AT_AUTS, AT_CHECKCODE, AT_KDF, AT_KDF_INPUT, AT_MAC, AT_NOTIFICATION, AT_RAND, AT_RES,
    AT_RESULT_IND, Builder, KDF, Message, NOTIFY_GENERAL_FAILURE, NOTIFY_SUCCESS, subtype,
};
use crate::eap::format::{Code, Packet, method};
use crate::eap::step::{SessionKeys, Step, expect_response};
use crate::keys::Key;

/// The reason of a failure after more resynchronisations than the options allow.
pub(crate) const TOO_MANY_RESYNCHRONISATIONS: &str = "too many resynchronisations";

/// An authentication vector for EAP-AKA' (TS 33.501 6.1.3.1).
pub struct Vector {
    pub rand: [u8; 16],
    pub autn: [u8; 16],
    pub xres: Zeroizing<Vec<u8>>,
    pub ck_prime: Key<16>,
    pub ik_prime: Key<16>,
}

/// What the standard leaves open, and what peers get wrong.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Options {
    /// Offer protected result indications.
    pub result_indication: bool,
    /// Announce a failure in a notification round, as RFC 4187 6.3.2 asks.
    pub failure_notification: bool,
    /// Take a superfluous AT_KDF in a Challenge, and a missing one in a Synchronization-Failure.
    pub lenient_kdf: bool,
    /// How many more Synchronization-Failures lead to a new challenge.
    pub resynchronisations: u8,
}

/// The server's side of one authentication.
#[derive(Clone, Serialize, Deserialize)]
pub struct Server {
    identifier: u8,
    options: Options,
    state: State,
}

#[derive(Clone, Serialize, Deserialize)]
enum State {
    /// The challenge has been sent.
    Challenged { rand: [u8; 16], xres: Zeroizing<Vec<u8>>, k_aut: Key<32>, session: SessionKeys },
    /// The peer answered correctly, and has been sent a success notification to acknowledge.
    /// `k_aut` is stored only for replicas of earlier releases, which require it.
    NotifiedSuccess { k_aut: Key<32>, session: SessionKeys },
    /// Whatever comes now is answered with Failure. No key is left.
    Failing { reason: String },
}

impl Server {
    /// Starts an authentication, and returns its first Request.
    pub fn challenge(
        identifier: u8,
        vector: Vector,
        identity: &str,
        network_name: &str,
        options: Options,
    ) -> (Self, Vec<u8>) {
        let Keys { k_aut, session } = Keys::derive(&vector.ck_prime, &vector.ik_prime, identity);
        let mut request = Builder::new(Code::Request, identifier, subtype::CHALLENGE)
            .with(AT_RAND, 0, &vector.rand)
            .with(AT_AUTN, 0, &vector.autn)
            .with(AT_KDF, KDF, &[])
            .with(AT_KDF_INPUT, network_name.len() as u16, network_name.as_bytes());
        if options.result_indication {
            request = request.with(AT_RESULT_IND, 0, &[]);
        }
        let request = request.sign(&k_aut);
        let state = State::Challenged { rand: vector.rand, xres: vector.xres, k_aut, session };
        (Self { identifier, options, state }, request)
    }

    /// Carries on after [`Step::Resynchronise`], with the new vector.
    pub fn challenge_again(
        &mut self,
        vector: Vector,
        identity: &str,
        network_name: &str,
    ) -> Vec<u8> {
        let identifier = self.identifier.wrapping_add(1);
        let (server, request) =
            Self::challenge(identifier, vector, identity, network_name, self.options);
        *self = server;
        request
    }

    /// The identifier of the last Request.
    pub fn identifier(&self) -> u8 {
        self.identifier
    }

    /// Takes a Response, and says what to do next.
    pub fn step(&mut self, response: &[u8]) -> Step {
        let packet = match expect_response(response, self.identifier, method::AKA_PRIME) {
            Err(Step::Discard) => return Step::Discard,
            // What is no Response cannot end an authentication that has already succeeded.
            Err(_) if self.has_succeeded() && !is_response(response) => return Step::Discard,
            packet => packet,
        };
        // Taking the state is what allows only one answer to a challenge.
        let state =
            std::mem::replace(&mut self.state, State::Failing { reason: "the run is over".into() });
        match (state, packet.map(|packet| Message::parse(&packet))) {
            // Once success has been notified, the content of the Response is ignored (RFC 4187 6.2).
            (State::NotifiedSuccess { session, .. }, _) => Step::Success(session),
            (_, Err(failure)) => failure,
            (State::Failing { reason }, _) => Step::Failure(reason),
            (State::Challenged { .. }, Ok(Err(reason))) => self.fail(reason),
            (State::Challenged { rand, xres, k_aut, session }, Ok(Ok(message))) => {
                match message.subtype {
                    subtype::CHALLENGE => match self.verify(&message, &xres, &k_aut) {
                        Ok(()) => self.succeed(&message, k_aut, session),
                        Err(reason) => self.fail(reason),
                    },
                    subtype::SYNCHRONIZATION_FAILURE => self.resynchronise(&message, rand),
                    subtype::AUTHENTICATION_REJECT => Step::Failure(
                        "the UE rejected the network; its K or OPc may not be the UDM's".into(),
                    ),
                    subtype::CLIENT_ERROR => {
                        Step::Failure("the UE could not process the challenge".into())
                    }
                    _ => self.fail("unexpected subtype"),
                }
            }
        }
    }

    fn has_succeeded(&self) -> bool {
        matches!(self.state, State::NotifiedSuccess { .. })
    }

    /// Checks the response to a challenge.
    fn verify(
        &self,
        message: &Message<'_>,
        xres: &[u8],
        k_aut: &Key<32>,
    ) -> Result<(), &'static str> {
        let kdf_is_tolerable =
            message.all(AT_KDF).all(|kdf| self.options.lenient_kdf && kdf == KDF.to_be_bytes());
        if !message.has_only(&[AT_RES, AT_MAC, AT_KDF]) || !kdf_is_tolerable {
            return Err("unexpected attribute");
        }
        if !message.is_signed_by(k_aut) {
            return Err("wrong or missing AT_MAC");
        }
        // With no identity round, there is nothing for AT_CHECKCODE to cover.
        if message.field(AT_CHECKCODE).is_some_and(|(_, code)| !code.is_empty()) {
            return Err("AT_CHECKCODE is not empty");
        }
        let (bits, padded) = message.field(AT_RES).ok_or("no AT_RES")?;
        let res = padded.get(..xres.len()).filter(|_| usize::from(bits) == 8 * xres.len());
        if !res.is_some_and(|res| res.ct_eq(xres).into()) {
            return Err("wrong AT_RES");
        }
        Ok(())
    }

    /// Succeeds at once, or after a notification round if both sides asked for result indications.
    fn succeed(&mut self, message: &Message<'_>, k_aut: Key<32>, session: SessionKeys) -> Step {
        if !(self.options.result_indication && message.get(AT_RESULT_IND).is_some()) {
            return Step::Success(session);
        }
        let request = self.notification(NOTIFY_SUCCESS).sign(&k_aut);
        self.state = State::NotifiedSuccess { k_aut, session };
        Step::Request(request)
    }

    fn resynchronise(&mut self, message: &Message<'_>, rand: [u8; 16]) -> Step {
        let kdf_is_copied = match message.all(AT_KDF).collect::<Vec<_>>()[..] {
            [] => self.options.lenient_kdf,
            [kdf] => kdf == KDF.to_be_bytes(),
            _ => false,
        };
        let auts = message.get(AT_AUTS).and_then(|auts| auts.try_into().ok());
        let Some(auts) = auts.filter(|_| kdf_is_copied && message.has_only(&[AT_AUTS, AT_KDF]))
        else {
            return self.fail("malformed Synchronization-Failure");
        };
        let Some(left) = self.options.resynchronisations.checked_sub(1) else {
            return self.fail(TOO_MANY_RESYNCHRONISATIONS);
        };
        self.options.resynchronisations = left;
        Step::Resynchronise(rand, auts)
    }

    /// Fails at once, or after a notification round if the options ask for one.
    fn fail(&mut self, reason: &str) -> Step {
        if !self.options.failure_notification {
            return Step::Failure(reason.to_owned());
        }
        self.state = State::Failing { reason: reason.to_owned() };
        Step::Request(self.notification(NOTIFY_GENERAL_FAILURE).finish())
    }

    fn notification(&mut self, code: u16) -> Builder {
        self.identifier = self.identifier.wrapping_add(1);
        Builder::new(Code::Request, self.identifier, subtype::NOTIFICATION).with(
            AT_NOTIFICATION,
            code,
            &[],
        )
    }
}

fn is_response(octets: &[u8]) -> bool {
    Packet::parse(octets).is_some_and(|packet| packet.code == Code::Response)
}
