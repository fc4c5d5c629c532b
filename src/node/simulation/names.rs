//! The identities and keys of the simulation. Each follows from a small number, and leads back to it.

use super::history::{AMFS, Label, NETWORKS, Session, UES};
use crate::ids::Slice;
use crate::keys::{self, ATidForm, AfId, Key};

pub(super) const SUPIS: [&str; UES] = ["nai-a@holder.invalid", "nai-b@holder.invalid"];

pub(super) const ANONYMOUS: &str = "nai-anonymous@holder.invalid";

pub(super) const GPSIS: [&str; UES] = ["msisdn-15550000001", "msisdn-15550000002"];

pub(super) const SERVING_NETWORKS: [&str; NETWORKS] =
    ["5G:mnc001.mcc001.3gppnetwork.org", "5G:mnc002.mcc001.3gppnetwork.org"];

pub(super) const AMF_IDS: [&str; AMFS] = [
    "00000000-0000-4000-8000-000000000000",
    "00000000-0000-4000-8000-000000000001",
    "00000000-0000-4000-8000-000000000002",
];

pub(super) const SLICE: Slice = Slice { sst: 1, sd: None };

pub(super) const AF_ID: &str = "af.invalid.0100000002";

pub(super) const ROUTING_INDICATOR: &str = "0";

/// The number of a name in its list.
pub(super) fn number(names: &[&str], name: &str) -> usize {
    names.iter().position(|known| *known == name).expect("a name of the simulation")
}

/// Where an AMF, or the SMF of a PDU session, takes notifications.
pub(super) fn callback(session: Session, amf: usize) -> String {
    match session {
        Session::Registration => format!("http://amf.invalid/{amf}"),
        Session::Pdu(id) => format!("http://smf.invalid/{id}"),
    }
}

/// The inverse of [`callback`]. An SMF has no AMF's number, and gets zero.
pub(super) fn consumer_at(uri: &str) -> (Session, usize) {
    match uri.rsplit_once('/').map(|(root, number)| (root, number.parse())) {
        Some(("http://amf.invalid", Ok(amf))) => (Session::Registration, usize::from(amf)),
        Some(("http://smf.invalid", Ok(id))) => (Session::Pdu(id), 0),
        _ => panic!("no consumer is at {uri}"),
    }
}

pub(super) fn k_ausf(run: Label) -> Key<32> {
    Key::new([run; 32])
}

/// Both CK' and IK' of a remote UE's run.
pub(super) fn ck_and_ik(run: Label) -> Key<16> {
    Key::new([run; 16])
}

pub(super) fn res_star(run: Label) -> [u8; 16] {
    [run; 16]
}

pub(super) fn a_kid(run: Label, ue: usize, realm: &str) -> String {
    keys::a_kid(ROUTING_INDICATOR, &keys::a_tid(&k_ausf(run), SUPIS[ue]), ATidForm::Hex, realm)
}

pub(super) fn k_af(run: Label, ue: usize) -> Key<32> {
    keys::k_af(&keys::k_akma(&k_ausf(run), SUPIS[ue]), &AfId::parse(AF_ID).unwrap())
}
