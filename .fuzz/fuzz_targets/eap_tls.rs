//! A peer whose certificate names another subscriber never gets the keys. A real TLS client
//! makes its responses and the input damages them, so that the whole handshake is reached.

#![no_main]

use std::sync::{Arc, LazyLock};

use auth5g::eap::tls::framing::{Framing, Received};
use auth5g::eap::tls::{self, IdentityField, Server, SubscriberVerifier};
use auth5g::eap::{self, Code, Packet, Step, method};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::version::{TLS12, TLS13};
use rustls::{
    ClientConfig, ClientConnection, RootCertStore, ServerConfig, SupportedProtocolVersion,
};

const MAX_PACKET: usize = 400;

static CONFIGS: LazyLock<Configs> = LazyLock::new(Configs::new);

struct Configs {
    server: Arc<ServerConfig>,
    tls_1_2_client: Arc<ClientConfig>,
    tls_1_3_client: Arc<ClientConfig>,
}

impl Configs {
    fn new() -> Self {
        let identity = Identity::new();
        Self {
            server: identity.server_config(),
            tls_1_2_client: identity.client_config(&TLS12),
            tls_1_3_client: identity.client_config(&TLS13),
        }
    }
}

/// A self-signed certificate that both sides present and trust. It names no subscriber.
struct Identity {
    chain: Vec<CertificateDer<'static>>,
    key: PrivateKeyDer<'static>,
    roots: Arc<RootCertStore>,
    provider: Arc<CryptoProvider>,
}

impl Identity {
    fn new() -> Self {
        let own = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
        let chain = vec![own.cert.der().clone()];
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(chain.clone());
        Self {
            chain,
            key: PrivateKeyDer::try_from(own.signing_key.serialize_der()).unwrap(),
            roots: Arc::new(roots),
            provider: Arc::new(rustls::crypto::aws_lc_rs::default_provider()),
        }
    }

    fn server_config(&self) -> Arc<ServerConfig> {
        let chain =
            WebPkiClientVerifier::builder_with_provider(self.roots.clone(), self.provider.clone());
        let verifier = SubscriberVerifier {
            chain: chain.build().unwrap(),
            supi: "imsi-001010000000003".into(),
            fields: vec![IdentityField::San, IdentityField::Cn],
        };
        let config = ServerConfig::builder_with_provider(self.provider.clone())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_client_cert_verifier(Arc::new(verifier))
            .with_single_cert(self.chain.clone(), self.key.clone_key());
        Arc::new(config.unwrap())
    }

    fn client_config(&self, version: &'static SupportedProtocolVersion) -> Arc<ClientConfig> {
        let config = ClientConfig::builder_with_provider(self.provider.clone())
            .with_protocol_versions(&[version])
            .unwrap()
            .with_root_certificates(self.roots.clone())
            .with_client_auth_cert(self.chain.clone(), self.key.clone_key());
        Arc::new(config.unwrap())
    }
}

// In each round the input may cut the true response short, and then writes a patch at an offset.
libfuzzer_sys::fuzz_target!(|input: (bool, Vec<(Option<u16>, u16, Vec<u8>)>)| {
    let (tls_1_3, damage) = input;
    let (mut server, _) = Server::start(255, CONFIGS.server.clone(), MAX_PACKET).unwrap();
    let config = if tls_1_3 { &CONFIGS.tls_1_3_client } else { &CONFIGS.tls_1_2_client };
    let name = "localhost".try_into().unwrap();
    let mut client = ClientConnection::new(config.clone(), name).unwrap();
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
