//! The values that are hidden under the shared secret: a password (RFC 2865 5.2), and the keys of
//! an EAP method (RFC 2548 2.4.2, 2.4.3).

use md5::{Digest, Md5};
use zeroize::Zeroizing;

use super::attribute::{USER_PASSWORD, microsoft};
use super::packet::Packet;
use crate::keys::Key;

const BLOCK: usize = 16;

/// The longest password (RFC 2865 5.2).
pub const MAX_PASSWORD: usize = 128;

/// The attributes that hold the first and the second half of an MSK (RFC 5216 2.3).
const MSK_HALVES: [u8; 2] = [microsoft::MPPE_RECV_KEY, microsoft::MPPE_SEND_KEY];
const HALF: usize = 32;

/// What hides the values of one Access-Request and of its answer.
#[derive(Clone, Copy)]
pub struct Hiding<'a> {
    pub secret: &'a [u8],
    /// The Request Authenticator.
    pub authenticator: &'a [u8; 16],
}

impl Hiding<'_> {
    /// Pads with zeros and encrypts. Each block's key stream follows from the block before it.
    fn hide(self, salt: &[u8], plain: &[u8]) -> Vec<u8> {
        let mut hidden = vec![0; plain.len().max(1).next_multiple_of(BLOCK)];
        hidden[..plain.len()].copy_from_slice(plain);
        let mut previous = [&self.authenticator[..], salt].concat();
        for block in hidden.chunks_mut(BLOCK) {
            self.mask(block, &previous);
            previous = block.to_vec();
        }
        hidden
    }

    fn reveal(self, salt: &[u8], hidden: &[u8]) -> Zeroizing<Vec<u8>> {
        let mut plain = Zeroizing::new(hidden.to_vec());
        let first = [&self.authenticator[..], salt].concat();
        let previous = [&first[..]].into_iter().chain(hidden.chunks(BLOCK));
        for (block, previous) in plain.chunks_mut(BLOCK).zip(previous) {
            self.mask(block, previous);
        }
        plain
    }

    fn mask(self, block: &mut [u8], previous: &[u8]) {
        let stream = Md5::new().chain_update(self.secret).chain_update(previous).finalize();
        for (octet, mask) in block.iter_mut().zip(stream) {
            *octet ^= mask;
        }
    }
}

impl Packet {
    pub fn with_password(self, password: &[u8], hiding: Hiding<'_>) -> Self {
        self.with(USER_PASSWORD, &hiding.hide(&[], password))
    }

    /// The password, without its padding.
    pub fn password(&self, hiding: Hiding<'_>) -> Option<Zeroizing<Vec<u8>>> {
        let mut password = hiding.reveal(&[], self.get(USER_PASSWORD)?);
        while password.last() == Some(&0) {
            password.pop();
        }
        Some(password)
    }

    /// Adds MS-MPPE-Recv-Key and MS-MPPE-Send-Key.
    pub fn with_msk(mut self, msk: &Key<64>, hiding: Hiding<'_>) -> Self {
        for (kind, half) in MSK_HALVES.into_iter().zip(msk.expose().chunks(HALF)) {
            // A salt has its first bit set, and no other in the packet equals it.
            let salt = [0x80 | rand::random::<u8>(), kind];
            let plain = Zeroizing::new([&[HALF as u8], half].concat());
            let value = [&salt[..], &hiding.hide(&salt, &plain)].concat();
            self = self.with_vendor(microsoft::VENDOR, kind, &value);
        }
        self
    }

    /// The MSK, if both of its halves are there and have their full length.
    pub fn msk(&self, hiding: Hiding<'_>) -> Option<Key<64>> {
        let mut msk = Key::new([0; 64]);
        for (kind, half) in MSK_HALVES.into_iter().zip(msk.expose_mut().chunks_mut(HALF)) {
            let (salt, hidden) = self.get_vendor(microsoft::VENDOR, kind)?.split_at_checked(2)?;
            let plain = hiding.reveal(salt, hidden);
            half.copy_from_slice(plain.strip_prefix(&[HALF as u8])?.get(..HALF)?);
        }
        Some(msk)
    }
}

#[cfg(test)]
mod tests {
    use super::{Hiding, Packet, USER_PASSWORD};

    #[test]
    fn a_password_is_hidden_as_in_rfc_2865_7_1() {
        let authenticator = 0x0f403f94_73978057_bd83d5cb_98f4227a_u128.to_be_bytes();
        let hiding = Hiding { secret: b"xyzzy5461", authenticator: &authenticator };
        let packet = Packet::new(1).with_password(b"arctangent", hiding);
        let hidden = hex::encode(packet.get(USER_PASSWORD).unwrap());
        assert_eq!(hidden, "0dbe708d93d413ce3196e43f782a0aee");
        assert_eq!(*packet.password(hiding).unwrap(), b"arctangent");
    }
}
