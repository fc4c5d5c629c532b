//! A UE with its USIM.

use std::sync::Arc;

use super::udm::home_key;
use super::{Error, Subscriber};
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
        /// The answer.
        res_star: Key<16>,
        /// The key, to be adopted if the network accepts too.
        k_ausf: Key<32>,
    },
    /// The sequence number is stale; this is AUTS.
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

    /// A fresh SUCI. The MNC is taken to have two digits, which gives the same SUPI either way.
    pub fn suci(&self) -> Result<String, Error> {
        let clear = Suci::of(&self.subscriber.supi, 2, "0");
        let suci = match self.profile {
            None => clear,
            Some(profile) => clear.zip(home_key(profile).public()).and_then(|(suci, public)| {
                suci.conceal(profile, profile as u8, &public, &Key::new(rand::random()))
            }),
        };
        suci.map(|suci| suci.to_string()).ok_or(Error::Protocol("the SUPI cannot be concealed"))
    }

    /// TS 33.102 6.3.3. The inner error is AUTS.
    pub(super) fn usim(
        &mut self,
        rand: &[u8; 16],
        autn: &[u8; 16],
    ) -> Result<Result<Outputs, [u8; 14]>, Error> {
        let milenage =
            self.subscriber.milenage.as_ref().ok_or(Error::Protocol("the UE has no USIM"))?;
        let sqn =
            milenage.open_autn(rand, autn).ok_or(Error::Protocol("the MAC in AUTN is wrong"))?;
        if autn[6] & 0x80 == 0 {
            return Err(Error::Protocol("the separation bit of AUTN is not set"));
        }
        if sqn <= self.sqn {
            return Ok(Err(milenage.auts(rand, self.sqn)));
        }
        self.sqn = sqn;
        Ok(Ok(milenage.outputs(rand)))
    }

    /// TS 33.501 6.1.3.2.0, step 7.
    pub fn challenge(
        &mut self,
        rand: &[u8; 16],
        autn: &[u8; 16],
        serving_network_name: &str,
    ) -> Result<Challenged, Error> {
        Ok(match self.usim(rand, autn)? {
            Ok(Outputs { res, ck, ik, .. }) => Challenged::Accepted {
                res_star: keys::res_star(&ck, &ik, serving_network_name, rand, res.expose()),
                k_ausf: keys::k_ausf(&ck, &ik, serving_network_name, autn),
            },
            Err(auts) => Challenged::OutOfSync(auts),
        })
    }

    /// Takes a new K_AUSF into use, with fresh counters.
    pub fn adopt(&mut self, k_ausf: Key<32>) {
        (self.k_ausf, self.counter_sor, self.counter_upu) = (Some(k_ausf), 0, 0);
    }

    /// The key of its last successful authentication.
    pub fn k_ausf(&self) -> Result<&Key<32>, Error> {
        self.k_ausf.as_ref().ok_or(Error::Protocol("the UE has no K_AUSF"))
    }

    /// Checks an SoR container, from its header octet on (TS 33.501 6.14.2.1). Returns
    /// SoR-MAC-I_UE if the header asks for an acknowledgement.
    pub fn steer(&mut self, container: &[u8]) -> Result<Option<Key<16>>, Error> {
        let k_ausf = self.k_ausf()?.clone();
        let mac =
            |header, counter, data: &[u8]| keys::sor_mac_i_ausf(&k_ausf, header, counter, data);
        let header = open(container, &mut self.counter_sor, mac)?;
        Ok((header & sor_header::ACK_REQUESTED != 0)
            .then(|| keys::sor_mac_i_ue(&k_ausf, self.counter_sor)))
    }

    /// The same for a UPU container (TS 33.501 6.15.2.1).
    pub fn update(&mut self, container: &[u8]) -> Result<Option<Key<16>>, Error> {
        let k_ausf = self.k_ausf()?.clone();
        let header = open(container, &mut self.counter_upu, |_, counter, data| {
            keys::upu_mac_i_ausf(&k_ausf, counter, data)
        })?;
        Ok((header & UPU_ACK_REQUESTED != 0).then(|| keys::upu_mac_i_ue(&k_ausf, self.counter_upu)))
    }

    /// Its A-KID in the home network `MCC-MNC` (TS 33.535 6.1).
    pub fn a_kid(&self, home: &str) -> Result<String, Error> {
        let realm =
            home.parse::<Network>().map_err(|fault| Error::Setup(fault.to_string()))?.realm();
        Ok(keys::a_kid(
            "0",
            &keys::a_tid(self.k_ausf()?, &self.subscriber.supi),
            ATidForm::Hex,
            &realm,
        ))
    }

    /// Its key for an application.
    pub fn k_af(&self, af: &AfId) -> Result<Key<32>, Error> {
        Ok(keys::k_af(&keys::k_akma(self.k_ausf()?, &self.subscriber.supi), af))
    }
}

/// Returns the header, and moves the counter on.
fn open(
    container: &[u8],
    last: &mut u16,
    mac: impl Fn(u8, u16, &[u8]) -> Key<16>,
) -> Result<u8, Error> {
    let (&[header, given @ .., high, low], data) =
        container.split_first_chunk::<19>().ok_or(Error::Protocol("the container is cut short"))?;
    let counter = u16::from_be_bytes([high, low]);
    if !mac(header, counter, data).matches(&given) {
        return Err(Error::Protocol("the container's MAC is wrong"));
    }
    if counter <= *last {
        return Err(Error::Protocol("the container's counter has been used"));
    }
    *last = counter;
    Ok(header)
}
