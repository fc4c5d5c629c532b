//! The functions f1 to f5 of a subscription, whichever set it has.

use crate::keys::milenage::{Milenage, Outputs};
use crate::keys::xor::Xor;

/// A set of AKA functions with its keys.
#[derive(Clone, Copy)]
pub(crate) enum Algorithm<'a> {
    Milenage(&'a Milenage),
    Xor(&'a Xor),
}

impl Algorithm<'_> {
    /// f2, f3, f4 and f5.
    pub(crate) fn outputs(self, rand: &[u8; 16]) -> Outputs {
        match self {
            Self::Milenage(milenage) => milenage.outputs(rand),
            Self::Xor(xor) => xor.outputs(rand),
        }
    }

    /// Builds AUTN, the network's token.
    pub(crate) fn autn(self, rand: &[u8; 16], sqn: u64, amf: [u8; 2]) -> [u8; 16] {
        match self {
            Self::Milenage(milenage) => milenage.autn(rand, sqn, amf),
            Self::Xor(xor) => xor.autn(rand, sqn, amf),
        }
    }

    /// Returns the SQN in an AUTN, if its MAC is right.
    pub(crate) fn open_autn(self, rand: &[u8; 16], autn: &[u8; 16]) -> Option<u64> {
        match self {
            Self::Milenage(milenage) => milenage.open_autn(rand, autn),
            Self::Xor(xor) => xor.open_autn(rand, autn),
        }
    }

    /// Builds AUTS, the USIM's token for resynchronisation.
    pub(crate) fn auts(self, rand: &[u8; 16], sqn: u64) -> [u8; 14] {
        match self {
            Self::Milenage(milenage) => milenage.auts(rand, sqn),
            Self::Xor(xor) => xor.auts(rand, sqn),
        }
    }

    /// Returns the SQN in an AUTS, if its MAC is right.
    pub(crate) fn open_auts(self, rand: &[u8; 16], auts: &[u8; 14]) -> Option<u64> {
        match self {
            Self::Milenage(milenage) => milenage.open_auts(rand, auts),
            Self::Xor(xor) => xor.open_auts(rand, auts),
        }
    }
}
