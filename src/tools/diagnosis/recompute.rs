//! Recomputes a run, and compares.

use super::finding::{Diagnosis, Party, Value};
use super::names;
use super::seen::Seen;
use crate::excerpt::excerpt;
use crate::keys::milenage::{Milenage, Outputs};
use crate::keys::xor::Xor;
use crate::keys::{self, Key};
use crate::lab::{Algorithm, Subscriber};

/// The most octets of a name that a sentence quotes.
const MAX_NAME: usize = 80;

/// The first thing that is wrong with a run, or `None` if all that was seen fits the subscriber.
pub(crate) fn diagnose(subscriber: &Subscriber, seen: &Seen) -> Option<Diagnosis> {
    check(subscriber, seen).err()
}

fn check(subscriber: &Subscriber, seen: &Seen) -> Result<(), Diagnosis> {
    let algorithm = subscriber.algorithm().ok_or(Diagnosis::NoKeys)?;
    let sqn =
        algorithm.open_autn(&seen.rand, &seen.autn).ok_or_else(|| wrong_mac(algorithm, seen))?;
    if seen.autn[6] & 0x80 == 0 {
        return Err(Diagnosis::SeparationBit { amf: [seen.autn[6], seen.autn[7]] });
    }
    let run = Run { seen, supi: &subscriber.supi, outputs: algorithm.outputs(&seen.rand) };
    run.check_challenge()?;
    if let Some(auts) = &seen.auts {
        let usim = algorithm.open_auts(&seen.rand, auts).ok_or(Diagnosis::WrongAuts)?;
        return Err(Diagnosis::StaleSqn { network: sqn, usim });
    }
    run.check_answer()?;
    run.check_k_seaf()?;
    if seen.unanswered {
        return Err(Diagnosis::Unanswered);
    }
    Ok(())
}

/// Looks for the mistake with which the subscriber's keys do give this AUTN.
fn wrong_mac(algorithm: Algorithm<'_>, seen: &Seen) -> Diagnosis {
    let Algorithm::Milenage(milenage) = algorithm else { return Diagnosis::WrongKeys };
    let fits = |milenage: Milenage| milenage.open_autn(&seen.rand, &seen.autn).is_some();
    let k = milenage.k();
    let given = milenage.op().unwrap_or(milenage.opc());
    if milenage.op().is_some() && fits(Milenage::with_opc(k.clone(), given.clone())) {
        Diagnosis::OpcGivenForOp
    } else if fits(Milenage::with_op(k.clone(), milenage.opc())) {
        Diagnosis::OpGivenForOpc
    } else if fits(Milenage::with_opc(given.clone(), k.clone()))
        || fits(Milenage::with_op(given.clone(), k))
    {
        Diagnosis::SwappedKeys
    } else if Xor::new(k.clone()).open_autn(&seen.rand, &seen.autn).is_some() {
        Diagnosis::XorForMilenage
    } else {
        Diagnosis::WrongKeys
    }
}

/// A run whose AUTN is genuine.
struct Run<'a> {
    seen: &'a Seen,
    supi: &'a str,
    outputs: Outputs,
}

impl Run<'_> {
    /// Checks what the UDM and the AUSF derive before the UE is asked.
    fn check_challenge(&self) -> Result<(), Diagnosis> {
        let seen = self.seen;
        let Outputs { ck, ik, .. } = &self.outputs;
        if let Some(xres_star) = &seen.xres_star {
            self.compare(Party::Udm, Value::XresStar, |name| self.res_star(name) == *xres_star)?;
        }
        if let Some(k_ausf) = &seen.k_ausf {
            self.compare(Party::Udm, Value::KAusf, |name| self.k_ausf(name) == *k_ausf)?;
        }
        if let Some(ck_prime) = &seen.ck_prime {
            self.compare(Party::Udm, Value::CkPrime, |name| {
                keys::ck_ik_prime(ck, ik, name, &seen.autn).0 == *ck_prime
            })?;
        }
        if let Some(hxres_star) = &seen.hxres_star {
            self.compare(Party::HomeNetwork, Value::HxresStar, |name| {
                keys::hres_star(&seen.rand, &self.res_star(name)) == *hxres_star
            })?;
        }
        Ok(())
    }

    fn check_answer(&self) -> Result<(), Diagnosis> {
        if let Some(res_star) = &self.seen.res_star {
            self.compare(Party::Ue, Value::ResStar, |name| self.res_star(name) == *res_star)?;
        }
        if self.seen.res.as_ref().is_some_and(|res| !self.outputs.res.matches(res)) {
            return Err(Diagnosis::WrongValue(Value::Res));
        }
        Ok(())
    }

    /// The name enters K_SEAF twice: at the UDM, through K_AUSF, and then at the AUSF.
    fn check_k_seaf(&self) -> Result<(), Diagnosis> {
        let (Some(k_seaf), Some(expected)) = (&self.seen.k_seaf, &self.seen.network_name) else {
            return Ok(());
        };
        let k_ausf = self.k_ausf(expected);
        match self.compare(Party::Ausf, Value::KSeaf, |name| keys::k_seaf(&k_ausf, name) == *k_seaf)
        {
            Err(Diagnosis::WrongValue(_)) => {
                self.compare(Party::HomeNetwork, Value::KSeaf, |name| {
                    keys::k_seaf(&self.k_ausf(name), name) == *k_seaf
                })
            }
            outcome => outcome,
        }
    }

    /// Checks a value that depends on the serving network name. `fits` says whether a name gives it.
    fn compare(
        &self,
        party: Party,
        value: Value,
        fits: impl Fn(&str) -> bool,
    ) -> Result<(), Diagnosis> {
        let Some(expected) = &self.seen.network_name else { return Ok(()) };
        if fits(expected) {
            return Ok(());
        }
        let likely = names::likely(expected, self.supi);
        Err(match self.seen.other_names.iter().chain(&likely).find(|name| fits(name)) {
            Some(used) => Diagnosis::WrongNetworkName {
                party,
                used: excerpt(used, MAX_NAME).into_owned(),
                expected: excerpt(expected, MAX_NAME).into_owned(),
            },
            None => Diagnosis::WrongValue(value),
        })
    }

    fn res_star(&self, name: &str) -> Key<16> {
        let Outputs { res, ck, ik, .. } = &self.outputs;
        keys::res_star(ck, ik, name, &self.seen.rand, res.expose())
    }

    fn k_ausf(&self, name: &str) -> Key<32> {
        keys::k_ausf(&self.outputs.ck, &self.outputs.ik, name, &self.seen.autn)
    }
}
