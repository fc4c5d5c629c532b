//! The values are those of TS 35.208 4.3, and what TS 33.501 Annex A makes of its first set.

use super::finding::{Party, Value};
use super::{Diagnosis, Seen, diagnose};
use crate::keys::milenage::Milenage;
use crate::keys::xor::Xor;
use crate::keys::{self, Key, octets};
use crate::lab::{Method, Subscriber};

struct TestSet {
    k: &'static str,
    op: &'static str,
    opc: &'static str,
    rand: &'static str,
    /// SQN xor f5, the AMF and f1.
    autn: &'static str,
}

const SET_1: TestSet = TestSet {
    k: "465b5ce8b199b49faa5f0a2ee238a6bc",
    op: "cdc202d5123e20f62b6d676ac72cb318",
    opc: "cd63cb71954a9f4e48a5994e37a02baf",
    rand: "23553cbe9637a89d218ae64dae47bf35",
    autn: "55f328b43577b9b94a9ffac354dfafb3",
};

const SET_3: TestSet = TestSet {
    k: "fec86ba6eb707ed08905757b1bb44b8f",
    op: "dbc59adcb6f9a0ef735477b7fadf8374",
    opc: "1006020f0a478bf6b699f15c062e42b3",
    rand: "9f7c8d021accf4db213ccff0c7f71a6a",
    autn: "ae4a3a9b4c97725c9cabc3e99baf7281",
};

const SET_4: TestSet = TestSet {
    k: "9e5944aea94b81165c82fbf9f32db751",
    op: "223014c5806694c007ca1eeef57f004f",
    opc: "a64a507ae1a2a98bb88eb4210135dc87",
    rand: "ce83dbc54ac0274a157c17f80d017bd6",
    autn: "fbd98a0b3c869e0974a58220cba84c49",
};

const HOME: &str = "5G:mnc001.mcc001.3gppnetwork.org";
const ABROAD: &str = "5G:mnc093.mcc208.3gppnetwork.org";

fn key<const N: usize>(hex: &str) -> Key<N> {
    Key::from_hex(hex).unwrap()
}

fn subscriber(milenage: Milenage) -> Subscriber {
    let mut subscriber = Subscriber::new("imsi-001010000000001", Method::FiveGAka);
    subscriber.milenage = Some(milenage);
    subscriber
}

impl TestSet {
    fn challenge(&self) -> Seen {
        Seen::new(octets(self.rand).unwrap(), octets(self.autn).unwrap())
    }

    fn diagnose(&self, seen: &Seen) -> Option<Diagnosis> {
        diagnose(&subscriber(Milenage::with_opc(key(self.k), key(self.opc))), seen)
    }
}

/// A whole run of the first set that went well, in the network 208-93.
fn good_run() -> Seen {
    Seen {
        network_name: Some(ABROAD.into()),
        xres_star: Some(key("5cc9527f4d21c43bee83a15443acf1c4")),
        k_ausf: Some(key("f2e35260f85194d4f891504d02111e56689ac23dd393bee3abbcc5bfbc013ef9")),
        hxres_star: octets("6970075e3c8245fdc2073003cf166279"),
        res_star: Some(key("5cc9527f4d21c43bee83a15443acf1c4")),
        res: Some(hex::decode("a54211d5e3ba50bf").unwrap()),
        k_seaf: Some(key("cfddde483bd1318a412e98870f556410905be4fb7500abed93ee16af71bbb3fa")),
        ..SET_1.challenge()
    }
}

fn wrong_name(party: Party, used: &str) -> Option<Diagnosis> {
    Some(Diagnosis::WrongNetworkName { party, used: used.into(), expected: ABROAD.into() })
}

#[test]
fn a_good_run_has_no_diagnosis() {
    assert_eq!(SET_1.diagnose(&good_run()), None);
}

#[test]
fn each_mistake_with_the_keys_is_told_from_the_others() {
    for set in [SET_1, SET_4] {
        let [k, op, opc] = [set.k, set.op, set.opc].map(key::<16>);
        for (milenage, expected) in [
            (Milenage::with_opc(k.clone(), opc.clone()), None),
            (Milenage::with_op(k.clone(), &op), None),
            (Milenage::with_opc(k.clone(), op.clone()), Some(Diagnosis::OpGivenForOpc)),
            (Milenage::with_op(k.clone(), &opc), Some(Diagnosis::OpcGivenForOp)),
            (Milenage::with_opc(opc.clone(), k.clone()), Some(Diagnosis::SwappedKeys)),
            (Milenage::with_op(op.clone(), &k), Some(Diagnosis::SwappedKeys)),
            (Milenage::with_opc(key(SET_3.k), opc.clone()), Some(Diagnosis::WrongKeys)),
            (Milenage::with_opc(k.clone(), key(SET_3.opc)), Some(Diagnosis::WrongKeys)),
        ] {
            assert_eq!(diagnose(&subscriber(milenage), &set.challenge()), expected);
        }
    }
}

