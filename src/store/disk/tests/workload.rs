//! Random changes to a few records, and a model of what a store may hold after them.

use std::collections::BTreeMap;
use std::io;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::disk::Simulated;
use crate::store::disk::batch::{Batch, JobError};
use crate::store::disk::engine::Engine;
use crate::store::disk::{Inspector, Stopped};
use crate::store::entry::Slot;
use crate::store::{Condition, Counter, Key, Record, Table};

pub(super) const NAMES: usize = 12;

/// The number of the one record that has a spare.
const SETTING: usize = 5;

/// With segments this short, a few dozen commits go through several compactions.
const SEGMENT: u64 = 600;

/// The version of a record and its counter, or `None` if it is absent.
pub(super) type Held = Option<(u8, u32)>;

pub(super) fn key(number: usize) -> Key {
    let table = if number == SETTING { Table::SETTINGS } else { Table::SECURITY_CONTEXTS };
    Key { table, name: number.to_string() }
}

pub(super) fn record(version: u8) -> Record {
    Record { tag: [version; 16], value: vec![version; 20 + usize::from(version % 3) * 25] }
}

pub(super) fn open(disk: &Simulated) -> io::Result<Engine> {
    Engine::open(disk.volume(), SEGMENT)
}

fn held(slot: &Slot) -> Held {
    let entry = slot.entry.as_ref()?;
    assert_eq!(entry.record, record(entry.record.tag[0]));
    Some((entry.record.tag[0], entry.counters[0]))
}

/// What each record holds. A damaged one is `None`.
pub(super) fn read_all(engine: &Engine) -> Vec<Option<Held>> {
    let mut batch = Batch::new(engine.index(), 0);
    let read = |number| match batch.step(&key(number), |slot| held(slot)) {
        Ok(held) => Some(held),
        Err(JobError::Record(_)) => None,
        Err(JobError::Disk(error)) => panic!("{error}"),
    };
    (0..NAMES).map(read).collect()
}

#[derive(Clone)]
pub(super) struct Workload {
    seed: u64,
    /// For each record, what was last acknowledged or read, and then each change that failed since.
    pub(super) allowed: Vec<Vec<Held>>,
}

impl Workload {
    pub(super) fn new() -> Self {
        Self { seed: 0, allowed: vec![vec![None]; NAMES] }
    }

    /// Commits a few changes, and returns whether they were acknowledged.
    pub(super) fn commit(&mut self, engine: &mut Engine) -> bool {
        self.seed += 1;
        let mut random = StdRng::seed_from_u64(self.seed);
        let mut outcomes = BTreeMap::new();
        let committed = engine.transact(0, |batch| {
            for _ in 0..random.random_range(1..6) {
                // The last records seldom change, so compactions have to move them.
                let number = random.random_range(0..if self.seed < 8 { NAMES } else { NAMES / 2 });
                let choice: u8 = random.random();
                let step = |slot: &mut Slot| {
                    let before = held(slot);
                    change(slot, choice);
                    (before, held(slot))
                };
                let (before, after) = batch.step(&key(number), step).unwrap();
                if outcomes.insert(number, after).is_none() {
                    assert!(self.allowed[number].contains(&before), "record {number}");
                }
            }
            Ok(())
        });
        for (number, outcome) in outcomes {
            if committed.is_ok() {
                self.allowed[number].clear();
            }
            self.allowed[number].push(outcome);
        }
        committed.is_ok()
    }

    /// Asserts that a store holds what it may. What has been read must stay from then on.
    pub(super) fn verify(&mut self, engine: &Engine, case: &str) {
        for (number, found) in read_all(engine).into_iter().enumerate() {
            let allowed = &mut self.allowed[number];
            let is_allowed = found.is_some_and(|held| allowed.contains(&held));
            assert!(is_allowed, "{case}: record {number} is {found:?}, not one of {allowed:?}");
            *allowed = Vec::from_iter(found);
        }
    }
}

fn change(slot: &mut Slot, choice: u8) {
    match choice % 5 {
        0 => {
            slot.take(None);
        }
        1 | 2 => {
            slot.count(Counter::Sor);
        }
        _ => {
            slot.put(record(choice), None, Condition::Always, 0);
        }
    }
}

/// What `store check` finds.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Report {
    pub(super) records: BTreeMap<String, Record>,
    pub(super) damage: Vec<String>,
}

impl Report {
    pub(super) fn of(disk: &Simulated) -> Self {
        let mut report = Self::default();
        Stopped(disk.volume()).check(&mut report).unwrap();
        report
    }
}

impl Inspector for Report {
    fn record(&mut self, key: &Key, record: &Record) {
        let path = format!("{}/{}", key.table.name(), key.name);
        assert_eq!(self.records.insert(path, record.clone()), None);
    }

    fn damage(&mut self, what: String) {
        self.damage.push(what);
    }
}
