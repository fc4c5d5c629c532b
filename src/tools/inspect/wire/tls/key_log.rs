//! The file that programs write their TLS secrets to when `SSLKEYLOGFILE` is set.

use hashbrown::HashMap;
use zeroize::Zeroizing;

pub(super) type Secret = Zeroizing<Vec<u8>>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Label {
    /// The master secret of TLS 1.2.
    Master,
    ClientHandshake,
    ServerHandshake,
    ClientTraffic,
    ServerTraffic,
}

/// Secrets, by their label and the random of the ClientHello.
#[derive(Default)]
pub(crate) struct KeyLog(HashMap<(Label, [u8; 32]), Secret>);

impl KeyLog {
    /// Adds the secrets in some lines. Comments and other labels are passed over.
    pub(crate) fn add(&mut self, lines: &[u8]) {
        self.0.extend(lines.split(|octet| *octet == b'\n').filter_map(entry));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn get(&self, label: Label, client_random: &[u8; 32]) -> Option<&Secret> {
        self.0.get(&(label, *client_random))
    }
}

fn entry(line: &[u8]) -> Option<((Label, [u8; 32]), Secret)> {
    let mut words = str::from_utf8(line).ok()?.split_whitespace();
    let label = match words.next()? {
        "CLIENT_RANDOM" => Label::Master,
        "CLIENT_HANDSHAKE_TRAFFIC_SECRET" => Label::ClientHandshake,
        "SERVER_HANDSHAKE_TRAFFIC_SECRET" => Label::ServerHandshake,
        "CLIENT_TRAFFIC_SECRET_0" => Label::ClientTraffic,
        "SERVER_TRAFFIC_SECRET_0" => Label::ServerTraffic,
        _ => return None,
    };
    let random = hex::decode_to_array(words.next()?).ok()?;
    let secret = Zeroizing::new(hex::decode(words.next()?).ok()?);
    Some(((label, random), secret))
}
