//! A peer whose certificate names another subscriber never gets the keys. A real TLS client
//! makes its responses and the input damages them, so that the whole handshake is reached.

#![no_main]

use std::sync::{Arc, LazyLock};

use auth5g::eap::tls::framing::{Framing, Received};
use auth5g::eap::tls::{self, IdentityField, Server, SubscriberVerifier};
use auth5g::eap::{self, Code, Packet, Step, method};
use rustls::pki_types::PrivateKeyDer;
use rustls::server::WebPkiClientVerifier;
use rustls::version::{TLS12, TLS13};
use rustls::{ClientConfig, ClientConnection, RootCertStore, ServerConfig};

const MAX_PACKET: usize = 400;

static CONFIGS: LazyLock<(Arc<ServerConfig>, [Arc<ClientConfig>; 2])> = LazyLock::new(|| {
    let own = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    let chain = || vec![own.cert.der().clone()];
    let key = || PrivateKeyDer::try_from(own.signing_key.serialize_der()).unwrap();
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(chain());
    let roots = Arc::new(roots);
    let provider = || Arc::new(rustls::crypto::aws_lc_rs::default_provider());

    let verifier = SubscriberVerifier {
        chain: WebPkiClientVerifier::builder_with_provider(roots.clone(), provider())
            .build()
            .unwrap(),
        supi: "imsi-001010000000003".into(),
        fields: vec![IdentityField::San, IdentityField::Cn],
    };
    let server =
        ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
    let server = server.unwrap().with_client_cert_verifier(Arc::new(verifier));
    let clients = [&TLS12, &TLS13].map(|version| {
        let client =
            ClientConfig::builder_with_provider(provider()).with_protocol_versions(&[version]);
        let client = client.unwrap().with_root_certificates(roots.clone());
        Arc::new(client.with_client_auth_cert(chain(), key()).unwrap())
    });
    (Arc::new(server.with_single_cert(chain(), key()).unwrap()), clients)
});

// Each round keeps so many octets of the true response, if not all, and writes others over it.
libfuzzer_sys::fuzz_target!(|input: (bool, Vec<(Option<u16>, u16, Vec<u8>)>)| {
    let (tls_1_3, damage) = input;
    let (mut server, _) = Server::start(255, CONFIGS.0.clone(), MAX_PACKET).unwrap();
    let config = CONFIGS.1[usize::from(tls_1_3)].clone();
    let mut client = ClientConnection::new(config, "localhost".try_into().unwrap()).unwrap();
    let mut framing = Framing::new(MAX_PACKET);
    let mut data = framing.send(tls::drain(&mut client));

    let mut damage = damage.into_iter();
    loop {
        let (keep, offset, patch) = damage.next().unwrap_or_default();
        data.truncate(keep.map_or(data.len(), usize::from));
        let start = usize::from(offset) % (data.len() + 1);
        data.splice(start..data.len().min(start + patch.len()), patch);

        let response = eap::packet(Code::Response, server.identifier(), method::TLS, &data);
        let request = match server.step(&response) {
            Step::Success(_) => panic!("the keys were given out"),
            Step::Request(request) => request,
            _ => return,
        };
        assert!(request.len() <= MAX_PACKET);
        data = match framing.receive(Packet::parse(&request).unwrap().data) {
            Ok(Received::Reply(data)) => data,
            Ok(Received::Message(records)) => {
                let _ = tls::feed(&mut client, &records);
                framing.send(tls::drain(&mut client))
            }
            Err(_) => vec![0],
        };
    }
});
