//! A power loss, and a failure of the disk, at every operation of a workload.

use rand::SeedableRng;
use rand::rngs::StdRng;

use super::disk::Simulated;
use super::workload::{Report, Workload, open};

const COMMITS: usize = 30;

/// Creates a store, works on it and closes it. Stops at the first failure.
fn run(disk: &Simulated, workload: &mut Workload) -> bool {
    let Ok(mut engine) = open(disk) else { return false };
    (0..COMMITS).all(|_| workload.commit(&mut engine)) && engine.close().is_ok()
}

fn operations() -> usize {
    let disk = Simulated::default();
    assert!(run(&disk, &mut Workload::new()));
    let files = disk.files();
    assert!(!files.contains_key("00000002.log"), "too few compactions: {:?}", files.keys());
    disk.state().operations
}

/// The power goes now. Asserts that the store opens, undamaged and with all that it promised.
fn assert_survives(disk: &Simulated, workload: &Workload, random: &mut StdRng, case: &str) {
    let disk = disk.after_power_loss(random);
    let as_left = Report::of(&disk);
    // Only a store that was still being created can lack the copy of its catalog.
    let is_excused = |what: &String| what.contains("catalog.copy") && as_left.records.is_empty();
    assert!(as_left.damage.iter().all(is_excused), "{case}: {:?}", as_left.damage);
    let engine = open(&disk).unwrap_or_else(|error| panic!("{case}: {error}"));
    workload.clone().verify(&engine, case);
    assert_eq!(Report::of(&disk), Report { damage: Vec::new(), ..as_left }, "{case}");
}

#[test]
fn the_power_is_lost_at_any_point_and_again_during_the_next_start() {
    for point in 0..operations() {
        let case = format!("operation {point}");
        let mut random = StdRng::seed_from_u64(point as u64);
        let mut workload = Workload::new();
        let disk = Simulated::default();
        disk.state().power_until = Some(point);
        assert!(!run(&disk, &mut workload));
        for _ in 0..3 {
            assert_survives(&disk, &workload, &mut random, &case);
        }

        let disk = disk.after_power_loss(&mut random);
        disk.state().power_until = Some(point % 23);
        run(&disk, &mut workload);
        assert_survives(&disk, &workload, &mut random, &case);
    }
}

#[test]
fn a_store_that_goes_on_after_a_failure_at_any_point_trusts_nothing_unsynced() {
    for point in 0..operations() {
        let case = format!("operation {point}");
        let mut random = StdRng::seed_from_u64(point as u64);
        let mut workload = Workload::new();
        let disk = Simulated::default();
        disk.state().failing = point..point + 1 + point % 3;
        let mut engine = (0..4).find_map(|_| open(&disk).ok()).unwrap();
        let mut failures = 0;
        for _ in 0..COMMITS {
            failures += usize::from(!workload.commit(&mut engine));
            let done = disk.state().operations;
            if (point..point + 20).contains(&done) {
                assert_survives(&disk, &workload, &mut random, &case);
            }
        }
        assert!(failures <= 3, "{case}: the store did not come back");
        assert_survives(&disk, &workload, &mut random, &case);
    }
}

/// The new process finds what the failed sync was to write in the cache, but not on the device.
#[test]
fn a_process_that_starts_after_a_failure_at_any_point_trusts_nothing_unsynced() {
    for point in 0..operations() {
        let case = format!("operation {point}");
        let mut random = StdRng::seed_from_u64(point as u64);
        let mut workload = Workload::new();
        let disk = Simulated::default();
        disk.state().failing = point..point + 1;
        assert!(!run(&disk, &mut workload));

        let mut engine = open(&disk).unwrap();
        workload.verify(&engine, &case);
        for _ in 0..3 {
            assert_survives(&disk, &workload, &mut random, &case);
            assert!(workload.commit(&mut engine));
        }
    }
}
