//! The algorithm of test USIMs (TS 34.108 8.1.2), which radio testers and srsRAN call XOR.
//!
//! It gives no security: anyone who sees one challenge and its response knows half of K.

use super::key::Key;
use super::milenage::Outputs;

/// The key of a test USIM.
#[derive(Clone, Debug)]
pub(crate) struct Xor {
    k: Key<16>,
}

impl Xor {
    pub(crate) fn new(k: Key<16>) -> Self {
        Self { k }
    }

    /// f2, f3, f4 and f5. The standard lets RES have 4 to 16 octets, and here it has 8.
    pub(crate) fn outputs(&self, rand: &[u8; 16]) -> Outputs {
        let xdout = self.xdout(rand);
        let rotated = |octets: usize| {
            let mut key = xdout.clone();
            key.expose_mut().rotate_left(octets);
            key
        };
        Outputs {
            res: xdout.part::<0, 8>(),
            ck: rotated(1),
            ik: rotated(2),
            ak: xdout.part::<3, 6>(),
        }
    }

    /// Builds AUTN, the network's token.
    pub(crate) fn autn(&self, rand: &[u8; 16], sqn: u64, amf: [u8; 2]) -> [u8; 16] {
        let xdout = self.xdout(rand);
        let cdout = (sqn << 16 | u64::from(u16::from_be_bytes(amf))).to_be_bytes();
        std::array::from_fn(|index| match index {
            0..6 => cdout[index] ^ xdout.expose()[index + 3],
            6..8 => cdout[index],
            _ => cdout[index - 8] ^ xdout.expose()[index - 8],
        })
    }

    /// Returns the SQN in an AUTN, if its MAC is right.
    pub(crate) fn open_autn(&self, rand: &[u8; 16], autn: &[u8; 16]) -> Option<u64> {
        let sqn = self.reveal(rand, autn);
        Key::new(self.autn(rand, sqn, [autn[6], autn[7]])).matches(autn).then_some(sqn)
    }

    /// Builds AUTS. Since f1* is f1 and f5* is f5, it is an AUTN without its AMF of zero.
    pub(crate) fn auts(&self, rand: &[u8; 16], sqn: u64) -> [u8; 14] {
        let autn = self.autn(rand, sqn, [0, 0]);
        std::array::from_fn(|index| if index < 6 { autn[index] } else { autn[index + 2] })
    }

    /// Returns the SQN in an AUTS, if its MAC is right.
    pub(crate) fn open_auts(&self, rand: &[u8; 16], auts: &[u8; 14]) -> Option<u64> {
        let sqn = self.reveal(rand, auts);
        Key::new(self.auts(rand, sqn)).matches(auts).then_some(sqn)
    }

    fn xdout(&self, rand: &[u8; 16]) -> Key<16> {
        Key::new(std::array::from_fn(|index| self.k.expose()[index] ^ rand[index]))
    }

    /// Recovers the SQN from the first six octets of a token.
    fn reveal(&self, rand: &[u8; 16], token: &[u8]) -> u64 {
        super::milenage::reveal(token, &self.outputs(rand).ak)
    }
}
