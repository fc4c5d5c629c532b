//! The evidence from which a diagnosis is made.

use crate::keys::Key;

/// What was seen of one challenge and its answer. Whatever was not seen stays as [`Seen::new`]
/// leaves it.
#[derive(Clone, Debug)]
pub(crate) struct Seen {
    pub(crate) rand: [u8; 16],
    pub(crate) autn: [u8; 16],
    /// The serving network name in the AMF's request. Without it no derived value is checked.
    pub(crate) network_name: Option<String>,
    /// Other names that a party may have used, such as the one that the AUSF gave the UDM. The
    /// usual misspellings and the subscriber's home network are tried in any case.
    pub(crate) other_names: Vec<String>,
    /// From the UDM's vector for 5G-AKA.
    pub(crate) xres_star: Option<Key<16>>,
    /// From the UDM's vector for 5G-AKA.
    pub(crate) k_ausf: Option<Key<32>>,
    /// From the UDM's vector for EAP-AKA'.
    pub(crate) ck_prime: Option<Key<16>>,
    /// From the AUSF's challenge.
    pub(crate) hxres_star: Option<[u8; 16]>,
    /// The UE's answer in 5G-AKA.
    pub(crate) res_star: Option<Key<16>>,
    /// The UE's answer in EAP-AKA', from AT_RES.
    pub(crate) res: Option<Vec<u8>>,
    /// The UE's request for resynchronisation, in answer to this very RAND.
    pub(crate) auts: Option<[u8; 14]>,
    /// The key that the AMF got at the end of 5G-AKA. That of EAP-AKA' does not belong here.
    pub(crate) k_seaf: Option<Key<32>>,
    /// Whether the AMF is known never to have come back with an answer.
    pub(crate) unanswered: bool,
}

impl Seen {
    pub(crate) fn new(rand: [u8; 16], autn: [u8; 16]) -> Self {
        Self {
            rand,
            autn,
            network_name: None,
            other_names: Vec::new(),
            xres_star: None,
            k_ausf: None,
            ck_prime: None,
            hxres_star: None,
            res_star: None,
            res: None,
            auts: None,
            k_seaf: None,
            unanswered: false,
        }
    }
}
