//! Networks and slices as text and as octets, and subscriber identities as logs may show them.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

/// The serving network name of WLAN offload (TS 24.501 9.12.1).
pub(crate) const NSWO: &str = "5G:NSWO";

/// A PLMN, `MCC-MNC`, or an SNPN, `MCC-MNC-NID`.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Network {
    pub(crate) mcc: String,
    pub(crate) mnc: String,
    pub(crate) nid: Option<String>,
}

impl Network {
    /// The network that a serving network name stands for.
    pub(crate) fn named(name: &str) -> Option<Self> {
        let (mnc, rest) = name.strip_prefix("5G:mnc")?.split_once('.')?;
        let (mcc, rest) = rest.strip_prefix("mcc")?.split_once('.')?;
        match rest.strip_prefix("3gppnetwork.org")? {
            "" => Self::new(mcc, mnc, None),
            nid => Self::new(mcc, mnc, Some(nid.strip_prefix(':')?)),
        }
    }

    pub(crate) fn new(mcc: &str, mnc: &str, nid: Option<&str>) -> Option<Self> {
        (is_digits(mcc, 3..=3) && is_digits(mnc, 2..=3) && nid.is_none_or(|nid| is_hex(nid, 11)))
            .then(|| Self { mcc: mcc.into(), mnc: mnc.into(), nid: nid.map(str::to_uppercase) })
    }

    /// The network of a host name under `3gppnetwork.org` (TS 23.003 28.2).
    pub(crate) fn of_host(host: &str) -> Option<Self> {
        let host = host.to_ascii_lowercase();
        let mut labels = host.trim_end_matches('.').strip_suffix(".3gppnetwork.org")?.rsplit('.');
        let mcc = labels.next()?.strip_prefix("mcc")?;
        let mnc = labels.next()?.strip_prefix("mnc")?;
        Self::new(mcc, mnc, labels.next().and_then(|label| label.strip_prefix("nid")))
    }

    /// TS 24.501 9.12.1.
    pub(crate) fn serving_network_name(&self) -> String {
        let nid = self.nid.as_ref().map(|nid| format!(":{nid}")).unwrap_or_default();
        format!("5G:mnc{:0>3}.mcc{}.3gppnetwork.org{nid}", self.mnc, self.mcc)
    }

    /// The home network domain (TS 23.003 28.2).
    pub(crate) fn realm(&self) -> String {
        let nid =
            self.nid.as_ref().map(|nid| format!("nid{}.", nid.to_lowercase())).unwrap_or_default();
        format!("5gc.{nid}mnc{:0>3}.mcc{}.3gppnetwork.org", self.mnc, self.mcc)
    }
}

/// A serving network name pads the MNC to three digits, so `01` and `001` cannot be told apart.
impl PartialEq for Network {
    fn eq(&self, other: &Self) -> bool {
        self.mcc == other.mcc
            && self.mnc.trim_start_matches('0') == other.mnc.trim_start_matches('0')
            && self.nid == other.nid
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.mcc, self.mnc)?;
        self.nid.as_ref().map_or(Ok(()), |nid| write!(f, "-{nid}"))
    }
}

impl FromStr for Network {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut parts = text.splitn(3, '-');
        let (mcc, mnc, nid) =
            (parts.next().unwrap_or_default(), parts.next().unwrap_or_default(), parts.next());
        Self::new(mcc, mnc, nid).ok_or_else(|| {
            format!("{text:?} is not a network like \"001-01\" (MCC-MNC) or \"001-01-000007ED9D5\"")
        })
    }
}

impl TryFrom<String> for Network {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

/// An S-NSSAI, `SST` or `SST-SD`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Slice {
    pub(crate) sst: u8,
    pub(crate) sd: Option<[u8; 3]>,
}

impl Slice {
    pub(crate) fn new(sst: u8, sd: Option<&str>) -> Option<Self> {
        let mut octets = [sst, 0xff, 0xff, 0xff];
        sd.map_or(Some(()), |sd| decode_hex(sd, &mut octets[1..]))?;
        Self::from_octets(&octets)
    }

    /// SD `ffffff` stands for none (TS 23.003 28.4.2).
    pub(crate) fn from_octets(octets: &[u8]) -> Option<Self> {
        match *octets {
            [sst] | [sst, 0xff, 0xff, 0xff] => Some(Self { sst, sd: None }),
            [sst, a, b, c] => Some(Self { sst, sd: Some([a, b, c]) }),
            _ => None,
        }
    }

    pub(crate) fn octets(self) -> Vec<u8> {
        [self.sst].into_iter().chain(self.sd.into_iter().flatten()).collect()
    }
}

impl TryFrom<String> for Slice {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let (sst, sd) = text.split_once('-').map_or((&*text, None), |(sst, sd)| (sst, Some(sd)));
        let slice = sst.parse().ok().filter(|_| sd != Some("")).and_then(|sst| Self::new(sst, sd));
        slice.ok_or_else(|| {
            format!("{text:?} is not a slice like \"1\" (SST) or \"1-0000ab\" (SST-SD)")
        })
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
        self.sd.map_or(Ok(()), |sd| write!(f, "-{}", hex::encode(sd)))
    }
}

