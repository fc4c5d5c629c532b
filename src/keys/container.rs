//! The octets of SoR and UPU containers (TS 24.501 9.11.3.51, 9.11.3.53A).

/// The most data in a container. Its 16-bit length field also covers header, MAC and counter.
pub(crate) const MAX_DATA: usize = 0xffff - 19;

/// The most networks in a steering list, and the most slices in an NSSAI.
pub(crate) const MAX_ENTRIES: usize = 16;

/// The bits of the SoR header (figure 9.11.3.51.5).
pub(crate) mod sor_header {
    pub(crate) const LIST_PROVIDED: u8 = 0x02;
    pub(crate) const PLMN_LIST: u8 = 0x04;
    pub(crate) const ACK_REQUESTED: u8 = 0x08;
}

/// The bit of the UPU header that asks for an acknowledgement (figure 9.11.3.53A.6).
pub(crate) const UPU_ACK_REQUESTED: u8 = 0x02;

/// The bits of the data set for disaster roaming.
pub(crate) mod disaster_roaming {
    pub(crate) const ENABLED: u8 = 0x01;
    pub(crate) const VISITED_LISTS_APPLY: u8 = 0x02;
}

/// The type of a data set in an update list (table 9.11.3.53A.1).
#[derive(Clone, Copy)]
pub(crate) enum UpuDataSet {
    SecuredPacket = 1,
    DefaultConfiguredNssai = 2,
    DisasterRoaming = 3,
    MeRoutingIndicator = 4,
}

impl UpuDataSet {
    /// Appends a data set of this type to an update list. The caller holds the whole list to
    /// [`MAX_DATA`], so the length fits its field.
    pub(crate) fn append(self, list: &mut Vec<u8>, contents: &[u8]) {
        list.push(self as u8);
        list.extend((contents.len() as u16).to_be_bytes());
        list.extend(contents);
    }
}

/// Packs two digits into each octet, low nibble first. A missing digit or a non-digit becomes `f`.
pub(crate) fn bcd(digits: &str) -> Vec<u8> {
    digits
        .as_bytes()
        .chunks(2)
        .map(|pair| nibble(pair.get(1)) << 4 | nibble(pair.first()))
        .collect()
}

fn nibble(digit: Option<&u8>) -> u8 {
    match digit {
        Some(digit @ b'0'..=b'9') => digit - b'0',
        _ => 0xf,
    }
}

/// Encodes one entry of the steering list (TS 31.102 4.2.5).
pub(crate) fn plmn_entry(mcc: &str, mnc: &str, access_technology: u16) -> Vec<u8> {
    let (first_two, third) = mnc.split_at_checked(2).unwrap_or((mnc, ""));
    let mut entry = bcd(&format!("{mcc}{third:f<1}{first_two}"));
    entry.extend(access_technology.to_be_bytes());
    entry
}

#[cfg(test)]
mod tests {
    use super::{bcd, plmn_entry};

    #[test]
    fn an_odd_digit_is_padded() {
        assert_eq!(bcd("123"), [0x21, 0xf3]);
    }

    #[test]
    fn the_third_digit_of_an_mnc_sits_beside_the_mcc() {
        assert_eq!(plmn_entry("208", "93", 0x0800), [0x02, 0xf8, 0x39, 0x08, 0x00]);
        assert_eq!(plmn_entry("310", "415", 0x0800), [0x13, 0x50, 0x14, 0x08, 0x00]);
    }
}
