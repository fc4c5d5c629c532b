//! The causes that can be found, and what to tell a person about each.

use std::fmt;

/// Why a run failed. As text it is one sentence with the cause and the cure, and without a key.
///
/// "The file" in those sentences is where the subscriber's keys came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Diagnosis {
    /// The subscriber has no K, so nothing can be recomputed.
    NoKeys,
    /// The MAC in AUTN is wrong, and no known mistake explains it. AUTN alone cannot show which of
    /// K and OPc differs.
    WrongKeys,
    /// The value that the file has as OPc is the network's OP.
    OpGivenForOpc,
    /// The value that the file has as OP is the network's OPc.
    OpcGivenForOp,
    /// Each of K and OPc, or OP, is in the other's place.
    SwappedKeys,
    /// The network uses the test algorithm with the right K.
    XorForMilenage,
    /// The first bit of this AMF field is not set (TS 33.501 6.1.3.2.0 step 7).
    SeparationBit { amf: [u8; 2] },
    /// The USIM has refused the network's sequence number with a genuine AUTS.
    StaleSqn { network: u64, usim: u64 },
    /// AUTN is genuine, but the MAC in AUTS is wrong.
    WrongAuts,
    /// A party has put another serving network name into a value than the AMF asked for.
    WrongNetworkName { party: Party, used: String, expected: String },
    /// A value is not what the keys give, under any name that was tried.
    WrongValue(Value),
    /// The challenge was right for the file's keys, and the UE's answer never came.
    Unanswered,
}

/// Who computes a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Party {
    Udm,
    Ausf,
    /// The UDM or the AUSF, when the messages between them were not seen.
    HomeNetwork,
    Ue,
}

/// A value that follows from the keys and the challenge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    XresStar,
    KAusf,
    CkPrime,
    HxresStar,
    ResStar,
    Res,
    KSeaf,
}

impl Diagnosis {
    /// A short name for the kind of cause, by which a report can group or a script can match.
    pub(crate) fn code(&self) -> &'static str {
        match self {
            Self::NoKeys => "no-keys",
            Self::WrongKeys => "wrong-k-or-opc",
            Self::OpGivenForOpc => "op-given-for-opc",
            Self::OpcGivenForOp => "opc-given-for-op",
            Self::SwappedKeys => "k-and-opc-swapped",
            Self::XorForMilenage => "wrong-algorithm",
            Self::SeparationBit { .. } => "separation-bit",
            Self::StaleSqn { .. } => "stale-sqn",
            Self::WrongAuts => "wrong-auts",
            Self::WrongNetworkName { .. } => "wrong-network-name",
            Self::WrongValue(Value::ResStar | Value::Res) => "wrong-response",
            Self::WrongValue(_) => "wrong-derivation",
            Self::Unanswered => "unanswered",
        }
    }
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoKeys => f.write_str(
                "The file has no keys for this subscriber: add its K, and its OPc or OP.",
            ),
            Self::WrongKeys => f.write_str(
                "Wrong K or OPc: the MAC in AUTN does not fit the keys in the file, so compare \
                 both with the subscriber's entry in the core, digit by digit.",
            ),
            Self::OpGivenForOpc => f.write_str(
                "OP given for OPc: the core uses as OP the value that the file has as OPc, so \
                 mark it as the same kind in both.",
            ),
            Self::OpcGivenForOp => f.write_str(
                "OPc given for OP: the core uses as OPc the value that the file has as OP, so \
                 mark it as the same kind in both.",
            ),
            Self::SwappedKeys => f.write_str(
                "K and OPc are swapped: the core has each where the file has the other, so \
                 exchange them in one of the two.",
            ),
            Self::XorForMilenage => f.write_str(
                "Wrong algorithm: the core uses the XOR test algorithm where the file has \
                 Milenage, so choose the SIM's in both.",
            ),
            Self::SeparationBit { amf } => write!(
                f,
                "The separation bit is not set in the AMF field {}, and a UE refuses that in 5G: \
                 set the subscriber's AMF to {} in the core.",
                hex::encode(amf),
                hex::encode([amf[0] | 0x80, amf[1]]),
            ),
            Self::StaleSqn { network, usim } if network <= usim => write!(
                f,
                "Stale SQN: the core sent {network:012x} and the SIM is at {usim:012x}, so unless \
                 resynchronisation mends it, set the subscriber's SQN in the core above the SIM's."
            ),
            Self::StaleSqn { network, usim } => write!(
                f,
                "The SQN is too far ahead: the core sent {network:012x} and the SIM is at \
                 {usim:012x}, so unless resynchronisation mends it, set the subscriber's SQN in \
                 the core just above the SIM's."
            ),
            Self::WrongAuts => f.write_str(
                "The MAC in AUTS is wrong, though the core has the file's keys: check that the \
                 AMF sends AUTS with the RAND that it answers, and that the SIM has these keys.",
            ),
            Self::WrongNetworkName { party, used, expected } => write!(
                f,
                "Wrong serving network name: {party} derives its keys for {used:?} and the AMF \
                 asked for {expected:?}, so give both the same MCC and MNC."
            ),
            Self::WrongValue(value @ (Value::ResStar | Value::Res)) => write!(
                f,
                "The UE's {value} is wrong, though the core has the file's keys: check that the \
                 SIM has them too, and that the cell broadcasts the AMF's MCC and MNC."
            ),
            Self::WrongValue(value) => write!(
                f,
                "The core has the right keys but derives a wrong {value}: check that its AUSF and \
                 UDM use the AMF's serving network name, and follow TS 33.501 Annex A."
            ),
            Self::Unanswered => f.write_str(
                "The core has the file's keys, but no answer to its challenge came back: if the \
                 UE was in reach, check that the SIM has the same K and OPc, and that the cell \
                 broadcasts the AMF's MCC and MNC.",
            ),
        }
    }
}

impl fmt::Display for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Udm => "the UDM",
            Self::Ausf => "the AUSF",
            Self::HomeNetwork => "the AUSF or the UDM",
            Self::Ue => "the UE",
        })
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::XresStar => "XRES*",
            Self::KAusf => "K_AUSF",
            Self::CkPrime => "CK'",
            Self::HxresStar => "HXRES*",
            Self::ResStar => "RES*",
            Self::Res => "RES",
            Self::KSeaf => "K_SEAF",
        })
    }
}