/// A SUPI, SUCI or GPSI, taken apart as far as can be done without the home network's keys.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum UeId<'a> {
    /// The digits of an IMSI, whether it came as a SUPI, bare, or in a SUCI of the null scheme.
    Imsi(Cow<'a, str>),
    /// An IMSI of which only the home network can be seen.
    ConcealedImsi {
        mcc: &'a str,
        mnc: &'a str,
    },
    /// Any other SUCI.
    Suci(&'a str),
    /// Any other SUPI.
    Supi(&'a str),
    Gpsi(&'a str),
}

impl<'a> UeId<'a> {
    pub(crate) fn parse(text: &'a str) -> Self {
        let digits = text.strip_prefix("imsi-").unwrap_or(text);
        if is_digits(digits, 5..=15) {
            return Self::Imsi(digits.into());
        }
        if let Some(fields) = text.strip_prefix("suci-0-") {
            return match fields.split('-').collect::<Vec<_>>()[..] {
                [mcc, mnc, _, "0", _, msin] => Self::Imsi([mcc, mnc, msin].concat().into()),
                [mcc, mnc, ..] => Self::ConcealedImsi { mcc, mnc },
                _ => Self::Suci(text),
            };
        }
        match text.split_once('-') {
            Some(("suci", _)) => Self::Suci(text),
            Some(("msisdn" | "extid", _)) => Self::Gpsi(text),
            _ => Self::Supi(text),
        }
    }

    /// The SUPI, if it can be seen.
    pub(crate) fn supi(&self) -> Option<Cow<'a, str>> {
        match self {
            Self::Imsi(digits) => Some(format!("imsi-{digits}").into()),
            Self::Supi(supi) => Some((*supi).into()),
            _ => None,
        }
    }

    /// Whether this is a subscriber of `network`, or `None` if the identity does not say. An IMSI
    /// has no NID, so it fits every SNPN of its PLMN id.
    pub(crate) fn belongs_to(&self, network: &Network) -> Option<bool> {
        match self {
            Self::Imsi(digits) => {
                let rest = digits.strip_prefix(&network.mcc);
                Some(rest.is_some_and(|rest| rest.starts_with(&network.mnc)))
            }
            Self::ConcealedImsi { mcc, mnc } => {
                Some(Network::new(mcc, mnc, network.nid.as_deref()).as_ref() == Some(network))
            }
            Self::Suci(text) | Self::Supi(text) => {
                let text = text.to_ascii_lowercase();
                text.contains(".3gppnetwork.org").then(|| text.contains(&network.realm()))
            }
            Self::Gpsi(_) => None,
        }
    }
}

pub(crate) fn is_digits(text: &str, length: std::ops::RangeInclusive<usize>) -> bool {
    length.contains(&text.len()) && text.bytes().all(|c| c.is_ascii_digit())
}

/// Fills `octets` exactly. The length also rules out the prefix `0x`, which the crate would skip.
pub(crate) fn decode_hex(hex: &str, octets: &mut [u8]) -> Option<()> {
    hex::decode_to_slice(hex, octets).ok().filter(|()| hex.len() == 2 * octets.len())
}

pub(crate) fn is_hex(text: &str, length: usize) -> bool {
    text.len() == length && text.bytes().all(|c| c.is_ascii_hexdigit())
}

/// The routing indicator in an A-KID, `rid<RID>.atid<A-TID>@<realm>` (TS 29.522 5.14.5.4.2).
pub(crate) fn routing_indicator_of_a_kid(a_kid: &str) -> Option<String> {
    let (rid, _) = a_kid.strip_prefix("rid")?.split_once('.')?;
    is_digits(rid, 1..=4).then(|| rid.to_owned())
}

static SHOW_IDENTITIES: AtomicBool = AtomicBool::new(false);

/// For the whole process, as the log is.
pub(crate) fn show_identities_in_logs(show: bool) {
    SHOW_IDENTITIES.store(show, Ordering::Relaxed);
}

/// A SUPI or GPSI for the log: only its type and last two characters, unless asked otherwise.
pub(crate) struct Masked<'a>(pub(crate) &'a str);

impl fmt::Display for Masked<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if SHOW_IDENTITIES.load(Ordering::Relaxed) {
            return write!(f, "{}", self.0.escape_default());
        }
        const TYPES: [&str; 7] = ["imsi-", "nai-", "gli-", "gci-", "suci-", "msisdn-", "extid-"];
        let kind = TYPES.into_iter().find(|kind| self.0.starts_with(kind)).unwrap_or_default();
        let name = self.0.split('@').next().unwrap_or_default();
        let end = name.get(name.len().saturating_sub(2)..).filter(|_| name.len() >= kind.len() + 6);
        write!(f, "{kind}***{}", end.unwrap_or_default().escape_default())
    }
}
