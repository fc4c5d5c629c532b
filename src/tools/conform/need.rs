//! What a case can need of the target or of the user. `probe` finds out whether a need is met.

use crate::config::Nf;

/// A precondition of a case.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Need {
    /// The target is an AUSF.
    Ausf,
    /// The target is an NSSAAF.
    Nssaaf,
    /// The target is a UAS-NF.
    Uas,
    /// The target is an AAnF.
    Aanf,
    /// The target is at least one of the four functions.
    Any,
    /// The AUSF asks the lab's UDM, so it can be given any subscriber.
    LabUdm,
    /// The AUSF's UDM, the lab's or its own, knows a subscriber whose keys we have.
    Subscriber,
    /// The AUSF offers EAP-AKA'.
    EapAka,
    /// The AUSF offers EAP-TLS.
    EapTls,
    /// The AUSF offers Nausf_SoRProtection.
    Sor,
    /// The AUSF offers Nausf_UPUProtection.
    Upu,
    /// The NSSAAF relays to an AAA server that acts as the lab's does.
    Aaa,
    /// The NSSAAF relays to this lab's AAA servers, so what it sends them can be seen.
    LabAaa,
    /// It is known where the NSSAAF takes the dynamic authorisation requests of RFC 5176.
    Dynamic,
    /// The NSSAAF relays to this lab's Diameter server.
    Diameter,
    /// The NSSAAF offers Nnssaaf_AIW, and relays to this lab's credentials holder.
    Holder,
    /// The UAS-NF relays to a USS that acts as the lab's does.
    Uss,
    /// The UAS-NF relays to this lab's USS, so what it sends there can be seen.
    LabUss,
    /// The AAnF gives keys to our AF.
    Af,
    /// The target is a NEF that exposes AKMA to outside AFs.
    Exposure,
    /// At least one function of the target has registered with the lab's NRF.
    Registered,
    /// The target requires access tokens.
    Tokens,
    /// The target takes the access tokens that the lab's NRF signs.
    LabTokens,
    /// The target requires client certificates.
    Mutual,
    /// The user has time for 65,535 requests.
    Slow,
}

impl Need {
    /// The need that is met if the target has this function.
    pub(super) fn of_function(nf: Nf) -> Self {
        match nf {
            Nf::Ausf => Self::Ausf,
            Nf::Nssaaf => Self::Nssaaf,
            Nf::Nef => Self::Uas,
            Nf::Aanf => Self::Aanf,
        }
    }

    /// The need that must be met before this one is worth a probe.
    pub(super) fn prerequisite(self) -> Option<Self> {
        match self {
            Self::LabUdm | Self::Subscriber => Some(Self::Ausf),
            Self::EapAka | Self::Sor | Self::Upu => Some(Self::Subscriber),
            Self::EapTls => Some(Self::LabUdm),
            Self::Aaa | Self::LabAaa => Some(Self::Nssaaf),
            Self::Diameter | Self::Holder => Some(Self::Nssaaf),
            Self::Dynamic => Some(Self::LabAaa),
            Self::Uss | Self::LabUss => Some(Self::Uas),
            Self::Af => Some(Self::Aanf),
            Self::Registered | Self::Tokens | Self::Mutual => Some(Self::Any),
            Self::LabTokens => Some(Self::Tokens),
            _ => None,
        }
    }

    /// What the user is told if the need is not met.
    pub(super) fn unmet_reason(self) -> &'static str {
        match self {
            Self::LabUdm => "the target does not ask the lab's UDM",
            Self::Subscriber => "the target gives no usable challenge",
            Self::Aaa | Self::LabAaa => {
                "the target does not relay to the lab's AAA servers; set it up so, or leave the \
                 NSSAAF out with --nf"
            }
            Self::Uss | Self::LabUss => {
                "the target does not relay to the lab's USS; set it up so, or leave the NEF out \
                 with --nf"
            }
            Self::Af => "the target gives no keys to the AF; name one with --af",
            Self::Registered => "the target has not registered with the lab's NRF",
            Self::Diameter => "the target does not relay slice 5 to the lab's Diameter server",
            Self::Holder => "the target does not relay Nnssaaf_AIW to the lab's second AAA server",
            Self::Dynamic => "give --target-radius, where the NSSAAF takes Disconnect-Request",
            Self::Tokens => "give --tokens or --token, if the target requires access tokens",
            Self::LabTokens => "give --tokens, if the target trusts the lab's NRF",
            Self::Mutual => "give --mutual, if the target requires client certificates",
            Self::Slow => "it takes 65,535 requests; give --slow",
            _ => "its probe failed",
        }
    }
}
