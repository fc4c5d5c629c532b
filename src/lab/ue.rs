//! A UE with its USIM.

use std::sync::Arc;

use super::error::Error;
use super::subscriber::Subscriber;
use super::udm::home_key;
use crate::ids::Network;
use crate::keys::container::{UPU_ACK_REQUESTED, sor_header};
use crate::keys::milenage::Outputs;
use crate::keys::suci::{Profile, Suci};
use crate::keys::{self, ATidForm, AfId, Key};

/// A simulated UE. It checks all that a real one would, and derives its keys by itself.
#[derive(Clone)]
#[non_exhaustive]
pub struct Ue {
    /// What is on its USIM.
    pub subscriber: Subscriber,
    /// The highest sequence number that the USIM has accepted.
    pub sqn: u64,
    /// How it conceals its SUPI; `None` is the null scheme.
    pub profile: Option<Profile>,
    /// Its certificate, and the CAs that it trusts, for EAP-TLS.
    pub tls: Option<Arc<rustls::ClientConfig>>,
    /// Whether it takes up protected result indications in EAP-AKA'.
    pub result_indication: bool,
    k_ausf: Option<Key<32>>,
    counter_sor: u16,
    counter_upu: u16,
}

/// What a UE makes of a 5G-AKA challenge.
#[derive(Debug)]
#[non_exhaustive]
pub enum Challenged {
    /// The network is genuine.
    Accepted {
        /// The answer to send.
        res_star: Key<16>,
        /// The key that the UE adopts if the network accepts the answer.
        k_ausf: Key<32>,
    },
    /// The sequence number is stale, and the UE answers with this AUTS.
    OutOfSync([u8; 14]),
}

/// What the USIM makes of a genuine challenge, by either method.
pub(super) enum UsimAnswer {
    Accepted(Outputs),
    /// The sequence number is stale, and the USIM answers with this AUTS.
    OutOfSync([u8; 14]),
}

impl Ue {
    /// A UE whose USIM has never been used.
    pub fn new(subscriber: Subscriber) -> Self {
        Self {
            subscriber,
            sqn: 0,
            profile: None,
            tls: None,
            result_indication: true,
            k_ausf: None,
            counter_sor: 0,
            counter_upu: 0,
        }
    }

    /// A fresh SUCI. Unless the subscriber's file says otherwise, the MNC is taken to have two
    /// digits, which gives the same SUPI either way.
    pub fn suci(&self) -> Result<String, Error> {
        let Subscriber { supi, suci: settings, .. } = &self.subscriber;
        let clear = Suci::of(supi, settings.mnc_digits.unwrap_or(2), settings.routing_indicator());
        let suci = clear.and_then(|clear| match self.profile {
            Some(profile) => {
                let public_key = home_key(profile).public()?;
                clear.conceal(profile, profile as u8, &public_key, &Key::new(rand::random()))
            }
            None => Some(clear),
        });
        suci.map(|suci| suci.to_string()).ok_or(Error::Protocol("the SUPI cannot be concealed"))
    }

    /// Has the USIM verify AUTN and the freshness of its sequence number (TS 33.102 6.3.3).
    pub(super) fn usim(&mut self, rand: &[u8; 16], autn: &[u8; 16]) -> Result<UsimAnswer, Error> {
        let algorithm = self.subscriber.algorithm().ok_or(Error::Protocol("the UE has no USIM"))?;
        let sqn =
            algorithm.open_autn(rand, autn).ok_or(Error::Protocol("the MAC in AUTN is wrong"))?;
        if autn[6] & 0x80 == 0 {
            return Err(Error::Protocol("the separation bit of AUTN is not set"));
        }
        if sqn <= self.sqn {
            return Ok(UsimAnswer::OutOfSync(algorithm.auts(rand, self.sqn)));
        }
        self.sqn = sqn;
        Ok(UsimAnswer::Accepted(algorithm.outputs(rand)))
    }

