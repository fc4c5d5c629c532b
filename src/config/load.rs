//! From text and overrides to checked settings. No message quotes a line, as it may hold a secret.

use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::{Config, Nf, Settings, is_fqdn, same_host};
use crate::ids::is_digits;
use crate::keys::Key;
use crate::sbi::Secret;
use crate::store::Location;
use crate::text;

const SERVICES: [&str; 7] = [
    "nausf-auth",
    "nausf-sorprotection",
    "nausf-upuprotection",
    "nnssaaf-nssaa",
    "nnef-authentication",
    "naanf-akma",
    "3gpp-akma",
];

/// What is wrong with a configuration, and where.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(String);

pub(super) fn layered(
    path: Option<&Path>,
    overrides: Vec<(String, String)>,
) -> Result<Config, ConfigError> {
    let mut table = Table::new();
    if let Some(path) = path {
        let text = read(path)?;
        parse(&text, &path.display().to_string())?;
        table = text
            .parse()
            .map_err(|error: toml::de::Error| ConfigError(error.message().to_owned()))?;
        table
            .iter_mut()
            .for_each(|(key, value)| rebase(key, value, path.parent().unwrap_or(Path::new(""))));
    }
    let mut root = Value::Table(table);
    for (key, text) in overrides {
        root = set(&root, &key, &text).map_err(|reason| ConfigError(format!("{key}: {reason}")))?;
    }
    finish(root.try_into().map_err(|error| ConfigError(reword(error.message())))?)
}

/// Text from a flag or variable has no type, so it is read as whichever the key takes: a TOML
/// value, a string, or strings between commas.
fn set(root: &Value, key: &str, text: &str) -> Result<Value, String> {
    let with = |value: Value| {
        let mut root = root.clone();
        let place = key.split('.').try_fold(&mut root, |node, part| {
            Some(node.as_table_mut()?.entry(part).or_insert_with(|| Table::new().into()))
        });
        *place.ok_or("there is no such key")? = value;
        root.clone().try_into::<Settings>().map_err(|error| reword(error.message()))?;
        Ok::<_, String>(root)
    };
    let items: Vec<_> = text.split(',').map(str::trim).collect();
    let mut complaint = String::new();
    for value in text.parse().into_iter().chain([text.into(), items.into()]) {
        match with(value) {
            Ok(root) => return Ok(root),
            // The reading of the right type has the most to say.
            Err(reason) if complaint.is_empty() || !reason.starts_with("expected ") => {
                complaint = reason
            }
            Err(_) => {}
        }
    }
    Err(complaint)
}

pub(super) fn parse(text: &str, source: &str) -> Result<Settings, ConfigError> {
    let at = |offset: usize, message: &str| {
        let line = text.bytes().take(offset).filter(|octet| *octet == b'\n').count() + 1;
        ConfigError(format!("{source}, line {line}: {message}"))
    };
    let settings = toml::from_str(text).map_err(|error| {
        let offset = error.span().map_or(0, |span| span.start);
        at(offset, &(reword(error.message()) + pasting_hint(text, offset)))
    })?;
    // Changing the character changes the meaning only if it stands in a value.
    let meaning = |text: &str| text.parse::<Table>().ok();
    let in_value = |offset: &usize| {
        meaning(&format!("{}?{}", &text[..*offset], &text[offset + 3..])) != meaning(text)
    };
    match text.match_indices('\u{fffd}').map(|(offset, _)| offset).find(in_value) {
        Some(offset) => Err(at(offset, "this value is not UTF-8; save the file as UTF-8")),
        None => Ok(settings),
    }
}

/// Text from a web page or a word processor can look right and not be.
fn pasting_hint(text: &str, offset: usize) -> &'static str {
    let (before, after) = text.split_at_checked(offset).unwrap_or_default();
    let halves = before.rsplit('\n').take(1).chain(after.split('\n').take(1));
    let has = |marks: &[&str]| halves.clone().any(|half| marks.iter().any(|m| half.contains(m)));
    match () {
        () if has(&["\u{a0}", "\u{200b}"]) => " (the line has a no-break or zero-width space)",
        () if has(&["“", "”", "‘", "’"]) => {
            " (the line has curly quotes; use straight ones)"
        }
        () if has(&["```"]) => " (remove the Markdown fence)",
        () => "",
    }
}

fn read(path: &Path) -> Result<zeroize::Zeroizing<String>, ConfigError> {
    text::read(path).map_err(|error| ConfigError(format!("{}: {error}", path.display())))
}

