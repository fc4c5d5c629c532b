//! `[lab]`: the simulated neighbours of lab mode.

use std::path::PathBuf;

use serde::Deserialize;

use crate::config::values::Socket;
use crate::sbi::Secret;

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Lab {
    /// If this is not set, lab mode is on unless `[peers]` names a UDM, an NRF or an SCP.
    pub(crate) enabled: Option<bool>,
    pub(crate) listen: Option<Socket>,
    pub(crate) subscribers: Option<PathBuf>,
    pub(crate) dir: Option<PathBuf>,
    pub(crate) mutual: bool,
    pub(crate) tokens: bool,
    pub(crate) suci_key: Vec<SuciKey>,
}

/// One `[[lab.suci_key]]`: where a private key of the home network is, or several are.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SuciKey {
    pub(crate) id: Option<u8>,
    pub(crate) profile: Option<SuciProfile>,
    /// Hex digits, or the path of a file.
    pub(crate) private_key: Secret,
}

/// An ECIES profile of TS 33.501 C.3.4.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(crate) enum SuciProfile {
    A,
    B,
}

impl SuciKey {
    /// Whether a `private_key` is a path. A mistyped key is none, so that no message quotes it.
    pub(crate) fn is_file(private_key: &str) -> bool {
        let digits = private_key.bytes().filter(u8::is_ascii_hexdigit).count();
        digits < 24 || private_key.contains(['/', '\\', '.'])
    }

    /// Reads `[ID:][PROFILE:]FILE`, as a flag has it.
    pub(crate) fn from_flag(mut text: &str) -> Self {
        let id = take_prefix(&mut text, |id| id.parse().ok());
        let profile = take_prefix(&mut text, |name| toml::Value::from(name).try_into().ok());
        Self { id, profile, private_key: text.into() }
    }
}

/// Removes what comes before the first colon, if `parse` can read it.
fn take_prefix<T>(text: &mut &str, parse: impl Fn(&str) -> Option<T>) -> Option<T> {
    let (prefix, rest) = text.split_once(':')?;
    let value = parse(prefix)?;
    *text = rest;
    Some(value)
}

/// The cores write the number of the protection scheme, and people its letter.
impl TryFrom<toml::Value> for SuciProfile {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        match (value.as_str(), value.as_integer()) {
            (Some("A" | "a" | "1"), _) | (_, Some(1)) => Ok(Self::A),
            (Some("B" | "b" | "2"), _) | (_, Some(2)) => Ok(Self::B),
            _ => Err("the profile must be \"A\" or \"B\""),
        }
    }
}
