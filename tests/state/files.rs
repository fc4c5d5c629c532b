//! A folder as a whole, whatever the engine calls its files.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// The content of each file, by its path within the folder.
pub type Snapshot = BTreeMap<PathBuf, Vec<u8>>;

pub fn list(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { list(&path) } else { vec![path] }).collect()
}

pub fn snapshot(folder: &Path) -> Snapshot {
    let read = |path: PathBuf| (path.strip_prefix(folder).unwrap().into(), fs::read(path).unwrap());
    list(folder).into_iter().map(read).collect()
}

/// Leaves the folder with these files and no others.
pub fn restore(folder: &Path, snapshot: &Snapshot) {
    if folder.exists() {
        list(folder).into_iter().for_each(|path| fs::remove_file(path).unwrap());
    }
    for (name, content) in snapshot {
        let path = folder.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
}

pub fn positions(content: &[u8], wanted: &[u8]) -> Vec<usize> {
    let escaped: String = wanted.iter().map(|octet| format!("\\x{octet:02x}")).collect();
    let pattern = regex::bytes::Regex::new(&format!("(?-u){escaped}")).unwrap();
    pattern.find_iter(content).map(|found| found.start()).collect()
}

/// Flips a bit wherever a file has these octets, and returns how many places that were.
pub fn flip(folder: &Path, wanted: &[u8]) -> usize {
    let mut files = snapshot(folder);
    let mut flipped = 0;
    for content in files.values_mut() {
        for at in positions(content, wanted) {
            content[at] ^= 1;
            flipped += 1;
        }
    }
    restore(folder, &files);
    flipped
}

/// Whether any file has these octets, as they are or in hex.
pub fn shows(folder: &Path, secret: &[u8]) -> bool {
    let files = snapshot(folder);
    let hex = hex::encode(secret);
    let found = |form: &[u8]| files.values().any(|content| !positions(content, form).is_empty());
    found(secret) || found(hex.as_bytes())
}