/// Turns serde's list of every known key into the nearest one, and drops a mistyped value.
fn reword(message: &str) -> String {
    if message.contains("escape") {
        return format!("{message} (write a Windows path in single quotes)");
    }
    if let Some((found, wanted)) =
        message.strip_prefix("invalid type: ").and_then(|rest| rest.rsplit_once(", expected "))
    {
        let found = found.split(['`', '"']).next().unwrap_or_default();
        return format!("expected {}, found {}", in_toml_terms(wanted), in_toml_terms(found));
    }
    if message.contains("expected a nonzero") {
        return "expected a whole number above zero, and not too large".to_owned();
    }
    let mut quoted = message.split('`').skip(1).step_by(2);
    match quoted.next().filter(|_| message.starts_with("unknown field")) {
        Some(unknown) => match nearest(unknown, quoted) {
            Some(known) => {
                format!("unknown key `{}`; did you mean `{known}`?", unknown.escape_debug())
            }
            None => message.to_owned(),
        },
        None => message.to_owned(),
    }
}

fn in_toml_terms(kind: &str) -> &str {
    match kind.trim() {
        "string" => "a string",
        "boolean" | "a boolean" => "true or false",
        "sequence" | "a sequence" => "a list",
        "floating point" => "a fraction",
        "integer" | "u8" | "u16" | "usize" => "a whole number",
        "map" | "a map" => "a table",
        other if other.starts_with("a nonzero") => "a whole number above zero",
        other if other.starts_with("struct") => "a table",
        other => other,
    }
}

fn nearest<'a>(unknown: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let likeness =
        |known: &str| strsim::normalized_damerau_levenshtein(&unknown.to_lowercase(), known);
    known.max_by(|one, other| likeness(one).total_cmp(&likeness(other)))
}

/// Makes the relative paths of a file start from its folder.
fn rebase(key: &str, value: &mut Value, folder: &Path) {
    const PATHS: [&str; 9] = [
        "certificate",
        "key",
        "ca",
        "crls",
        "file",
        "secret_file",
        "encryption_key_files",
        "subscribers",
        "dir",
    ];
    match value {
        Value::Table(table) => table.iter_mut().for_each(|(key, value)| rebase(key, value, folder)),
        Value::Array(items) => items.iter_mut().for_each(|item| rebase(key, item, folder)),
        Value::String(path) if PATHS.contains(&key) => {
            *path = folder.join(&*path).display().to_string()
        }
        Value::String(url) if key == "url" => {
            if let Ok(Location::Folder(path)) = url.parse() {
                *url = format!("file:{}", folder.join(path).display());
            }
        }
        _ => {}
    }
}

/// Reads the files that hold secrets, and checks what no single value shows.
pub(super) fn finish(mut settings: Settings) -> Result<Config, ConfigError> {
    for (aaa, number) in settings.nssaaf.aaa.iter_mut().zip(1..) {
        read_secret(&format!("nssaaf.aaa number {number}"), &mut aaa.secret, &aaa.secret_file)?;
    }
    for (key, number) in settings.oauth2.key.iter_mut().zip(1..) {
        read_secret(&format!("oauth2.key number {number}"), &mut key.secret, &key.secret_file)?;
    }
    let store = &mut settings.store;
    if !store.encryption_keys.is_empty() && !store.encryption_key_files.is_empty() {
        return Err(ConfigError(
            "store: give encryption_keys or encryption_key_files, not both".into(),
        ));
    }
    for path in &store.encryption_key_files {
        let unusable =
            || ConfigError(format!("{}: an encryption key is 64 hex digits", path.display()));
        store.encryption_keys.push(Key::from_hex(read(path)?.trim()).ok_or_else(unusable)?);
    }
    match contradiction(&settings) {
        Some(message) => Err(ConfigError(message)),
        None => Ok(Config(settings)),
    }
}

fn read_secret(
    section: &str,
    secret: &mut Option<Secret>,
    file: &Option<PathBuf>,
) -> Result<(), ConfigError> {
    match (&secret, file) {
        (Some(_), Some(_)) => {
            return Err(ConfigError(format!("{section}: give secret or secret_file, not both")));
        }
        (None, Some(file)) => *secret = Some(read(file)?.trim_end_matches('\n').into()),
        _ => {}
    }
    match secret.as_ref().map(Secret::expose) {
        Some(text) if text.is_empty() || text.contains('\u{fffd}') => {
            Err(ConfigError(format!("{section}: the secret is empty, or is not UTF-8 text")))
        }
        _ => Ok(()),
    }
}

