//! Network slices (TS 23.003 28.4.2).

use std::fmt;

use serde::{Deserialize, Serialize};

use super::error::InvalidId;
use super::text::decode_hex;

/// An S-NSSAI, `SST` or `SST-SD`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Slice {
    pub(crate) sst: u8,
    pub(crate) sd: Option<[u8; 3]>,
}

impl Slice {
    /// Returns `None` unless `sd` is absent or six hex digits.
    pub(crate) fn new(sst: u8, sd: Option<&str>) -> Option<Self> {
        let mut octets = [sst, 0xff, 0xff, 0xff];
        if let Some(sd) = sd {
            decode_hex(sd, &mut octets[1..])?;
        }
        Self::from_octets(&octets)
    }

    /// Reads the SST and the SD, of which `ffffff` stands for none.
    pub(crate) fn from_octets(octets: &[u8]) -> Option<Self> {
        match *octets {
            [sst] | [sst, 0xff, 0xff, 0xff] => Some(Self { sst, sd: None }),
            [sst, a, b, c] => Some(Self { sst, sd: Some([a, b, c]) }),
            _ => None,
        }
    }

    pub(crate) fn octets(self) -> Vec<u8> {
        let mut octets = vec![self.sst];
        octets.extend(self.sd.iter().flatten());
        octets
    }
}

impl TryFrom<String> for Slice {
    type Error = InvalidId;

    fn try_from(text: String) -> Result<Self, InvalidId> {
        let mut parts = text.splitn(2, '-');
        let sst = parts.next().and_then(|sst| sst.parse().ok());
        let slice = sst.and_then(|sst| Self::new(sst, parts.next()));
        slice.ok_or(InvalidId::Slice(text))
    }
}

impl From<Slice> for String {
    fn from(slice: Slice) -> Self {
        slice.to_string()
    }
}

impl fmt::Display for Slice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.sst)?;
        if let Some(sd) = self.sd {
            write!(f, "-{}", hex::encode(sd))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::Slice;

    #[test]
    fn a_slice_has_one_text() {
        let read = |text: &str| Slice::try_from(text.to_owned()).map(String::from).ok();
        assert_eq!(read("1-0000AB").unwrap(), "1-0000ab");
        assert_eq!(read("1-ffffff").unwrap(), "1");
        for text in ["", "256", "1-", "1-ab", "1-0x00ab"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
