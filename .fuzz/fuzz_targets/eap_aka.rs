//! A peer that knows K_aut but not RES never gets the keys, whatever it sends.

#![no_main]

use auth5g::eap::aka::message::Builder;
use auth5g::eap::aka::{Keys, Options, Server, Vector};
use auth5g::eap::{self, Code, Step, method};
use auth5g::keys::Key;

const IDENTITY: &str = "001010000000001";
const NETWORK: &str = "5G:mnc001.mcc001.3gppnetwork.org";

/// One response of the peer: which of four ways it is made, its subtype, its attributes, and the
/// raw octets for the two ways that do not use the builder.
type Response = (u8, u8, Vec<(u8, Vec<u8>)>, Vec<u8>);

fn vector() -> Vector {
    Vector {
        rand: [1; 16],
        autn: [2; 16],
        xres: rand::random::<[u8; 8]>().to_vec().into(),
        ck_prime: Key::new([3; 16]),
        ik_prime: Key::new([4; 16]),
    }
}

libfuzzer_sys::fuzz_target!(|input: ([bool; 3], Vec<Response>)| {
    let ([result_indication, failure_notification, lenient_kdf], responses) = input;
    let options =
        Options { result_indication, failure_notification, lenient_kdf, resynchronisations: 1 };
    let k_aut = Keys::derive(&vector().ck_prime, &vector().ik_prime, IDENTITY).k_aut;
    let (mut server, _) = Server::challenge(255, vector(), IDENTITY, NETWORK, options);

    for (form, subtype, attributes, octets) in responses {
        let mut built = Builder::new(Code::Response, server.identifier(), subtype);
        for (kind, value) in &attributes {
            built = built.with_value(*kind, value);
        }
        let response = match form % 4 {
            0 => octets,
            1 => eap::packet(Code::Response, server.identifier(), method::AKA_PRIME, &octets),
            2 => built.finish(),
            _ => built.sign(&k_aut),
        };
        match server.step(&response) {
            Step::Success(_) => panic!("the keys were given out"),
            Step::Resynchronise(..) => {
                server.challenge_again(vector(), IDENTITY, NETWORK);
            }
            Step::Request(_) | Step::Failure(_) | Step::Discard => {}
        }
    }
});
