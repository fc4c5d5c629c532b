//! Properties of the EAP and RADIUS parsers, from a fixed seed. `.fuzz/` searches further.

use std::sync::{Arc, LazyLock};

use auth5g::eap::aka::message::{AT_AUTS, AT_KDF, AT_MAC, AT_RES, AT_RESULT_IND, Builder};
use auth5g::eap::tls::framing::{self, Framing, MAX_MESSAGE};
use auth5g::eap::{self, Code, Step, method, tls};
use auth5g::radius::{Packet, Received, attribute, code};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use rustls::server::WebPkiClientVerifier;
use rustls::{ClientConfig, ClientConnection, RootCertStore, ServerConfig};

use crate::eap_aka::{OPTIONS, server};
use crate::vectors::{self, Case, EAP_AKA};

static AKA: LazyLock<Case> = LazyLock::new(|| vectors::first(EAP_AKA));

/// The server trusts the client, so that only the damage stands between it and the keys.
static TLS: LazyLock<(Arc<ServerConfig>, Arc<ClientConfig>)> = LazyLock::new(|| {
    let own = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    let chain = || vec![own.cert.der().clone()];
    let key = || own.signing_key.serialize_der().try_into().unwrap();
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(chain());
    let provider = || Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let verifier = WebPkiClientVerifier::builder_with_provider(roots.clone().into(), provider());
    let server =
        ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
    let server = server.unwrap().with_client_cert_verifier(verifier.build().unwrap());
    let client =
        ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
    let client = client.unwrap().with_root_certificates(roots);
    let client = client.with_client_auth_cert(chain(), key()).unwrap();
    (server.with_single_cert(chain(), key()).unwrap().into(), client.into())
});

fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(5448);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

fn octets(most: usize) -> impl Strategy<Value = Vec<u8>> {
    vec(any::<u8>(), 0..=most)
}

/// Flips bits of one octet, or with no bits cuts the end off there.
fn damaged(mut octets: Vec<u8>, (at, bits): (Index, u8)) -> Vec<u8> {
    let at = at.index(octets.len());
    octets[at] ^= bits;
    octets.truncate(if bits == 0 { at } else { octets.len() });
    octets
}

fn damage() -> impl Strategy<Value = (Index, u8)> {
    (any::<Index>(), prop_oneof![Just(0), any::<u8>()])
}

fn attributes() -> impl Strategy<Value = Vec<(u8, Vec<u8>)>> {
    let kind = any::<u8>().prop_filter("added in encoding", |kind| *kind != 80);
    let of_3gpp = octets(12).prop_map(|value| (26, [&[0, 0, 0x28, 0xaf], &value[..]].concat()));
    vec(prop_oneof![(kind, octets(253)), of_3gpp], 0..8)
}

fn packet(code: u8, attributes: &[(u8, Vec<u8>)]) -> Packet {
    attributes.iter().fold(Packet::new(code), |packet, (kind, value)| packet.with(*kind, value))
}

/// Whether a TLS handshake gives keys when `tamper` has had each of the client's flights.
fn gives_keys(mut tamper: impl FnMut(usize, Vec<u8>) -> Vec<u8>) -> bool {
    let (mut server, _) = tls::Server::start(0, TLS.0.clone(), 60_000).unwrap();
    let mut client = ClientConnection::new(TLS.1.clone(), "localhost".try_into().unwrap()).unwrap();
    (0..).find_map(|flight| {
        let data = [vec![0], tamper(flight, tls::drain(&mut client))].concat();
        match server.step(&eap::packet(Code::Response, server.identifier(), method::TLS, &data)) {
            Step::Request(request) => {
                let _ = tls::feed(&mut client, &request[6..]);
            }
            end => return Some(matches!(end, Step::Success(_))),
        }
        None
    }) == Some(true)
}

/// Where the content of the last TLS record starts.
fn last_record(records: &[u8]) -> usize {
    let next = |at: &usize| {
        let length = u16::from_be_bytes([records[at - 2], records[at - 1]]);
        Some(at + usize::from(length) + 5).filter(|next| *next < records.len())
    };
    std::iter::successors(Some(5), next).last().unwrap()
}

