//! The attribute-value pairs inside the tunnel (RFC 5281 10).

pub const USER_NAME: u32 = 1;
pub const USER_PASSWORD: u32 = 2;
pub const EAP_MESSAGE: u32 = 79;

const VENDOR_SPECIFIC: u8 = 0x80;
const MANDATORY: u8 = 0x40;

/// The code, the flags and the length.
const HEADER: usize = 8;

/// An AVP, borrowed from the octets received.
#[derive(Debug, PartialEq)]
pub struct Avp<'a> {
    pub code: u32,
    /// Zero stands for no vendor.
    pub vendor: u32,
    /// Whether a receiver that does not understand it must fail the authentication.
    pub is_mandatory: bool,
    pub data: &'a [u8],
}

/// Reads a sequence, or returns `None` if it is malformed. The last AVP may lack its padding.
pub fn parse(mut octets: &[u8]) -> Option<Vec<Avp<'_>>> {
    let mut avps = Vec::new();
    while !octets.is_empty() {
        let &[code @ .., flags, high, middle, low] = octets.first_chunk::<HEADER>()?;
        let length = u32::from_be_bytes([0, high, middle, low]) as usize;
        let mut data = octets.get(HEADER..length)?;
        let mut vendor = 0;
        if flags & VENDOR_SPECIFIC != 0 {
            let (id, rest) = data.split_first_chunk()?;
            vendor = u32::from_be_bytes(*id);
            data = rest;
        }
        let is_mandatory = flags & MANDATORY != 0;
        avps.push(Avp { code: u32::from_be_bytes(code), vendor, is_mandatory, data });
        octets = octets.get(length.next_multiple_of(4)..).unwrap_or_default();
    }
    Some(avps)
}

/// Appends a mandatory AVP of no vendor to a sequence.
pub fn append(sequence: &mut Vec<u8>, code: u32, data: &[u8]) {
    let [_, length @ ..] = ((HEADER + data.len()) as u32).to_be_bytes();
    sequence.extend(code.to_be_bytes());
    sequence.push(MANDATORY);
    sequence.extend(length);
    sequence.extend(data);
    sequence.resize(sequence.len().next_multiple_of(4), 0);
}

#[cfg(test)]
mod tests {
    use super::{Avp, USER_NAME, append, parse};

    #[test]
    fn the_length_leaves_out_the_padding() {
        let mut sequence = Vec::new();
        append(&mut sequence, USER_NAME, b"ue");
        assert_eq!(sequence, b"\0\0\0\x01\x40\0\0\x0aue\0\0");
        sequence.extend(b"\0\0\0\x0b\x80\0\0\x0d\0\0\x01\x37x");
        let name = Avp { code: 1, vendor: 0, is_mandatory: true, data: b"ue" };
        let of_vendor = Avp { code: 11, vendor: 311, is_mandatory: false, data: b"x" };
        assert_eq!(parse(&sequence).unwrap(), [name, of_vendor]);
    }

    #[test]
    fn a_length_that_does_not_fit_is_refused() {
        for flags_and_length in [[0, 0, 0, 0], [0, 0, 0, 7], [0, 0, 0, 13], [0x80, 0, 0, 11]] {
            assert!(parse(&[[0, 0, 0, 1], flags_and_length, [0; 4]].concat()).is_none());
        }
    }
}
