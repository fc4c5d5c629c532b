//! A record of the memory back end, with its name, in one small allocation.
//!
//! The first octet has the flags. Then come the name, the tag, the counters and the expiry if there
//! are any, and the value. A UE's security context so takes 30 octets less than with a name in
//! hex and all of its numbers, which is one of the allocator's size classes.

use std::fmt;

use super::entry::Entry;
use super::interface::{Record, Tag};
use crate::sbi::wipe;

const HAS_TEXT_NAME: u8 = 1;
const HAS_NUMBERS: u8 = 2;

/// The two counters and the expiry.
const NUMBERS: usize = 16;

#[derive(Clone, Copy, PartialEq, Hash)]
pub(super) enum Name<'a> {
    /// Nearly every name is 32 hex digits in lower case.
    Hash([u8; 16]),
    Text(&'a [u8]),
}

impl<'a> Name<'a> {
    pub(super) fn of(name: &'a str) -> Self {
        let is_lower_hex = name.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f'));
        match hex::decode_to_array(name) {
            Ok(hash) if is_lower_hex => Self::Hash(hash),
            _ => Self::Text(name.as_bytes()),
        }
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hash(hash) => f.write_str(&hex::encode(hash)),
            Self::Text(text) => f.write_str(&String::from_utf8_lossy(text)),
        }
    }
}

pub(super) struct Packed(Box<[u8]>);

impl Packed {
    pub(super) fn new(name: Name<'_>, entry: &Entry) -> Self {
        let Entry { record, counters, expires } = entry;
        let length;
        let (mut flags, name): (u8, [&[u8]; 2]) = match &name {
            Name::Hash(hash) => (0, [&[], hash]),
            Name::Text(text) => {
                length = (text.len() as u32).to_le_bytes();
                (HAS_TEXT_NAME, [&length, text])
            }
        };
        let [sor, upu] = counters.map(u128::from);
        let numbers = (u128::from(expires.unwrap_or(0)) << 64 | upu << 32 | sor).to_le_bytes();
        let mut kept: &[u8] = &[];
        if numbers != [0; NUMBERS] {
            flags |= HAS_NUMBERS;
            kept = &numbers;
        }
        Self([&[flags], name[0], name[1], &record.tag, kept, &record.value].concat().into())
    }

    pub(super) fn name(&self) -> Name<'_> {
        self.after_name().0
    }

    pub(super) fn entry(&self) -> Entry {
        let (tag, numbers, value) = self.parts();
        Entry {
            record: Record { tag, value: value.to_vec() },
            counters: [numbers as u32, (numbers >> 32) as u32],
            expires: self.expires(),
        }
    }

    pub(super) fn expires(&self) -> Option<u64> {
        Some((self.parts().1 >> 64) as u64).filter(|expires| *expires != 0)
    }

    fn after_name(&self) -> (Name<'_>, &[u8]) {
        let mut rest = &self.0[1..];
        if self.0[0] & HAS_TEXT_NAME == 0 {
            return (Name::Hash(take(&mut rest)), rest);
        }
        let length = u32::from_le_bytes(take(&mut rest));
        let (text, rest) = rest.split_at(length as usize);
        (Name::Text(text), rest)
    }

    fn parts(&self) -> (Tag, u128, &[u8]) {
        let mut rest = self.after_name().1;
        let tag = take(&mut rest);
        let numbers = if self.0[0] & HAS_NUMBERS == 0 { [0; NUMBERS] } else { take(&mut rest) };
        (tag, u128::from_le_bytes(numbers), rest)
    }
}

/// Takes octets that [`Packed::new`] has written.
fn take<const N: usize>(octets: &mut &[u8]) -> [u8; N] {
    let mut taken = [0; N];
    taken.copy_from_slice(&octets[..N]);
    *octets = &octets[N..];
    taken
}

impl Drop for Packed {
    fn drop(&mut self) {
        wipe(&mut self.0);
    }
}

#[cfg(test)]
mod tests {
    use super::{Entry, Name, Packed, Record};

    #[test]
    fn every_name_and_entry_reads_back() {
        let hash = "0123456789abcdef".repeat(2);
        for name in ["", "seed", &hash, &hash.to_uppercase(), &format!("0x{hash}"), &hash[2..]] {
            for (counters, expires) in
                [([0, 0], None), ([1, u32::MAX], None), ([0, 0], Some(u64::MAX))]
            {
                let record = Record { tag: [7; 16], value: vec![1, 2, 3] };
                let entry = Entry { record, counters, expires };
                let packed = Packed::new(Name::of(name), &entry);
                assert!(packed.name().to_string() == name && packed.entry() == entry, "{name}");
            }
        }
    }
}
