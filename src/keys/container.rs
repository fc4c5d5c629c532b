//! The octets of SoR and UPU containers (TS 24.501 9.11.3.51, 9.11.3.53A).

/// The container's length field has 16 bits, and covers header, MAC and counter too.
pub(crate) const MAX_DATA: usize = 0xffff - 19;

/// The most networks in a steering list, and the most slices in an NSSAI.
pub(crate) const MAX_ENTRIES: usize = 16;

/// Figure 9.11.3.51.5.
pub(crate) mod sor_header {
    pub(crate) const LIST_PROVIDED: u8 = 0x02;
    pub(crate) const PLMN_LIST: u8 = 0x04;
    pub(crate) const ACK_REQUESTED: u8 = 0x08;
}

/// Figure 9.11.3.53A.6.
pub(crate) const UPU_ACK_REQUESTED: u8 = 0x02;

/// Table 9.11.3.53A.1.
#[derive(Clone, Copy)]
pub(crate) enum UpuDataSet {
    SecuredPacket = 1,
    DefaultConfiguredNssai = 2,
    MeRoutingIndicator = 4,
}

impl UpuDataSet {
    /// The caller holds the whole list to [`MAX_DATA`], so the length fits.
    pub(crate) fn append(self, list: &mut Vec<u8>, contents: &[u8]) {
        list.push(self as u8);
        list.extend((contents.len() as u16).to_be_bytes());
        list.extend(contents);
    }
}

/// Two digits an octet, low nibble first. What is missing or not a digit becomes `f`.
pub(crate) fn bcd(digits: &str) -> Vec<u8> {
    let nibble =
        |digit: Option<&u8>| digit.filter(|d| d.is_ascii_digit()).map_or(0xf, |d| d - b'0');
    digits
        .as_bytes()
        .chunks(2)
        .map(|pair| nibble(pair.get(1)) << 4 | nibble(pair.first()))
        .collect()
}

/// One entry of the steering list (TS 31.102 4.2.5).
pub(crate) fn plmn_entry(mcc: &str, mnc: &str, access_technology: u16) -> Vec<u8> {
    let (first_two, third) = mnc.split_at_checked(2).unwrap_or((mnc, ""));
    let mut entry = bcd(&format!("{mcc}{third:f<1}{first_two}"));
    entry.extend(access_technology.to_be_bytes());
    entry
}