#[test]
fn the_undamaged_handshake_gives_keys() {
    assert!(gives_keys(|_, records| records));
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn eap_aka_gives_no_key_for_a_damaged_response(damage in damage()) {
        let (mut server, _) = server(&AKA, OPTIONS);
        let step = server.step(&damaged(AKA.octets("response"), damage));
        prop_assert!(!matches!(step, Step::Success(_)));
    }

    #[test]
    fn eap_aka_gives_no_key_without_res_even_under_a_right_mac(
        subtype in select(&[1u8, 1, 1, 2, 4, 5, 12, 14][..]),
        attributes in vec((select(&[AT_RES, AT_AUTS, AT_KDF, AT_MAC, AT_RESULT_IND, 99][..]), octets(18)), 0..4),
        raw in octets(40),
    ) {
        let (mut server, _) = server(&AKA, OPTIONS);
        for _ in 0..2 {
            let message = Builder::new(Code::Response, server.identifier(), subtype);
            let message = attributes.iter().fold(message, |message, (kind, value)| message.with_value(*kind, value));
            prop_assert!(!matches!(server.step(&message.sign(&AKA.key("k_aut"))), Step::Success(_)));
        }
        let (mut server, _) = self::server(&AKA, OPTIONS);
        let step = server.step(&eap::packet(Code::Response, 1, method::AKA_PRIME, &raw));
        prop_assert!(!matches!(step, Step::Success(_)));
    }

    #[test]
    fn radius_reads_back_what_it_wrote(attributes in attributes(), authenticator: [u8; 16]) {
        let packet = packet(code::ACCESS_ACCEPT, &attributes);
        let datagram = packet.encode(1, &authenticator, b"secret").unwrap();
        let read = Received::parse(&datagram).unwrap().verify_response(&authenticator, b"secret").unwrap();
        for kind in (0..=255).filter(|kind| *kind != attribute::MESSAGE_AUTHENTICATOR) {
            prop_assert!(read.all(kind).eq(packet.all(kind)));
        }
        prop_assert_eq!((read.gpsi(), read.s_nssai()), (packet.gpsi(), packet.s_nssai()));
    }

    #[test]
    fn radius_takes_no_damaged_datagram(
        attributes in attributes(),
        code in select(&[code::ACCESS_REQUEST, code::ACCESS_ACCEPT, code::COA_REQUEST][..]),
        damage in damage(),
    ) {
        let packet = packet(code, &attributes);
        let datagram = damaged(packet.encode(1, &[0; 16], b"secret").unwrap(), damage);
        if let Some(received) = Received::parse(&datagram) {
            prop_assert!(received.verify_request(b"secret").is_none());
            prop_assert!(received.verify_response(&[0; 16], b"secret").is_none());
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn eap_tls_gives_no_key_for_a_damaged_flight(flight in 0..2usize, damage in damage()) {
        // Only within the last record, as TLS does not protect the version in a record's header.
        let tamper = |number, mut records: Vec<u8>| {
            if number == flight {
                let end = records.split_off(last_record(&records));
                records.extend(damaged(end, damage));
            }
            records
        };
        prop_assert!(!gives_keys(tamper));
    }

    #[test]
    fn eap_tls_gives_no_key_for_noise(flights in vec(octets(60), 3)) {
        prop_assert!(!gives_keys(|number, _| flights.get(number).cloned().unwrap_or_default()));
    }

    #[test]
    fn fragments_fit_and_add_up(length in 0..5000usize, max_packet in 64..=1500usize) {
        let message: Vec<u8> = (0..length).map(|index| index as u8).collect();
        let mut sender = Framing::new(max_packet);
        let mut receiver = Framing::new(max_packet);
        let mut data = sender.send(message.clone());
        prop_assert_eq!(data[0], if 6 + length > max_packet { 0xc0 } else { 0 });
        let whole = loop {
            prop_assert!(5 + data.len() <= max_packet);
            data = match receiver.receive(&data).unwrap() {
                framing::Received::Message(whole) => break whole,
                framing::Received::Reply(acknowledgement) => match sender.receive(&acknowledgement) {
                    Ok(framing::Received::Reply(next)) => next,
                    _ => panic!("the sender stopped early"),
                },
            };
        };
        prop_assert_eq!(whole, message);
    }

    #[test]
    fn reassembly_is_bounded(fragments in vec((select(&[0u8, 0x40, 0x40, 0xc0][..]), 0..40_000usize), 0..8)) {
        let mut receiver = Framing::new(1500);
        for (flags, length) in fragments {
            let data = [&[flags, 0, 1, 0, 0][..], &vec![0; length]].concat();
            if let Ok(framing::Received::Message(whole)) = receiver.receive(&data) {
                prop_assert!(whole.len() <= MAX_MESSAGE);
            }
        }
    }
}
