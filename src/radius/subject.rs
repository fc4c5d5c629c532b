//! The attributes that say which UE and which slice a packet is about (TS 29.561 16).

use super::attribute::{self, ErrorCause};
use super::packet::{self, Packet};

const VENDOR_3GPP: u32 = 10415;

// These are the types of 3GPP's sub-attributes.
const EXTERNAL_IDENTIFIER: u8 = 28;
const S_NSSAI: u8 = 200;

impl Packet {
    /// Adds the GPSI and the S-NSSAI (TS 29.561 16.2.1, 16.3.1).
    pub fn with_subject(self, gpsi: &str, s_nssai: &[u8]) -> Self {
        let packet = match gpsi.strip_prefix("extid-") {
            Some(external) => {
                self.with_vendor(VENDOR_3GPP, EXTERNAL_IDENTIFIER, external.as_bytes())
            }
            None => {
                let station = gpsi.strip_prefix("msisdn-").unwrap_or(gpsi);
                self.with(attribute::CALLING_STATION_ID, station.as_bytes())
            }
        };
        packet.with_vendor(VENDOR_3GPP, S_NSSAI, s_nssai)
    }

    /// The GPSI, as the APIs write it.
    pub fn gpsi(&self) -> Option<String> {
        if let Some(external) = self.get_vendor(VENDOR_3GPP, EXTERNAL_IDENTIFIER) {
            return Some(format!("extid-{}", str::from_utf8(external).ok()?));
        }
        let station = str::from_utf8(self.get(attribute::CALLING_STATION_ID)?).ok()?;
        let is_msisdn = station.bytes().all(|c| c.is_ascii_digit());
        Some(if is_msisdn { format!("msisdn-{station}") } else { station.to_owned() })
    }

    /// The SST, and the SD if there is one.
    pub fn s_nssai(&self) -> Option<&[u8]> {
        self.get_vendor(VENDOR_3GPP, S_NSSAI)
    }

    /// Checks that the packet names one UE and at most one slice, and has no other vendor's attribute.
    pub fn check_subject(&self) -> Result<(), ErrorCause> {
        let mut gpsis = self.all(attribute::CALLING_STATION_ID).count();
        let mut slices = 0;
        for value in self.all(attribute::VENDOR_SPECIFIC) {
            let value = value
                .strip_prefix(&VENDOR_3GPP.to_be_bytes())
                .ok_or(ErrorCause::UnsupportedAttribute)?;
            for (kind, _) in packet::attributes(value).ok_or(ErrorCause::InvalidAttributeValue)? {
                match kind {
                    EXTERNAL_IDENTIFIER => gpsis += 1,
                    S_NSSAI => slices += 1,
                    _ => return Err(ErrorCause::UnsupportedAttribute),
                }
            }
        }
        match (gpsis, slices) {
            (1, 0 | 1) => Ok(()),
            (0, _) => Err(ErrorCause::MissingAttribute),
            _ => Err(ErrorCause::InvalidRequest),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Packet;
    use crate::radius::code::ACCESS_REQUEST;

    #[test]
    fn a_subject_reads_back() {
        for gpsi in ["msisdn-15550100", "extid-drone@example.org"] {
            let packet = Packet::new(ACCESS_REQUEST).with_subject(gpsi, &[1, 0, 0, 2]);
            assert_eq!(packet.gpsi().as_deref(), Some(gpsi));
            assert_eq!(packet.s_nssai(), Some(&[1, 0, 0, 2][..]));
        }
    }
}
