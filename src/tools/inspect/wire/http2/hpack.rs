//! Decodes header blocks (RFC 7541), even if the dynamic table is known only in part.
//!
//! New entries get the lowest indices. So a table that holds only the entries since the capture
//! began is right as far as it goes, and a higher index is a field that cannot be known. The
//! decoders of crates give up the whole block there, which is why the fields are walked here. The
//! tables and the Huffman code are the crates'.

use httlib_hpack::table::Table;
use httlib_huffman::DecoderSpeed;

use super::super::exchange::Headers;

/// The largest table that is kept. Entries that a larger one would still hold are unknown.
const MAX_TABLE: u32 = 64 << 10;

/// The name of an entry whose own name referred to an unknown entry.
const UNKNOWN_NAME: &[u8] = b"";

#[derive(Default)]
pub(super) struct Decoder {
    table: Table<'static>,
}

impl Decoder {
    /// Starts again with no entries, as some additions were missed. The size that the encoder has
    /// chosen is unknown too, and too large a table only keeps entries that it never refers to.
    pub(super) fn forget(&mut self) {
        self.table = Table::with_dynamic_size(MAX_TABLE);
    }

    pub(super) fn weight(&self) -> usize {
        2 * self.table.dynamic_size() as usize
    }

    /// Adds the fields of a block to `headers`. Returns `None` where it is malformed or cut off.
    pub(super) fn decode(&mut self, mut block: &[u8], headers: &mut Headers) -> Option<()> {
        let mut name = Vec::new();
        let mut value = Vec::new();
        while let Some(first) = block.first() {
            match first.leading_zeros() {
                0 => match self.table.get(integer(&mut block, 7).filter(|index| *index > 0)?) {
                    Some((name, value)) if name != UNKNOWN_NAME => headers.push(name, value),
                    _ => headers.unknown += 1,
                },
                2 => self.table.update_max_dynamic_size(integer(&mut block, 5)?.min(MAX_TABLE)),
                zeros => {
                    let is_added = zeros == 1;
                    self.read_name(&mut block, if is_added { 6 } else { 4 }, &mut name)?;
                    string(&mut block, &mut value)?;
                    if name == UNKNOWN_NAME {
                        headers.unknown += 1;
                    } else {
                        headers.push(&name, &value);
                    }
                    if is_added {
                        self.table.insert(name.clone(), value.clone());
                    }
                }
            }
        }
        Some(())
    }

    fn read_name(&self, block: &mut &[u8], prefix_bits: u32, name: &mut Vec<u8>) -> Option<()> {
        match integer(block, prefix_bits)? {
            0 => string(block, name),
            index => {
                name.clear();
                name.extend_from_slice(self.table.get(index).map_or(UNKNOWN_NAME, |entry| entry.0));
                Some(())
            }
        }
    }
}

/// Takes an integer from the front of a block (RFC 7541 section 5.1).
fn integer(block: &mut &[u8], prefix_bits: u32) -> Option<u32> {
    let limit = (1 << prefix_bits) - 1;
    let mut number = u32::from(*block.split_off_first()?) & limit;
    if number < limit {
        return Some(number);
    }
    for shift in [0, 7, 14, 21] {
        let octet = *block.split_off_first()?;
        number += u32::from(octet & 0x7f) << shift;
        if octet < 0x80 {
            return Some(number);
        }
    }
    None
}

/// Takes a string from the front of a block (RFC 7541 section 5.2).
fn string(block: &mut &[u8], text: &mut Vec<u8>) -> Option<()> {
    let is_huffman = *block.first()? >= 0x80;
    let length = integer(block, 7)? as usize;
    let octets = block.split_off(..length)?;
    text.clear();
    if is_huffman {
        text.reserve(2 * length);
        return httlib_huffman::decode(octets, text, DecoderSpeed::FiveBits).ok();
    }
    text.extend_from_slice(octets);
    Some(())
}