#[test]
fn the_test_algorithm_is_recognised() {
    let xor = Xor::new(key(SET_1.k));
    let seen = Seen::new([7; 16], xor.autn(&[7; 16], 32, [0x80, 0]));
    assert_eq!(SET_1.diagnose(&seen), Some(Diagnosis::XorForMilenage));

    let mut subscriber = Subscriber::new("imsi-001010000000001", Method::FiveGAka);
    subscriber.milenage = None;
    assert_eq!(diagnose(&subscriber, &seen), Some(Diagnosis::NoKeys));
    subscriber.xor = Some(xor);
    assert_eq!(diagnose(&subscriber, &seen), None);
}

#[test]
fn an_amf_field_without_the_separation_bit_is_named_with_its_cure() {
    let diagnosis = SET_3.diagnose(&SET_3.challenge()).unwrap();
    assert_eq!(diagnosis, Diagnosis::SeparationBit { amf: [0x72, 0x5c] });
    assert!(diagnosis.to_string().contains("AMF to f25c"), "{diagnosis}");
}

#[test]
fn auts_gives_both_sequence_numbers_if_it_is_genuine() {
    let mut seen = Seen { auts: octets("ba853f3c123ccf44e93596e355c6"), ..SET_1.challenge() };
    let sqn = 0xff9b_b4d0_b607;
    assert_eq!(SET_1.diagnose(&seen), Some(Diagnosis::StaleSqn { network: sqn, usim: sqn }));
    seen.auts = octets("ba853f3c123ccf44e93596e355c7");
    assert_eq!(SET_1.diagnose(&seen), Some(Diagnosis::WrongAuts));
}

#[test]
fn the_party_that_used_the_home_network_s_name_is_named() {
    let res_star = Some(key("f236a7417272bfb2d66d4d670733b527"));
    let seen = Seen { res_star: res_star.clone(), ..good_run() };
    assert_eq!(SET_1.diagnose(&seen), wrong_name(Party::Ue, HOME));

    let seen = Seen { xres_star: res_star, ..good_run() };
    assert_eq!(SET_1.diagnose(&seen), wrong_name(Party::Udm, HOME));

    let seen = Seen { hxres_star: octets("20a71900b01776bfd773e8c15a825446"), ..good_run() };
    assert_eq!(SET_1.diagnose(&seen), wrong_name(Party::HomeNetwork, HOME));

    let k_seaf = key("8dff166c02edd5b177950d50cdd3fe93756cc53951856a95cb5ee9aabd35e220");
    let seen = Seen { k_seaf: Some(k_seaf), ..good_run() };
    assert_eq!(SET_1.diagnose(&seen), wrong_name(Party::HomeNetwork, HOME));
}

#[test]
fn a_misspelt_name_is_found_unaided_and_any_other_if_it_is_offered() {
    let with_name = |name: &str| {
        let k_seaf = keys::k_seaf(&good_run().k_ausf.unwrap(), name);
        Seen { k_seaf: Some(k_seaf), ..good_run() }
    };
    let unpadded = "5G:mnc93.mcc208.3gppnetwork.org";
    assert_eq!(SET_1.diagnose(&with_name(unpadded)), wrong_name(Party::Ausf, unpadded));

    let other = "5G:mnc070.mcc999.3gppnetwork.org";
    let mut seen = with_name(other);
    assert_eq!(SET_1.diagnose(&seen), Some(Diagnosis::WrongValue(Value::KSeaf)));
    seen.other_names.push(other.into());
    assert_eq!(SET_1.diagnose(&seen), wrong_name(Party::Ausf, other));
}

#[test]
fn a_value_that_nothing_explains_is_named() {
    for (seen, value) in [
        (Seen { xres_star: Some(Key::new([0; 16])), ..good_run() }, Value::XresStar),
        (Seen { k_ausf: Some(Key::new([0; 32])), ..good_run() }, Value::KAusf),
        (Seen { ck_prime: Some(Key::new([0; 16])), ..good_run() }, Value::CkPrime),
        (Seen { hxres_star: Some([0; 16]), ..good_run() }, Value::HxresStar),
        (Seen { res_star: Some(Key::new([0; 16])), ..good_run() }, Value::ResStar),
        (Seen { res: Some(vec![0; 8]), ..good_run() }, Value::Res),
    ] {
        assert_eq!(SET_1.diagnose(&seen), Some(Diagnosis::WrongValue(value)));
    }
}

#[test]
fn silence_is_laid_to_the_sim_only_if_the_core_has_the_right_keys() {
    let seen = Seen { unanswered: true, ..SET_1.challenge() };
    assert_eq!(SET_1.diagnose(&seen), Some(Diagnosis::Unanswered));
    assert_eq!(SET_4.diagnose(&seen), Some(Diagnosis::WrongKeys));
}
