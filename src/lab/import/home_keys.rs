//! Reads the private keys that open SUCIs, as the cores keep them.

use std::path::{Path, PathBuf};

use rustls::pki_types::PrivateKeyDer;
use rustls::pki_types::pem::PemObject;
use x509_parser::der_parser::parse_der;
use zeroize::Zeroizing;

use super::cells;
use super::column::word;
use super::document::Node;
use crate::config::{SuciKey, SuciProfile};
use crate::keys::Key;
use crate::keys::suci::{HomeKey, Profile};
use crate::lab::error::Error;
use crate::sbi::{KeyFile, Kind, TlsError};

/// The object identifiers of X25519 (RFC 8410 3) and of P-256 (RFC 5480 2.1.1.1), in DER.
const X25519: &[u8] = &[6, 3, 0x2b, 0x65, 0x6e];
const P256: &[u8] = &[6, 8, 0x2a, 0x86, 0x48, 0xce, 0x3d, 3, 1, 7];

#[derive(Debug, thiserror::Error)]
enum KeyError {
    #[error("{}: {source}", path.display())]
    Unreadable { path: PathBuf, source: std::io::Error },
    #[error(
        "{} is neither an unencrypted private key of X25519 or P-256, in PEM, DER or 64 hex \
         digits, nor a UDM's configuration that has such keys",
        .0.display()
    )]
    UnknownForm(PathBuf),
    #[error(transparent)]
    OtherKind(#[from] TlsError),
    #[error("the private key must be 64 hex digits, or a file")]
    Digits,
    #[error("the key needs an id from 0 to 255")]
    NoId,
    #[error("the key needs a profile, A or B")]
    NoProfile,
    #[error("the key is not one of the profile that is named; A is X25519, and B is P-256")]
    WrongProfile,
    #[error("the id {0} is that of an earlier key")]
    RepeatedId(u8),
}

/// A private key, and as much as its source says about it.
struct Found {
    id: Option<u8>,
    profile: Option<Profile>,
    private: Key<32>,
}

/// Reads the keys of `[[lab.suci_key]]` or `--suci-key`.
pub(crate) fn read_home_keys(sources: &[SuciKey]) -> Result<Vec<HomeKey>, Error> {
    let mut keys = Vec::new();
    for (source, number) in sources.iter().zip(1..) {
        add(source, &mut keys)
            .map_err(|error| Error::Setup(format!("SUCI key number {number}: {error}")))?;
    }
    Ok(keys)
}

fn add(source: &SuciKey, keys: &mut Vec<HomeKey>) -> Result<(), KeyError> {
    let named = source.profile.map(|profile| match profile {
        SuciProfile::A => Profile::A,
        SuciProfile::B => Profile::B,
    });
    let text = source.private_key.expose();
    let mut found = if SuciKey::is_file(text) {
        in_file(Path::new(text))?
    } else {
        vec![in_hex(text).ok_or(KeyError::Digits)?]
    };
    // An id chooses among the keys of a UDM's configuration, and names a key that is alone.
    if found.len() > 1 && source.id.is_some() {
        found.retain(|key| key.id == source.id);
        found.first().ok_or(KeyError::NoId)?;
    }
    for Found { id, profile, private } in found {
        let id = source.id.or(id).ok_or(KeyError::NoId)?;
        let profile = profile.or(named).ok_or(KeyError::NoProfile)?;
        let key = HomeKey::new(id, profile, private);
        if named.is_some_and(|named| named != profile) || key.public().is_none() {
            return Err(KeyError::WrongProfile);
        }
        if keys.iter().any(|earlier| earlier.id() == id) {
            return Err(KeyError::RepeatedId(id));
        }
        keys.push(key);
    }
    Ok(())
}

fn in_hex(text: &str) -> Option<Found> {
    let private = Key::new(cells::octets(text, "key").ok()?);
    Some(Found { id: None, profile: None, private })
}