    /// Answers a 5G-AKA challenge (TS 33.501 6.1.3.2.0 step 7).
    pub fn challenge(
        &mut self,
        rand: &[u8; 16],
        autn: &[u8; 16],
        serving_network_name: &str,
    ) -> Result<Challenged, Error> {
        Ok(match self.usim(rand, autn)? {
            UsimAnswer::Accepted(Outputs { res, ck, ik, .. }) => Challenged::Accepted {
                res_star: keys::res_star(&ck, &ik, serving_network_name, rand, res.expose()),
                k_ausf: keys::k_ausf(&ck, &ik, serving_network_name, autn),
            },
            UsimAnswer::OutOfSync(auts) => Challenged::OutOfSync(auts),
        })
    }

    /// Takes a new K_AUSF into use, with fresh counters.
    pub fn adopt(&mut self, k_ausf: Key<32>) {
        self.k_ausf = Some(k_ausf);
        self.counter_sor = 0;
        self.counter_upu = 0;
    }

    /// The key of the UE's last successful authentication.
    pub fn k_ausf(&self) -> Result<&Key<32>, Error> {
        self.k_ausf.as_ref().ok_or(Error::Protocol("the UE has no K_AUSF"))
    }

    /// Checks an SoR container, from its header octet on (TS 33.501 6.14.2.1). Returns
    /// SoR-MAC-I_UE if the header asks for an acknowledgement.
    pub fn steer(&mut self, container: &[u8]) -> Result<Option<Key<16>>, Error> {
        let k_ausf = self.k_ausf()?.clone();
        let container = Container::parse(container)?;
        let mac =
            keys::sor_mac_i_ausf(&k_ausf, container.header, container.counter, container.data);
        container.verify(&mac, self.counter_sor)?;
        self.counter_sor = container.counter;
        let wants_ack = container.header & sor_header::ACK_REQUESTED != 0;
        Ok(wants_ack.then(|| keys::sor_mac_i_ue(&k_ausf, container.counter)))
    }

    /// Checks a UPU container, from its header octet on (TS 33.501 6.15.2.1). Returns
    /// UPU-MAC-I_UE if the header asks for an acknowledgement.
    pub fn update(&mut self, container: &[u8]) -> Result<Option<Key<16>>, Error> {
        let k_ausf = self.k_ausf()?.clone();
        let container = Container::parse(container)?;
        let mac = keys::upu_mac_i_ausf(&k_ausf, container.counter, container.data);
        container.verify(&mac, self.counter_upu)?;
        self.counter_upu = container.counter;
        let wants_ack = container.header & UPU_ACK_REQUESTED != 0;
        Ok(wants_ack.then(|| keys::upu_mac_i_ue(&k_ausf, container.counter)))
    }

    /// The UE's A-KID in the home network `MCC-MNC` (TS 33.535 6.1).
    pub fn a_kid(&self, home: &str) -> Result<String, Error> {
        let home = home.parse::<Network>().map_err(|error| Error::Setup(error.to_string()))?;
        let a_tid = keys::a_tid(self.k_ausf()?, &self.subscriber.supi);
        Ok(keys::a_kid(
            self.subscriber.suci.routing_indicator(),
            &a_tid,
            ATidForm::Hex,
            &home.realm(),
        ))
    }

    /// The UE's key for an application.
    pub fn k_af(&self, af: &AfId) -> Result<Key<32>, Error> {
        let k_akma = keys::k_akma(self.k_ausf()?, &self.subscriber.supi);
        Ok(keys::k_af(&k_akma, af))
    }
}

/// The fields that the SoR and UPU containers have in common.
struct Container<'a> {
    header: u8,
    mac: [u8; 16],
    counter: u16,
    data: &'a [u8],
}

impl<'a> Container<'a> {
    fn parse(octets: &'a [u8]) -> Result<Self, Error> {
        let Some((&[header, mac @ .., high, low], data)) = octets.split_first_chunk::<19>() else {
            return Err(Error::Protocol("the container is cut short"));
        };
        Ok(Self { header, mac, counter: u16::from_be_bytes([high, low]), data })
    }

    /// Checks that the container is genuine, and newer than the last one.
    fn verify(&self, expected_mac: &Key<16>, last_counter: u16) -> Result<(), Error> {
        if !expected_mac.matches(&self.mac) {
            return Err(Error::Protocol("the container's MAC is wrong"));
        }
        if self.counter <= last_counter {
            return Err(Error::Protocol("the container's counter has been used"));
        }
        Ok(())
    }
}