fn contradiction(settings: &Settings) -> Option<String> {
    let Settings { server, network, peers, tls, oauth2, limits, ausf, nssaaf, nef, aanf, .. } =
        settings;
    let eap_tls =
        [&ausf.eap_tls.certificate, &ausf.eap_tls.key, &ausf.eap_tls.ca].map(Option::is_some);
    let spans = [
        ("peers.timeout", Some(peers.timeout)),
        ("limits.read_timeout", limits.read_timeout),
        ("limits.idle_timeout", limits.idle_timeout),
        ("limits.run_lifetime", Some(limits.run_lifetime)),
        ("nssaaf.retransmit", Some(nssaaf.retransmit)),
        ("nssaaf.context_lifetime", Some(nssaaf.context_lifetime)),
        ("nef.context_lifetime", Some(nef.context_lifetime)),
        ("aanf.key_lifetime", Some(aanf.key_lifetime)),
    ];
    if let Some((key, _)) = spans.iter().find(|(_, span)| span.is_some_and(|s| s.0.is_zero())) {
        return Some(format!("{key} must not be zero"));
    }
    let exposed = settings
        .listeners()
        .chain(settings.lab.listen.map(|socket| socket.0))
        .any(|address| !address.ip().is_loopback());
    let repeated_uss = |(index, uss): (usize, &super::Uss)| {
        nef.uss[..index].iter().any(|other| same_host(&other.address, &uss.address))
    };
    let faults = [
        (server.nf.is_empty(), "server.nf names no function"),
        (
            exposed && settings.is_lab() && settings.lab.enabled.is_none(),
            "with none of --udm, --nrf and --scp this is lab mode, whose subscribers have public keys, so it \
             listens on loopback only. Name a peer, or pass --no-lab to run without the lab, or --lab to expose it",
        ),
        (
            settings.is_lab() && peers.names_a_core(),
            "lab mode brings its own UDM and NRF: drop --lab, or --udm, --nrf and --scp",
        ),
        (settings.is_lab() && !cfg!(feature = "lab"), "this build has no lab"),
        (
            peers.delegate_discovery && peers.scp.is_none(),
            "peers.delegate_discovery needs peers.scp",
        ),
        (peers.direct_nrf && peers.nrf.is_none(), "peers.direct_nrf needs peers.nrf"),
        (
            !server.fqdn.iter().chain(&server.inter_plmn_fqdn).all(|name| is_fqdn(name)),
            "server.fqdn and server.inter_plmn_fqdn are host names like \"ausf.example.org\"",
        ),
        (tls.certificate.is_some() != tls.key.is_some(), "tls.certificate and tls.key go together"),
        (
            settings.store.certificate.is_some() != settings.store.key.is_some(),
            "store.certificate and store.key go together",
        ),
        (
            tls.mutual && !(tls.serves() && tls.ca.is_some()),
            "tls.mutual needs tls.certificate, tls.key and tls.ca",
        ),
        (!tls.crls.is_empty() && tls.ca.is_none(), "tls.crls needs tls.ca"),
        (
            eap_tls.contains(&true) && eap_tls.contains(&false),
            "ausf.eap_tls needs all of certificate, key and ca",
        ),
        (
            !(64..=crate::eap::MAX_PACKET).contains(&ausf.eap_tls.max_packet),
            "ausf.eap_tls.max_packet must be from 64 to 1500",
        ),
        (
            oauth2.key.iter().any(|key| key.file.is_some() == key.secret.is_some()),
            "oauth2.key needs one of file, secret and secret_file",
        ),
        (
            oauth2.request_tokens == Some(true) && !peers.can_discover() && !settings.is_lab(),
            "oauth2.request_tokens needs an NRF: give --nrf or --scp",
        ),
        (
            nssaaf.aaa.iter().any(|aaa| aaa.secret.is_none()),
            "nssaaf.aaa needs secret or secret_file",
        ),
        (nssaaf.aaa.iter().any(|aaa| aaa.slices.is_empty()), "nssaaf.aaa names no slices"),
        (nef.uss.iter().enumerate().any(repeated_uss), "two nef.uss have the same address"),
        (
            !network.routing_indicators.iter().all(|rid| is_digits(rid, 1..=4)),
            "network.routing_indicators have 1 to 4 digits each",
        ),
        (
            !server.drain_to_instances.is_empty() && server.drain_to.is_none(),
            "server.drain_to_instances needs server.drain_to",
        ),
        (
            limits.runs == 0 || limits.tls_runs == 0,
            "limits.runs and limits.tls_runs must be at least 1",
        ),
        (
            server.drain_to_instances.keys().any(|nf| Nf::try_from(nf.clone()).is_err()),
            "the keys of server.drain_to_instances are ausf, nssaaf, nef and aanf",
        ),
    ];
    // A misspelt service would be left open to all.
    let unknown_service =
        settings.access.allow.keys().find(|service| !SERVICES.contains(&service.as_str())).map(
            |service| {
                let known = nearest(service, SERVICES.into_iter()).unwrap_or_default();
                format!(
                    "access.allow: unknown service `{}`; did you mean `{known}`?",
                    service.escape_debug()
                )
            },
        );
    faults
        .into_iter()
        .find(|(holds, _)| *holds)
        .map(|(_, message)| message.to_owned())
        .or(unknown_service)
}
