//! The AVPs that say which UE and which slice a request is about (TS 29.561 17.2.1, 17.4.1).

use super::avp::Avps;
use super::dictionary::avp;

impl Avps {
    /// Adds the GPSI and the S-NSSAI, which has the octets that it has in RADIUS.
    pub fn with_subject(self, gpsi: &str, s_nssai: &[u8]) -> Self {
        let avps = match gpsi.strip_prefix("extid-") {
            Some(external) => self.with_optional(avp::EXTERNAL_IDENTIFIER, external),
            None => {
                self.with(avp::CALLING_STATION_ID, gpsi.strip_prefix("msisdn-").unwrap_or(gpsi))
            }
        };
        avps.with_optional(avp::S_NSSAI, s_nssai)
    }

    /// The GPSI, as the APIs write it.
    pub fn gpsi(&self) -> Option<String> {
        match self.text(avp::EXTERNAL_IDENTIFIER) {
            Some(external) => Some(format!("extid-{external}")),
            None => Some(format!("msisdn-{}", self.text(avp::CALLING_STATION_ID)?)),
        }
    }
}
