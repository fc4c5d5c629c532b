//! Keeps the sequence numbers in a file, so that a real USIM accepts the vectors after a restart.
//!
//! Each line is `FIRST NEXT SUPI`: the SQN with which the subscriber began, and that of its next
//! vector, in hex. A later line replaces an earlier one. If the subscriber's file gives another
//! first SQN, somebody has set it, and the line no longer counts.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::keys::milenage::MAX_SQN;

const FILE: &str = "sqn.txt";

/// How many replaced lines the file may have beyond one for each subscriber.
const SLACK: usize = 4096;

#[derive(Clone, Copy)]
struct Sqns {
    first: u64,
    next: u64,
}

pub(super) struct Journal {
    path: PathBuf,
    file: File,
    latest: HashMap<String, Sqns>,
    appended: usize,
}

impl Journal {
    pub(super) fn open(dir: &Path) -> io::Result<Self> {
        let path = dir.join(FILE);
        let latest = match crate::text::read(&path) {
            Ok(text) => text.split_inclusive('\n').filter_map(parse).collect(),
            Err(error) if error.kind() == io::ErrorKind::NotFound => HashMap::new(),
            Err(error) => return Err(error),
        };
        Ok(Self { file: rewrite(&path, &latest)?, path, latest, appended: 0 })
    }

    /// The SQN of the next vector of a subscriber that began with `first`.
    pub(super) fn next(&self, supi: &str, first: u64) -> u64 {
        self.latest.get(supi).filter(|it| it.first == first).map_or(first, |it| it.next)
    }

    /// Notes a new SQN. It is not synced, since resynchronisation mends the loss of a few.
    pub(super) fn record(&mut self, supi: &str, first: u64, next: u64) -> io::Result<()> {
        let sqns = Sqns { first, next };
        self.latest.insert(supi.to_owned(), sqns);
        self.appended += 1;
        if self.appended > self.latest.len() + SLACK {
            self.appended = 0;
            self.file = rewrite(&self.path, &self.latest)?;
            return Ok(());
        }
        self.file.write_all(line(supi, sqns).as_bytes())
    }
}

/// Replaces the file with one that has a line for each subscriber, and returns it open at its end.
fn rewrite(path: &Path, latest: &HashMap<String, Sqns>) -> io::Result<File> {
    let text: String = latest.iter().map(|(supi, sqns)| line(supi, *sqns)).collect();
    let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
    file.write_all(text.as_bytes())?;
    Ok(file.persist(path)?)
}

fn line(supi: &str, Sqns { first, next }: Sqns) -> String {
    format!("{first:012x} {next:012x} {supi}\n")
}

/// Reads a line, unless a crash has cut it short.
fn parse(line: &str) -> Option<(String, Sqns)> {
    let mut fields = line.strip_suffix('\n')?.splitn(3, ' ');
    let mut sqn = || u64::from_str_radix(fields.next()?, 16).ok().filter(|sqn| *sqn <= MAX_SQN);
    let sqns = Sqns { first: sqn()?, next: sqn()? };
    Some((fields.next()?.to_owned(), sqns))
}

#[cfg(test)]
mod tests {
    use super::{FILE, Journal, SLACK};

    #[test]
    fn the_file_stays_short_and_has_the_last_sqn() {
        let dir = tempfile::tempdir().unwrap();
        let mut journal = Journal::open(dir.path()).unwrap();
        let last = 3 * SLACK as u64;
        for next in 1..=last {
            journal.record("imsi-1", 32, next).unwrap();
        }
        let lines = std::fs::read_to_string(dir.path().join(FILE)).unwrap().lines().count();
        assert!(lines <= SLACK + 2, "{lines}");

        let journal = Journal::open(dir.path()).unwrap();
        assert_eq!([32, 64].map(|first| journal.next("imsi-1", first)), [last, 64]);
    }
}
