//! Counts the records of a store, and prints damage as it is found.

use crate::state::Verifier;
use crate::store::{Error, Inspector, Key, Record};
use crate::tools::say;

/// Further damage is only counted.
const MAX_LINES: usize = 100;

pub(super) struct Findings {
    verifier: Verifier,
    /// Whether a record that the configured keys do not open is damage.
    needs_keys: bool,
    /// The records that the back end holds intact.
    pub(super) records: usize,
    /// Those of them that the configured keys do not open.
    pub(super) unopened: usize,
    pub(super) faults: usize,
}

impl Findings {
    pub(super) fn new(verifier: Verifier, needs_keys: bool) -> Self {
        Self { verifier, needs_keys, records: 0, unopened: 0, faults: 0 }
    }

    /// Returns whether the manifest can be used. The error is one that start-up would give too.
    pub(super) fn manifest(&mut self, text: Option<&[u8]>) -> Result<bool, Error> {
        match text.map(|text| self.verifier.read_manifest(text)) {
            Some(Ok(())) => return Ok(true),
            Some(Err(Error::Damaged(what))) => self.damage(what),
            Some(Err(error)) => return Err(error),
            None => self.damage("the manifest is missing".into()),
        }
        Ok(false)
    }
}

impl Inspector for Findings {
    fn record(&mut self, key: &Key, record: &Record) {
        self.records += 1;
        if self.verifier.opens(key, record) {
            return;
        }
        self.unopened += 1;
        if self.needs_keys {
            let table = key.table.name();
            self.damage(format!("{table}/{} does not open with the configured keys", key.name));
        }
    }

    fn damage(&mut self, what: String) {
        self.faults += 1;
        if self.faults <= MAX_LINES {
            say!("damaged: {what}");
        } else if self.faults == MAX_LINES + 1 {
            say!("further damage is only counted");
        }
    }
}
