//! The Milenage functions (TS 35.206), and the tokens that AKA builds from them (TS 33.102 6.3).

use aes::Aes128;
use aes::cipher::{BlockCipherEncrypt, KeyInit};

use super::key::Key;

/// A sequence number has 48 bits.
pub const MAX_SQN: u64 = (1 << 48) - 1;

/// The secrets of one subscription.
#[derive(Clone, Debug)]
pub struct Milenage {
    k: Key<16>,
    opc: Key<16>,
    /// OP, if OPc was derived from it. It shows whether a peer has taken one for the other.
    op: Option<Key<16>>,
}

/// What a challenge yields on both sides: f2 to f5.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outputs {
    /// The response.
    pub res: Key<8>,
    /// The cipher key.
    pub ck: Key<16>,
    /// The integrity key.
    pub ik: Key<16>,
    /// The anonymity key, which hides the SQN.
    pub ak: Key<6>,
}

impl Milenage {
    /// Takes the subscriber key and OPc.
    pub fn with_opc(k: Key<16>, opc: Key<16>) -> Self {
        Self { k, opc, op: None }
    }

    /// Takes the subscriber key and the operator's OP, from which it derives OPc.
    pub fn with_op(k: Key<16>, op: &Key<16>) -> Self {
        Self { opc: key(encrypt(&k, number(op)) ^ number(op)), k, op: Some(op.clone()) }
    }

    pub(crate) fn k(&self) -> &Key<16> {
        &self.k
    }

    pub(crate) fn opc(&self) -> &Key<16> {
        &self.opc
    }

    pub(crate) fn op(&self) -> Option<&Key<16>> {
        self.op.as_ref()
    }

    /// f1 and f1*: MAC-A and MAC-S.
    pub fn macs(&self, rand: &[u8; 16], sqn: u64, amf: [u8; 2]) -> (Key<8>, Key<8>) {
        let opc = number(&self.opc);
        let half = u128::from(sqn << 16 | u64::from(u16::from_be_bytes(amf)));
        let input = self.temp(rand) ^ ((half << 64 | half) ^ opc).rotate_left(64);
        let out1 = key(encrypt(&self.k, input) ^ opc);
        (out1.part::<0, 8>(), out1.part::<8, 8>())
    }

    /// f2, f3, f4 and f5.
    pub fn outputs(&self, rand: &[u8; 16]) -> Outputs {
        let out2 = self.out(rand, 0, 1);
        Outputs {
            res: out2.part::<8, 8>(),
            ck: self.out(rand, 32, 2),
            ik: self.out(rand, 64, 4),
            ak: out2.part::<0, 6>(),
        }
    }

    /// f5*: the anonymity key of a resynchronisation.
    pub fn ak_star(&self, rand: &[u8; 16]) -> Key<6> {
        self.out(rand, 96, 8).part::<0, 6>()
    }

    /// Builds AUTN, the network's token.
    pub fn autn(&self, rand: &[u8; 16], sqn: u64, amf: [u8; 2]) -> [u8; 16] {
        let mut autn = [0; 16];
        autn[..6].copy_from_slice(&conceal(sqn, &self.outputs(rand).ak));
        autn[6..8].copy_from_slice(&amf);
        autn[8..].copy_from_slice(self.macs(rand, sqn, amf).0.expose());
        autn
    }

    /// Returns the SQN in an AUTN, if its MAC is right.
    pub fn open_autn(&self, rand: &[u8; 16], autn: &[u8; 16]) -> Option<u64> {
        let sqn = reveal(autn, &self.outputs(rand).ak);
        self.macs(rand, sqn, [autn[6], autn[7]]).0.matches(&autn[8..]).then_some(sqn)
    }

    /// Builds AUTS, the USIM's token for resynchronisation, whose AMF is zero.
    pub fn auts(&self, rand: &[u8; 16], sqn: u64) -> [u8; 14] {
        let mut auts = [0; 14];
        auts[..6].copy_from_slice(&conceal(sqn, &self.ak_star(rand)));
        auts[6..].copy_from_slice(self.macs(rand, sqn, [0, 0]).1.expose());
        auts
    }

    /// Returns the SQN in an AUTS, if its MAC is right.
    pub fn open_auts(&self, rand: &[u8; 16], auts: &[u8; 14]) -> Option<u64> {
        let sqn = reveal(auts, &self.ak_star(rand));
        self.macs(rand, sqn, [0, 0]).1.matches(&auts[6..]).then_some(sqn)
    }

    /// Computes TEMP, from which every output is made.
    fn temp(&self, rand: &[u8; 16]) -> u128 {
        encrypt(&self.k, u128::from_be_bytes(*rand) ^ number(&self.opc))
    }

    /// Computes one of OUT2 to OUT5, given its rotation `r` and its constant `c`.
    fn out(&self, rand: &[u8; 16], r: u32, c: u128) -> Key<16> {
        let opc = number(&self.opc);
        key(encrypt(&self.k, (self.temp(rand) ^ opc).rotate_left(r) ^ c) ^ opc)
    }
}

fn encrypt(k: &Key<16>, block: u128) -> u128 {
    let mut block = block.to_be_bytes().into();
    Aes128::new(k.expose().into()).encrypt_block(&mut block);
    u128::from_be_bytes(block.into())
}

fn number(key: &Key<16>) -> u128 {
    u128::from_be_bytes(*key.expose())
}

fn key(number: u128) -> Key<16> {
    Key::new(number.to_be_bytes())
}

/// Computes SQN xor AK.
fn conceal(sqn: u64, ak: &Key<6>) -> [u8; 6] {
    std::array::from_fn(|index| sqn.to_be_bytes()[index + 2] ^ ak.expose()[index])
}

/// Recovers the SQN from the first six octets of a token.
pub(super) fn reveal(token: &[u8], ak: &Key<6>) -> u64 {
    token.iter().zip(ak.expose()).fold(0, |sqn, (octet, mask)| sqn << 8 | u64::from(octet ^ mask))
}
