//! The conversion of folders of formats 1 and 2, as their releases left them.

use std::path::Path;

use rand::SeedableRng;
use rand::rngs::StdRng;

use super::disk::{Files, Simulated};
use super::workload::{Report, open};
use crate::store::disk::legacy::DATABASE;

fn fixture(format: u8) -> Files {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/state/fixtures");
    let folder = fixtures.join(format!("{format}/folder"));
    let read = |name: &str| (name.to_owned(), std::fs::read(folder.join(name)).unwrap());
    [DATABASE, "manifest"].map(read).into()
}

#[test]
fn a_migration_can_lose_power_or_fail_at_any_point() {
    for format in [1, 2] {
        let files = fixture(format);
        let whole = Simulated::holding(files.clone());
        let expected = Report::of(&whole);
        assert!(expected.records.len() > 10 && expected.damage.is_empty(), "{expected:?}");
        open(&whole).unwrap();
        assert!(!whole.files().contains_key(DATABASE));

        let operations = whole.state().operations;
        let mut random = StdRng::seed_from_u64(3);
        // The formats differ only in how they are read, so they share the points between them.
        for point in (usize::from(format) - 1..operations).step_by(2) {
            let cut_off = Simulated::holding(files.clone());
            cut_off.state().power_until = Some(point);
            assert!(open(&cut_off).is_err());
            let failed = Simulated::holding(files.clone());
            failed.state().failing = point..point + 1;
            assert!(open(&failed).is_err());

            for disk in [cut_off.after_power_loss(&mut random), failed] {
                assert!(disk.files().get(DATABASE).is_none_or(|old| *old == files[DATABASE]));
                open(&disk).unwrap();
                assert_eq!(Report::of(&disk.after_power_loss(&mut random)), expected, "{point}");
            }
        }
    }
}

#[test]
fn an_old_database_that_is_put_back_does_not_replace_the_new_store() {
    let disk = Simulated::holding(fixture(2));
    open(&disk).unwrap();
    let mut files = disk.files();
    files.extend(fixture(2));
    let disk = Simulated::holding(files);
    assert!(open(&disk).is_err_and(|error| error.to_string().contains("of another store")));
    assert_eq!(disk.state().operations, 0);
}

#[test]
fn an_old_database_that_cannot_be_read_is_kept_and_reported() {
    let whole = fixture(2);
    let content = &whole[DATABASE];
    for harmed in [Vec::new(), content[..5000].to_vec(), vec![0x5a; content.len()]] {
        let mut files = whole.clone();
        files.insert(DATABASE.into(), harmed.clone());
        let disk = Simulated::holding(files);
        assert!(open(&disk).is_err_and(|error| error.to_string().contains("store salvage")));
        assert!(disk.files()[DATABASE] == harmed);
        assert!(!Report::of(&disk).damage.is_empty());
    }
}
