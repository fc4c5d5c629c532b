//! Reads the configuration file.

use std::path::{Path, PathBuf};

use toml::{Table, Value};
use zeroize::Zeroizing;

use super::complaint::Complaint;
use super::error::Fault;
use super::sections::SuciKey;
use super::settings::Settings;
#[cfg(feature = "node")]
use crate::store::Location;

/// The keys, in any section, whose values are paths.
pub(super) const PATH_KEYS: &[&str] = &[
    "certificate",
    "key",
    "ca",
    "crls",
    "ocsp_file",
    "file",
    "secret_file",
    "sender_secret_file",
    "encryption_key_files",
    "subscribers",
    "dir",
];

/// Reads a file as a table in which relative paths start from the file's folder.
pub(super) fn load(path: &Path) -> Result<Table, Fault> {
    let text = read(path)?;
    // A table knows no line numbers, so mistakes are looked for in the text first.
    parse(&text, &path.display().to_string())?;
    let mut table: Table = text.parse().map_err(|error| Fault::Invalid(Complaint::of(&error)))?;
    resolve_paths(&mut table, path.parent().unwrap_or(Path::new("")));
    Ok(table)
}

/// Reads the text of the configuration file, or of a file that it names.
pub(super) fn read(path: &Path) -> Result<Zeroizing<String>, Fault> {
    crate::text::read(path).map_err(|source| Fault::Unreadable { path: path.to_owned(), source })
}

/// Parses TOML. An error names `origin` and the number of the line.
pub(super) fn parse(text: &str, origin: &str) -> Result<Settings, Fault> {
    let fault_at = |offset, complaint| Fault::AtLine {
        origin: origin.to_owned(),
        line: line_number(text, offset),
        complaint,
    };
    let settings = toml::from_str(text).map_err(|error| {
        let offset = error.span().map_or(0, |span| span.start);
        fault_at(offset, Complaint::of(&error).with_pasting_hint(line_at(text, offset)))
    })?;
    if let Some(offset) = undecodable_value(text) {
        let complaint = Complaint::new("this value is not UTF-8; save the file as UTF-8");
        return Err(fault_at(offset, complaint));
    }
    Ok(settings)
}

fn line_number(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|octet| *octet == b'\n').count() + 1
}

fn line_at(text: &str, offset: usize) -> &str {
    text.split('\n').nth(line_number(text, offset) - 1).unwrap_or_default()
}

/// The offset of the first U+FFFD that stands in a value. One in a comment does no harm.
fn undecodable_value(text: &str) -> Option<usize> {
    let marks: Vec<_> = text.match_indices(char::REPLACEMENT_CHARACTER).map(|(at, _)| at).collect();
    // Changing characters changes the table only if one of them stands in a value.
    let are_harmless_up_to = |offset: &usize| {
        let (start, rest) = text.split_at(offset + char::REPLACEMENT_CHARACTER.len_utf8());
        let changed = start.replace(char::REPLACEMENT_CHARACTER, "?") + rest;
        changed.parse::<Table>().ok() == text.parse::<Table>().ok()
    };
    if marks.last().is_none_or(are_harmless_up_to) {
        return None;
    }
    marks.get(marks.partition_point(are_harmless_up_to)).copied()
}

pub(super) fn resolve_paths(table: &mut Table, folder: &Path) {
    for (key, value) in table {
        resolve_path(key, value, folder);
    }
}

fn resolve_path(key: &str, value: &mut Value, folder: &Path) {
    match value {
        Value::Table(table) => resolve_paths(table, folder),
        Value::Array(items) => {
            for item in items {
                resolve_path(key, item, folder);
            }
        }
        Value::String(path) if PATH_KEYS.contains(&key) => {
            *path = locate(Path::new(path), folder).display().to_string();
        }
        Value::String(path) if key == "private_key" && SuciKey::is_file(path) => {
            *path = folder.join(&*path).display().to_string();
        }
        #[cfg(feature = "node")]
        Value::String(url) if key == "url" => {
            if let Ok(Location::Folder(path)) = url.parse() {
                *url = format!("file:{}", locate(&path, folder).display());
            }
        }
        _ => {}
    }
}

/// `~` stands for the home folder, unless there is a file of that very path: earlier releases took
/// it literally, and a store may lie there.
fn locate(path: &Path, folder: &Path) -> PathBuf {
    let literal = folder.join(path);
    match path.strip_prefix("~").ok().zip(std::env::home_dir()) {
        Some((rest, home)) if !literal.exists() => home.join(rest),
        _ => literal,
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use toml::Table;

    use super::{resolve_paths, undecodable_value};

    #[test]
    fn invalid_text_matters_only_in_a_value() {
        assert_eq!(undecodable_value("# caf\u{fffd}\na = 1"), None);
        assert_eq!(undecodable_value("# \u{fffd}\na = '\u{fffd}'"), Some(11));
    }

    #[test]
    #[cfg(unix)]
    fn relative_paths_start_from_the_folder() {
        let given = "tls.crls = ['a', '/b']\nstore.url = 'file:c'\nserver.fqdn = 'd'";
        let wanted = "tls.crls = ['/etc/a', '/b']\nstore.url = 'file:/etc/c'\nserver.fqdn = 'd'";
        let mut table: Table = given.parse().unwrap();
        resolve_paths(&mut table, Path::new("/etc"));
        assert_eq!(table, wanted.parse().unwrap());
    }
}
