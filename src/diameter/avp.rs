//! Attribute-value pairs (RFC 6733 4.1, RFC 5281 10.1).

use zeroize::Zeroizing;

const VENDOR_SPECIFIC: u8 = 0x80;
const MANDATORY: u8 = 0x40;
const HEADER: usize = 8;

/// The most AVPs that are read from one message or group.
const MAX_AVPS: usize = 256;

/// Why octets are not a message, or not a sequence of AVPs.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Malformed {
    #[error("the length of an AVP is impossible")]
    AvpLength,
    #[error("there are more than {MAX_AVPS} AVPs")]
    TooManyAvps,
    #[error("the version is not 1")]
    Version,
    #[error("the length of the message is impossible or over the limit")]
    MessageLength,
}

/// The name of an AVP. The vendor of those that the IETF defines is zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AvpCode {
    pub vendor: u32,
    pub code: u32,
}

impl AvpCode {
    pub const fn ietf(code: u32) -> Self {
        Self { vendor: 0, code }
    }
}

/// One AVP. Its value may be a key or a password, so it is wiped and never printed.
#[derive(Clone, PartialEq)]
pub struct Avp {
    pub code: AvpCode,
    /// Whether a receiver that does not know it must refuse the message.
    pub is_mandatory: bool,
    pub value: Zeroizing<Vec<u8>>,
}

impl Avp {
    /// Reads the first AVP, and returns what follows its padding. The last may lack that.
    fn split_off(octets: &[u8]) -> Option<(Self, &[u8])> {
        let (code, rest) = octets.split_first_chunk()?;
        let &[flags, high, middle, low] = rest.first_chunk()?;
        let length = u32::from_be_bytes([0, high, middle, low]) as usize;
        let mut value = octets.get(HEADER..length)?;
        let mut code = AvpCode::ietf(u32::from_be_bytes(*code));
        if flags & VENDOR_SPECIFIC != 0 {
            let (vendor, rest) = value.split_first_chunk()?;
            code.vendor = u32::from_be_bytes(*vendor);
            value = rest;
        }
        let avp = Self { code, is_mandatory: flags & MANDATORY != 0, value: value.to_vec().into() };
        Some((avp, octets.get(length.next_multiple_of(4)..).unwrap_or_default()))
    }

    /// Its length, without the padding.
    fn length(&self) -> usize {
        HEADER + if self.code.vendor == 0 { 0 } else { 4 } + self.value.len()
    }

    fn write(&self, octets: &mut Vec<u8>) {
        let mut flags = if self.is_mandatory { MANDATORY } else { 0 };
        if self.code.vendor != 0 {
            flags |= VENDOR_SPECIFIC;
        }
        let [_, high, middle, low] = (self.length() as u32).to_be_bytes();
        octets.extend(self.code.code.to_be_bytes());
        octets.extend([flags, high, middle, low]);
        if self.code.vendor != 0 {
            octets.extend(self.code.vendor.to_be_bytes());
        }
        octets.extend(self.value.iter());
        octets.resize(octets.len().next_multiple_of(4), 0);
    }
}

/// A sequence of AVPs. A grouped one stays unread until it is asked for, so nothing recurses.
#[derive(Clone, Default, PartialEq)]
pub struct Avps(Vec<Avp>);

impl Avps {
    pub fn parse(mut octets: &[u8]) -> Result<Self, Malformed> {
        let mut avps = Vec::new();
        while !octets.is_empty() {
            if avps.len() == MAX_AVPS {
                return Err(Malformed::TooManyAvps);
            }
            let (avp, rest) = Avp::split_off(octets).ok_or(Malformed::AvpLength)?;
            avps.push(avp);
            octets = rest;
        }
        Ok(Self(avps))
    }

    /// Adds an AVP with the M bit.
    pub fn with(self, code: AvpCode, value: impl AsRef<[u8]>) -> Self {
        self.with_avp(Avp { code, is_mandatory: true, value: value.as_ref().to_vec().into() })
    }

    /// Adds an AVP that a receiver may ignore.
    pub fn with_optional(self, code: AvpCode, value: impl AsRef<[u8]>) -> Self {
        self.with_avp(Avp { code, is_mandatory: false, value: value.as_ref().to_vec().into() })
    }

    pub fn with_integer(self, code: AvpCode, value: u32) -> Self {
        self.with(code, value.to_be_bytes())
    }

    pub fn with_avp(mut self, avp: Avp) -> Self {
        self.0.push(avp);
        self
    }

    pub fn iter(&self) -> impl Iterator<Item = &Avp> {
        self.0.iter()
    }

    pub fn all(&self, code: AvpCode) -> impl Iterator<Item = &[u8]> {
        self.iter().filter(move |avp| avp.code == code).map(|avp| &avp.value[..])
    }

    pub fn get(&self, code: AvpCode) -> Option<&[u8]> {
        self.all(code).next()
    }

    /// The value of an Unsigned32 or an Enumerated, if it has that form.
    pub fn integer(&self, code: AvpCode) -> Option<u32> {
        Some(u32::from_be_bytes(self.get(code)?.try_into().ok()?))
    }

    /// The value of a UTF8String or a DiameterIdentity, if it has that form.
    pub fn text(&self, code: AvpCode) -> Option<&str> {
        str::from_utf8(self.get(code)?).ok()
    }

    pub fn encode(&self) -> Zeroizing<Vec<u8>> {
        self.encode_after(&[])
    }

    /// The buffer has its size from the start, as growing would leave an unwiped copy behind.
    pub(super) fn encode_after(&self, header: &[u8]) -> Zeroizing<Vec<u8>> {
        let length: usize = self.iter().map(|avp| avp.length().next_multiple_of(4)).sum();
        let mut octets = Zeroizing::new(Vec::with_capacity(header.len() + length));
        octets.extend(header);
        for avp in self.iter() {
            avp.write(&mut octets);
        }
        octets
    }
}

#[cfg(test)]
mod tests {
    use super::{AvpCode, Avps, MAX_AVPS, Malformed};

    #[test]
    fn the_length_leaves_out_the_padding() {
        let avps = Avps::default()
            .with(AvpCode::ietf(1), "a")
            .with_optional(AvpCode { vendor: 10415, code: 200 }, [1, 1, 2, 3]);
        let octets = avps.encode();
        let expected = "000000014000000961000000000000c880000010000028af01010203";
        assert_eq!(hex::encode(&*octets), expected);
        assert!(Avps::parse(&octets).unwrap() == avps);
    }

    #[test]
    fn impossible_lengths_and_endless_lists_are_refused() {
        for octets in ["00000001", "0000000140000007", "0000000140000009", "00000001c0000008"] {
            let parsed = Avps::parse(&hex::decode(octets).unwrap());
            assert_eq!(parsed.err(), Some(Malformed::AvpLength), "{octets}");
        }
        let empty = [0, 0, 0, 1, 0, 0, 0, 8];
        assert!(Avps::parse(&empty.repeat(MAX_AVPS)).is_ok());
        assert_eq!(Avps::parse(&empty.repeat(MAX_AVPS + 1)).err(), Some(Malformed::TooManyAvps));
    }
}
