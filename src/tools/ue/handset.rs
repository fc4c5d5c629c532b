//! Chooses the subscriber, and puts its USIM into a UE.

use std::path::{Path, PathBuf};

use super::fault::Fault;
use crate::config::{Home, SuciKey};
use crate::ids::{Network, UeId};
use crate::keys::Key;
use crate::keys::suci::Suci;
use crate::lab::{self, Method, Pki, PublicKey, Subscriber, Ue};

/// The step from one SQN to the next in the open cores and in the lab (TS 33.102 C.3.2).
const SQN_STEP: u64 = 32;

/// Countries whose MNCs have three digits. Elsewhere two is the better guess.
const LONG_MNCS: [&str; 14] = [
    "302", "310", "311", "312", "313", "314", "315", "316", "334", "338", "342", "708", "722",
    "732",
];

/// What the user has said about the USIM.
pub(crate) struct Usim {
    pub(crate) subscribers: Option<PathBuf>,
    pub(crate) supi: Option<String>,
    pub(crate) home: Option<Network>,
    /// The highest SQN that it has accepted.
    pub(crate) sqn: Option<u64>,
    /// A key of the home network, to whose public half the SUPI is encrypted.
    pub(crate) suci_key: Option<SuciKey>,
    /// Whether to take the first subscriber with AKMA rather than the very first.
    pub(crate) prefers_akma: bool,
}

pub(crate) struct Handset {
    pub(super) ue: Ue,
    pub(super) home: Network,
    /// Whether the keys are the lab's public ones, for want of a file.
    pub(super) has_test_keys: bool,
    public_key: Option<PublicKey>,
}

impl Handset {
    pub(crate) fn new(usim: Usim) -> Result<Self, Fault> {
        let subscriber = usim.subscriber()?;
        let home = usim.home_of(&subscriber.supi, subscriber.suci.mnc_digits);
        let public_key = usim.public_key()?.or(subscriber.suci.public_key.clone());
        let mut ue = Ue::new(subscriber);
        // The file has the SQN of the next vector.
        ue.sqn = usim.sqn.unwrap_or(ue.subscriber.sqn.saturating_sub(SQN_STEP));
        Ok(Self { ue, home, has_test_keys: usim.subscribers.is_none(), public_key })
    }

    pub(crate) fn supi(&self) -> &str {
        &self.ue.subscriber.supi
    }

    /// The GPSI that is given, or else the subscriber's.
    pub(crate) fn gpsi(&self, given: Option<String>) -> Result<String, Fault> {
        let gpsi = given.or(self.ue.subscriber.gpsi.clone()).ok_or(Fault::NoGpsi)?;
        let number = gpsi.trim_start_matches('+');
        Ok(if crate::ids::is_digits(number, 5..=15) { format!("msisdn-{number}") } else { gpsi })
    }

    pub(super) fn is_concealed(&self) -> bool {
        self.public_key.is_some()
    }

    /// A fresh SUCI.
    pub(super) fn suci(&self) -> Result<String, Fault> {
        let routing_indicator = self.ue.subscriber.suci.routing_indicator();
        let clear = Suci::of(self.supi(), self.home.mnc.len(), routing_indicator);
        let suci = clear.and_then(|clear| match &self.public_key {
            Some(PublicKey { profile, id, octets }) => {
                clear.conceal(*profile, *id, octets, &Key::new(rand::random()))
            }
            None => Some(clear),
        });
        suci.map(|suci| suci.to_string()).ok_or(Fault::NoSuci)
    }

    /// Gives the UE a certificate of the CA in a lab's folder.
    pub(super) fn certify(&mut self, dir: Option<&Path>) -> Result<(), Fault> {
        let pki = Pki::open(Some(dir.ok_or(Fault::NoCertificate)?.to_owned()))?;
        self.ue.tls = Some(pki.supplicant(self.supi(), rustls::DEFAULT_VERSIONS)?);
        Ok(())
    }
}

impl Usim {
    fn subscriber(&self) -> Result<Subscriber, Fault> {
        let supi = self.supi.as_deref().map(|text| match UeId::parse(text).supi() {
            Some(supi) => supi.into_owned(),
            None => text.to_owned(),
        });
        let all = match &self.subscribers {
            Some(path) => Subscriber::read_csv(path)?,
            None => Subscriber::built_in_for(&self.home_of(supi.as_deref().unwrap_or(""), None)),
        };
        let Some(supi) = supi else {
            let first = all.into_iter().min_by_key(|it| self.prefers_akma && !it.akma);
            return first.ok_or(Fault::UnknownSupi(String::new()));
        };
        match all.into_iter().find(|subscriber| subscriber.supi == supi) {
            Some(subscriber) => Ok(subscriber),
            None if self.subscribers.is_none() => Ok(Subscriber::new(supi, Method::FiveGAka)),
            None => Err(Fault::UnknownSupi(supi)),
        }
    }

    /// The network that is given, or else the one that the SUPI shows.
    fn home_of(&self, supi: &str, mnc_digits: Option<usize>) -> Network {
        let of_imsi = || {
            let (mcc, rest) = supi.strip_prefix("imsi-")?.split_at_checked(3)?;
            let digits = mnc_digits.unwrap_or(if LONG_MNCS.contains(&mcc) { 3 } else { 2 });
            Network::new(mcc, rest.get(..digits)?, None)
        };
        let of_realm = || Network::of_host(supi.split_once('@')?.1);
        let known = self.home.clone().or_else(of_imsi).or_else(of_realm);
        known.unwrap_or_else(|| Home::default().first().clone())
    }

    fn public_key(&self) -> Result<Option<PublicKey>, Fault> {
        let keys = lab::read_home_keys(self.suci_key.as_slice())?;
        Ok(keys.first().and_then(|key| {
            Some(PublicKey { profile: key.profile(), id: key.id(), octets: key.public()? })
        }))
    }
}
