//! A subscription, as both the UDM and the USIM hold it.

use std::path::Path;

use super::algorithm::Algorithm;
use super::error::Error;
use super::failure::Failure;
use super::import::{self, Entry};
use super::method::Method;
use super::suci_settings::SuciSettings;
use crate::config::Home;
use crate::ids::Network;
use crate::keys::Key;
use crate::keys::milenage::Milenage;
use crate::keys::xor::Xor;
use crate::sbi::Cause;

/// K and OPc of test set 1 of TS 35.208.
const K: u128 = 0x465b5ce8_b199b49f_aa5f0a2e_e238a6bc;
const OPC: u128 = 0xcd63cb71_954a9f4e_48a5994e_37a02baf;

/// The failures of the built-in subscribers that are numbered from 101.
const FAILURES: [Failure; 9] = [
    Failure::Cause(Cause::UserNotFound),
    Failure::Cause(Cause::AuthenticationRejected),
    Failure::Cause(Cause::ServingNetworkNotAuthorized),
    Failure::Cause(Cause::InvalidHnPublicKeyIdentifier),
    Failure::Cause(Cause::InvalidSchemeOutput),
    Failure::Cause(Cause::AvGenerationProblem),
    Failure::Cause(Cause::UnsupportedProtectionScheme),
    Failure::Silence,
    Failure::Malformed,
];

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
    /// The key of a test USIM, which counts only if there are no Milenage keys.
    pub(crate) xor: Option<Xor>,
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
    /// Whether it has no 5G key hierarchy, so that its access network gets the MSK.
    pub msk: bool,
    /// What the UDM does instead of giving a vector.
    pub failure: Option<Failure>,
    /// How its USIM makes a SUCI.
    pub(crate) suci: SuciSettings,
}

impl Subscriber {
    /// A subscriber with the public keys of test set 1 of TS 35.208.
    pub fn new(supi: impl Into<String>, method: Method) -> Self {
        let milenage = Milenage::with_opc(Key::new(K.to_be_bytes()), Key::new(OPC.to_be_bytes()));
        Self {
            supi: supi.into(),
            method,
            milenage: Some(milenage),
            xor: None,
            amf: [0x80, 0],
            sqn: 32,
            rand: None,
            gpsi: None,
            akma: false,
            msk: false,
            failure: None,
            suci: SuciSettings::default(),
        }
    }

    /// Its AKA functions, if it has keys.
    pub(crate) fn algorithm(&self) -> Option<Algorithm<'_>> {
        self.milenage.as_ref().map(Algorithm::Milenage).or(self.xor.as_ref().map(Algorithm::Xor))
    }

    /// Reads a file of subscribers: CSV, or a core's or a simulator's JSON, YAML, SQL or
    /// configuration. `docs/subscribers.md` has the kinds and the columns.
    pub fn read_csv(path: &Path) -> Result<Vec<Self>, Error> {
        match import::read(path) {
            Ok(entries) => Ok(entries.into_iter().map(Self::from_entry).collect()),
            Err(error) => Err(Error::Setup(format!("{}: {error}", path.display()))),
        }
    }

    /// Fills the empty cells of a row with the defaults, except that missing keys stay missing.
    fn from_entry(entry: Entry) -> Self {
        let default = Self::new(entry.supi, entry.method);
        Self {
            milenage: entry.milenage,
            xor: entry.xor,
            suci: entry.suci,
            amf: entry.amf.map_or(default.amf, u16::to_be_bytes),
            sqn: entry.sqn.unwrap_or(default.sqn),
            rand: entry.rand,
            gpsi: entry.gpsi,
            akma: entry.akma.unwrap_or(default.akma),
            failure: entry.failure,
            ..default
        }
    }

    /// The subscribers of lab mode, in the network 001-01. `docs/lab.md` lists them.
    pub fn built_in() -> Vec<Self> {
        Self::built_in_for(Home::default().first())
    }

    /// The built-in subscribers of several home networks. Only those of the first have GPSIs,
    /// since a GPSI must be unique.
    pub(crate) fn built_in_for_all(homes: &[Network]) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for (index, home) in homes.iter().enumerate() {
            for mut subscriber in Self::built_in_for(home) {
                if index > 0 {
                    subscriber.gpsi = None;
                }
                if all.iter().all(|known| known.supi != subscriber.supi) {
                    all.push(subscriber);
                }
            }
        }
        all
    }

    /// The built-in subscribers, with IMSIs of this network.
    pub(crate) fn built_in_for(home: &Network) -> Vec<Self> {
        let mut all = vec![
            Self::numbered(home, 1, Method::FiveGAka),
            Self::numbered(home, 2, Method::EapAkaPrime),
            Self::numbered(home, 3, Method::EapTls),
            Self { akma: true, ..Self::numbered(home, 4, Method::FiveGAka) },
            Self::new("nai-device@example.org", Method::EapTls),
            Self::new("gli-line1@example.org", Method::Gateway),
            Self::new("nai-anonymous@example.org", Method::EapTls),
            Self { msk: true, ..Self::new("nai-aun3@example.org", Method::EapAkaPrime) },
            Self::new("nai-user@holder.example.org", Method::Aaa),
            Self::new("nai-anonymous@holder.example.org", Method::Aaa),
            Self::new("nai-tunnel@holder.example.org", Method::EapTtls),
        ];
        for (failure, number) in FAILURES.into_iter().zip(101..) {
            all.push(Self {
                failure: Some(failure),
                ..Self::numbered(home, number, Method::FiveGAka)
            });
        }
        all
    }

    /// A subscriber whose IMSI and MSISDN both end in `number`.
    fn numbered(home: &Network, number: usize, method: Method) -> Self {
        let msin_digits = 12 - home.mnc.len();
        let supi = format!("imsi-{}{}{number:0msin_digits$}", home.mcc, home.mnc);
        Self { gpsi: Some(format!("msisdn-155501{number:05}")), ..Self::new(supi, method) }
    }
}
