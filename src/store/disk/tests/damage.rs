//! Damage to files that were synced. No older version comes back, and nothing is lost unseen.

use super::disk::{Files, Simulated};
use super::workload::{Held, NAMES, Report, Workload, key, open, read_all, record};
use crate::store::Condition;
use crate::store::disk::Stopped;
use crate::store::disk::engine::Engine;

/// The files of a store after a clean stop or a `kill -9`, and what it holds.
fn written(is_closed: bool) -> (Files, Vec<Held>) {
    let disk = Simulated::default();
    let mut engine = open(&disk).unwrap();
    let mut workload = Workload::new();
    assert!((0..31).all(|_| workload.commit(&mut engine)));
    if is_closed {
        engine.close().unwrap();
    }
    (disk.files(), workload.allowed.concat())
}

/// Asserts that the check finds damage, and that neither the store nor a salvaged copy has anything
/// but the latest versions. Returns how many records are damaged, or `None` if it does not open.
fn assess(files: Files, latest: &[Held], case: &str) -> Option<usize> {
    let disk = Simulated::holding(files);
    let copy = Simulated::default();
    let mut report = Report::default();
    Stopped(disk.volume()).salvage_to(copy.volume(), &mut report).unwrap().finish(None).unwrap();
    assert!(!report.damage.is_empty(), "{case} went unseen");
    assert_eq!(disk.state().operations, 0, "{case}: the old store was changed");
    assert_eq!(Report::of(&copy), Report { damage: Vec::new(), ..report }, "{case}");
    let salvaged = read_all(&open(&copy).unwrap());
    for (found, latest) in salvaged.iter().zip(latest) {
        assert!([Some(*latest), Some(None)].contains(found), "{case}: {found:?} was salvaged");
    }

    let served = read_all(&open(&disk).ok()?);
    for ((found, salvaged), latest) in served.iter().zip(&salvaged).zip(latest) {
        assert!([Some(*latest), None].contains(found), "{case}: {found:?} was served");
        assert!(found.is_none() || found == salvaged, "{case}: {found:?} was not salvaged");
    }
    Some(served.iter().filter(|found| found.is_none()).count())
}

#[test]
fn a_flipped_bit_anywhere_costs_at_most_one_record() {
    for is_closed in [true, false] {
        let (files, latest) = written(is_closed);
        let mut lost = 0;
        for (name, content) in &files {
            for position in (usize::from(is_closed)..content.len()).step_by(13) {
                let case = format!("octet {position} of {name}");
                let mut files = files.clone();
                files.get_mut(name).unwrap()[position] ^= 1 << (position % 8);
                let damaged = assess(files, &latest, &case).expect(&case);
                assert!(damaged <= usize::from(name.ends_with(".log")), "{case}");
                lost += damaged;
            }
        }
        assert!(lost > 0);
    }
}

type Harm = fn(&[u8]) -> Option<Vec<u8>>;

const HARMS: [Harm; 5] = [
    |_| None,
    |_| Some(Vec::new()),
    |content| Some(content[..content.len() / 2 + 1].to_vec()),
    |content| Some(vec![0; content.len()]),
    |content| Some(vec![0x5a; content.len()]),
];

fn harmed(files: &Files, harm: Harm, is_hit: impl Fn(&str) -> bool) -> Files {
    let after = |(name, content): (&String, &Vec<u8>)| {
        Some((name.clone(), if is_hit(name) { harm(content)? } else { content.clone() }))
    };
    files.iter().filter_map(after).collect()
}

#[test]
fn the_loss_of_one_file_costs_only_the_records_in_it() {
    let (files, latest) = written(true);
    // A spare that is missing or empty is no damage, as a crash can leave it so.
    for name in files.keys().filter(|name| !name.ends_with(".spare")) {
        for (number, harm) in HARMS.into_iter().enumerate() {
            let case = format!("harm {number} to {name}");
            let damaged = assess(harmed(&files, harm, |hit| hit == name), &latest, &case);
            match (name.ends_with(".log"), number) {
                (false, _) => assert_eq!(damaged, Some(0), "{case}"),
                (true, 0) => assert_eq!(damaged, None, "{case}"),
                (true, _) => assert!(damaged.is_some(), "{case}"),
            }
        }
    }
}

#[test]
fn a_store_is_refused_if_it_is_unknown_what_was_lost() {
    let (files, latest) = written(true);
    let segments = files.keys().filter_map(|name| name.strip_suffix(".log"));
    for prefix in segments.chain(["catalog"]) {
        for (number, harm) in HARMS.into_iter().enumerate() {
            let case = format!("harm {number} to {prefix}*");
            let files = harmed(&files, harm, |name| name.starts_with(prefix));
            assert_eq!(assess(files, &latest, &case), None, "{case}");
        }
    }
}

#[test]
fn an_end_that_had_hints_is_not_taken_for_an_unfinished_commit() {
    let (mut files, latest) = written(false);
    for (_, content) in files.iter_mut().filter(|(name, _)| name.starts_with('0')).rev().take(2) {
        *content.last_mut().unwrap() ^= 1;
    }
    assert_eq!(assess(files, &latest, "the last frame and its hint"), None);
}

fn put(engine: &mut Engine, number: usize, condition: Condition) {
    let committed = engine.transact(0, |batch| {
        batch.step(&key(number), |slot| slot.put(record(1), None, condition, 0)).unwrap();
        Ok(())
    });
    committed.unwrap();
}

#[test]
fn a_record_on_a_bad_sector_stays_damaged_through_compactions_until_it_is_replaced() {
    let disk = Simulated::default();
    let mut engine = open(&disk).unwrap();
    put(&mut engine, NAMES - 1, Condition::Always);
    disk.state().unreadable = Some("00000001.log".into());
    while disk.files().contains_key("00000001.log") {
        put(&mut engine, 0, Condition::Always);
    }

    let mut engine = open(&disk).unwrap();
    assert_eq!(read_all(&engine)[NAMES - 1], None);
    assert_eq!(Report::of(&disk).damage.len(), 1);
    put(&mut engine, NAMES - 1, Condition::Absent);
    assert_eq!(read_all(&engine)[NAMES - 1], Some(Some((1, 0))));
    assert_eq!(Report::of(&disk).damage, [""; 0]);
}
