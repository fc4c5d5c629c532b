//! A subscription, as both the UDM and the USIM hold it.

use std::str::FromStr;

use http::StatusCode;

use crate::ids::Network;
use crate::keys::Key;
use crate::keys::milenage::Milenage;
use crate::sbi::Cause;

/// K and OPc of test set 1 of TS 35.208.
const K: u128 = 0x465b5ce8_b199b49f_aa5f0a2e_e238a6bc;
const OPC: u128 = 0xcd63cb71_954a9f4e_48a5994e_37a02baf;

/// One subscriber.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Subscriber {
    /// `imsi-…`, `nai-…`, `gli-…` or `gci-…`.
    pub supi: String,
    /// How it authenticates.
    pub method: Method,
    /// Its keys, which EAP-TLS and gateways do without.
    pub milenage: Option<Milenage>,
    /// The authentication management field. The UDM sets the separation bit.
    pub amf: [u8; 2],
    /// The sequence number of the next vector.
    pub sqn: u64,
    /// The RAND of every vector, for a test that must repeat.
    pub rand: Option<[u8; 16]>,
    /// `msisdn-…` or `extid-…`.
    pub gpsi: Option<String>,
    /// Whether it gets AKMA keys.
    pub akma: bool,
    /// What the UDM does instead of giving a vector.
    pub failure: Option<Failure>,
}

/// The method that the UDM chooses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// 5G-AKA.
    FiveGAka,
    /// EAP-AKA'.
    EapAkaPrime,
    /// EAP-TLS.
    EapTls,
    /// None: a residential gateway, which its access network vouches for.
    Gateway,
}

/// A way for the UDM to fail. As text it is a cause, a status, `SILENCE` or `MALFORMED`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// An error with this cause.
    Cause(Cause),
    /// An error with no cause.
    Status(StatusCode),
    /// No answer.
    Silence,
    /// A vector that breaks its schema.
    Malformed,
}

impl FromStr for Failure {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let status = text
            .parse::<StatusCode>()
            .ok()
            .filter(|status| status.is_client_error() || status.is_server_error());
        match &*text.to_uppercase().replace([' ', '-'], "_") {
            "SILENCE" => Ok(Self::Silence),
            "MALFORMED" => Ok(Self::Malformed),
            name => (Cause::named(name).map(Self::Cause).or(status.map(Self::Status)))
                .ok_or("must be a cause such as USER_NOT_FOUND, a status from 400 to 599, SILENCE or MALFORMED"),
        }
    }
}

impl Subscriber {
    /// A subscriber with the public keys of test set 1 of TS 35.208.
    pub fn new(supi: impl Into<String>, method: Method) -> Self {
        let milenage = Milenage::with_opc(Key::new(K.to_be_bytes()), Key::new(OPC.to_be_bytes()));
        Self {
            supi: supi.into(),
            method,
            milenage: Some(milenage),
            amf: [0x80, 0],
            sqn: 32,
            rand: None,
            gpsi: None,
            akma: false,
            failure: None,
        }
    }

    /// The subscribers of lab mode, in the network 001-01. `docs/lab.md` lists them.
    pub fn built_in() -> Vec<Self> {
        Self::built_in_for(crate::config::Home::default().first())
    }

    /// Those of several home networks. Only the first network's have GPSIs, which must be unique.
    pub(crate) fn built_in_for_all(homes: &[Network]) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for (index, home) in homes.iter().enumerate() {
            for mut subscriber in Self::built_in_for(home) {
                subscriber.gpsi.take_if(|_| index > 0);
                if all.iter().all(|known| known.supi != subscriber.supi) {
                    all.push(subscriber);
                }
            }
        }
        all
    }

    pub(crate) fn built_in_for(home: &Network) -> Vec<Self> {
        use Cause::*;
        let width = 12 - home.mnc.len();
        let numbered = |number: usize, method| Self {
            gpsi: Some(format!("msisdn-155501{number:05}")),
            ..Self::new(format!("imsi-{}{}{number:0width$}", home.mcc, home.mnc), method)
        };
        let causes = [
            UserNotFound,
            AuthenticationRejected,
            ServingNetworkNotAuthorized,
            InvalidHnPublicKeyIdentifier,
            InvalidSchemeOutput,
            AvGenerationProblem,
            UnsupportedProtectionScheme,
        ];
        let failures =
            causes.map(Failure::Cause).into_iter().chain([Failure::Silence, Failure::Malformed]);
        let failing = failures.zip(101..).map(|(failure, number)| Self {
            failure: Some(failure),
            ..numbered(number, Method::FiveGAka)
        });
        let working = [
            numbered(1, Method::FiveGAka),
            numbered(2, Method::EapAkaPrime),
            numbered(3, Method::EapTls),
            Self { akma: true, ..numbered(4, Method::FiveGAka) },
            Self::new("nai-device@example.org", Method::EapTls),
            Self::new("gli-line1@example.org", Method::Gateway),
        ];
        working.into_iter().chain(failing).collect()
    }
}