fn in_file(path: &Path) -> Result<Vec<Found>, KeyError> {
    if let Some(key) = in_key_file(path)? {
        return Ok(vec![key]);
    }
    let mut found = Vec::new();
    if let Ok(root) = Node::from_yaml(&read_text(path)?) {
        in_configuration(&root, None, path.parent().unwrap_or(path), &mut found)?;
    }
    if found.is_empty() {
        let mistaken = [Kind::EncryptedKey, Kind::PublicKey, Kind::Certificate];
        if let Ok(file) = KeyFile::read(path)
            && mistaken.into_iter().any(|kind| file.all(kind).next().is_some())
        {
            return Err(file.lacks("private key").into());
        }
        return Err(KeyError::UnknownForm(path.to_owned()));
    }
    Ok(found)
}

/// Reads a file with one key. Open5GS ends the name of each in its id: `curve25519-3.key`.
fn in_key_file(path: &Path) -> Result<Option<Found>, KeyError> {
    let text = read_text(path)?;
    let key = match PrivateKeyDer::from_pem_slice(text.as_bytes()) {
        Ok(der) => in_der(der.secret_der()),
        Err(_) => {
            in_hex(text.trim()).or_else(|| in_der(&Zeroizing::new(std::fs::read(path).ok()?)))
        }
    };
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let id = stem.rsplit_once('-').and_then(|(_, id)| id.parse().ok());
    Ok(key.map(|key| Found { id, ..key }))
}

fn read_text(path: &Path) -> Result<Zeroizing<String>, KeyError> {
    crate::text::read(path).map_err(|source| KeyError::Unreadable { path: path.to_owned(), source })
}

/// Reads PKCS #8 (RFC 5958 2), or the ECPrivateKey of RFC 5915 3.
fn in_der(der: &[u8]) -> Option<Found> {
    let has = |oid: &[u8]| der.windows(oid.len()).any(|window| window == oid);
    let profile = if has(P256) { Profile::B } else { has(X25519).then_some(Profile::A)? };
    // Each form has the next in its first octet string, down to the key itself.
    let mut octets = der;
    for _ in 0..2 {
        let (_, object) = parse_der(octets).ok()?;
        let fields = object.as_sequence().map_or(std::slice::from_ref(&object), Vec::as_slice);
        octets = fields.iter().find(|field| field.header.tag().0 == 4)?.as_slice().ok()?;
        if let Ok(private) = octets.try_into() {
            return Some(Found { id: None, profile: Some(profile), private: Key::new(private) });
        }
    }
    None
}

/// Finds Open5GS's `hnet`, free5GC's `SuciProfile` and SD-Core's `keys`. `position` is that of the
/// node in its list, from 1, which free5GC takes for the id.
fn in_configuration(
    node: &Node,
    position: Option<u8>,
    folder: &Path,
    found: &mut Vec<Found>,
) -> Result<(), KeyError> {
    let members = match node {
        Node::Object(members) => members,
        Node::List(items) => {
            let mut numbered = items.iter().zip(1..=u8::MAX);
            return numbered
                .try_for_each(|(item, n)| in_configuration(item, Some(n), folder, found));
        }
        _ => return Ok(()),
    };
    let get = |wanted| members.iter().find(|(name, _)| word(name) == wanted)?.1.scalar();
    let profile = |scheme| match get(scheme) {
        Some("1") => Some(Profile::A),
        Some("2") => Some(Profile::B),
        _ => None,
    };
    if let (Some(id), Some(_), Some(file)) = (get("id"), profile("scheme"), get("key")) {
        let path = folder.join(file);
        let key = in_key_file(&path)?.ok_or(KeyError::UnknownForm(path))?;
        found.push(Found { id: id.parse().ok(), ..key });
    }
    for (name, id, profile) in [
        ("privatekey", position, profile("protectionscheme")),
        ("udmprofileahnprivatekey", Some(1), Some(Profile::A)),
        ("udmprofilebhnprivatekey", Some(2), Some(Profile::B)),
    ] {
        if let Some(text) = get(name).filter(|text| profile.is_some() && !text.is_empty()) {
            found.push(Found { id, profile, ..in_hex(text).ok_or(KeyError::Digits)? });
        }
    }
    members.iter().try_for_each(|(_, member)| in_configuration(member, None, folder, found))
}
