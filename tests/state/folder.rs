//! The disk store: where it is, who may use it, and a disk that is full or damaged.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use auth5g::sbi::Cause;
use auth5g::store::Counter;

use crate::common::Process;
use crate::facts::{Fact, is_store_failure, settled};
use crate::files::{self, Snapshot};
use crate::site::{Server, Site};

fn is_private(path: &Path) -> bool {
    path.metadata().unwrap().permissions().mode() & 0o077 == 0
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn the_default_is_the_users_state_folder() {
    let site = Site::new().await;
    let home = site.path("home");
    let xdg = site.path("xdg");
    for (variable, folder) in [(None, home.join(".local/state")), (Some(&xdg), xdg.clone())] {
        let mut command = site.command("");
        command.env("HOME", &home).env_remove("XDG_STATE_HOME");
        command.envs(variable.map(|path| ("XDG_STATE_HOME", path)));
        let server = Server::ready(Process::start(&mut command)).await;
        let store = format!("file:{}", folder.join("auth5g").display());
        assert!(server.process.output().contains(&store));
        let mut facts = site.reach(&[&server]).new_facts().await;
        server.stop().await;

        let server = site.serve(&store, "").await;
        site.reach(&[&server]).check_all(&mut facts).await;
    }
}

#[tokio::test]
async fn instance_ids_last_as_long_as_the_folder() {
    let site = Site::new().await;
    let server = site.serve(&site.disk(), "").await;
    let ids = server.instance_ids();
    let held = site.reach(&[&server]).new_key().await.unwrap();
    assert_eq!(site.lab.udm().result(&held.supi).unwrap().nf_instance_id, ids[0]);
    assert_eq!(std::collections::BTreeSet::from_iter(&ids).len(), 4);
    drop(server);

    assert_eq!(site.serve(&site.disk(), "").await.instance_ids(), ids);
    let others = site.serve(&format!("{}-2", site.disk()), "").await.instance_ids();
    assert!(others.iter().all(|id| !ids.contains(id)));
}

#[tokio::test]
async fn a_second_process_is_refused() {
    let site = Site::new().await;
    let first = site.serve(&site.disk(), "").await;
    let core = site.reach(&[&first]);
    let mut facts = core.new_facts().await;
    let refusal = site.refusal(&site.disk(), "").await;
    let expected = format!("{} is in use by another process", site.folder().display());
    assert!(refusal.contains(&expected), "{refusal}");
    core.check_all(&mut facts).await;
}

#[tokio::test]
async fn a_path_that_is_no_folder_is_refused() {
    let site = Site::new().await;
    fs::write(site.folder(), "notes").unwrap();
    let refusal = site.refusal(&site.disk(), "").await;
    assert!(refusal.contains(site.folder().to_str().unwrap()), "{refusal}");
    assert_eq!(fs::read(site.folder()).unwrap(), b"notes");
}

#[tokio::test]
async fn the_files_are_the_owners_alone() {
    let site = Site::new().await;
    let made = site.folder();
    let given = site.path("given");
    fs::create_dir(&given).unwrap();
    fs::set_permissions(&given, Permissions::from_mode(0o755)).unwrap();
    for folder in [&made, &given] {
        let server = site.serve(&format!("file:{}", folder.display()), "").await;
        site.reach(&[&server]).new_key().await.unwrap();
        let entries: Vec<_> = fs::read_dir(folder).unwrap().map(|e| e.unwrap().path()).collect();
        assert!(entries.len() > 1 && entries.iter().all(|path| is_private(path)), "{entries:?}");
    }
    assert!(is_private(&made));
}

/// A limit on the size of files stands in for a full disk, as it needs no privileges.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn full() {
    let site = Site::new().await;
    let mut server = site.serve(&site.disk(), "").await;
    let pid = server.process.id();
    let limit = |octets: &str| {
        let arguments = [format!("--pid={pid}"), format!("--fsize={octets}:")];
        assert!(std::process::Command::new("prlimit").args(arguments).status().unwrap().success());
    };
    let core = site.reach(&[&server]);
    let mut facts = core.new_facts().await;

    // It has to leave room for the log, which is a file too.
    limit("32768");
    let failure = loop {
        match core.new_key().await {
            Ok(held) => facts.push(Fact::Key(held)),
            failure => break failure,
        }
        assert!(facts.len() < 1000, "the disk never filled");
    };
    is_store_failure(failure, Cause::InsufficientResources);
    assert!(server.process.says("the store is full").await.contains("File too large"));

    limit("unlimited");
    facts.push(Fact::Key(settled(async || core.new_key().await).await));
    server.turns_ready(true).await;
    core.check_all(&mut facts).await;
    drop(server);
    let server = site.serve(&site.disk(), "").await;
    site.reach(&[&server]).check_all(&mut facts).await;
}

/// A store with facts of every kind, after a clean stop.
pub async fn written(site: &Site) -> (Vec<Fact>, Snapshot) {
    let server = site.serve(&site.disk(), "").await;
    let facts = site.reach(&[&server]).new_facts().await;
    server.stop().await;
    (facts, files::snapshot(&site.folder()))
}

#[tokio::test]
async fn damaged_files_are_never_taken_for_an_empty_store() {
    let site = Site::new().await;
    let (mut facts, whole) = written(&site).await;
    let is_manifest = |path: &Path| path == Path::new("manifest");
    // What becomes of a file's content; `true` hits the manifest, and `false` all the others.
    type Harm = fn(&[u8]) -> Option<Vec<u8>>;
    let harms: [(bool, Harm); 5] = [
        (true, |_| Some(b"{".to_vec())),
        (false, |_| None),
        (false, |_| Some(Vec::new())),
        (false, |content| Some(content[..content.len().min(100)].to_vec())),
        (false, |content| Some(vec![0x5a; content.len()])),
    ];
    for (number, (of_manifest, harm)) in harms.into_iter().enumerate() {
        let harmed = whole.iter().filter_map(|(path, content)| {
            let hit = is_manifest(path) == of_manifest;
            Some((path.clone(), if hit { harm(content)? } else { content.clone() }))
        });
        files::restore(&site.folder(), &harmed.collect());
        let refusal = site.refusal(&site.disk(), "").await;
        assert!(refusal.contains("the store is damaged"), "harm {number}: {refusal}");
    }

    files::restore(&site.folder(), &whole);
    let server = site.serve(&site.disk(), "").await;
    site.reach(&[&server]).check_all(&mut facts).await;
}

/// Flips a bit in each stored copy of the first fact's K_AUSF, and returns the SUPI of its UE.
pub fn damage_first_key(site: &Site, facts: &[Fact]) -> String {
    let Fact::Key(held) = &facts[0] else { panic!() };
    let raw = held.k_ausf.expose();
    let flipped =
        files::flip(&site.folder(), raw) + files::flip(&site.folder(), hex::encode(raw).as_bytes());
    assert!(flipped > 0);
    held.supi.clone()
}

#[tokio::test]
async fn a_flipped_bit_in_a_key_is_found() {
    let site = Site::new().await;
    let (mut facts, _) = written(&site).await;
    let supi = damage_first_key(&site, &facts);

    let mut server = site.serve(&site.disk(), "").await;
    let core = site.reach(&[&server]);
    is_store_failure(core.count(&supi, Counter::Sor).await, Cause::SystemFailure);
    server.process.says("the store is damaged").await;
    facts[0] = Fact::Key(core.authenticate(&mut site.lab.ue(&supi).unwrap()).await.unwrap());
    core.check_all(&mut facts).await;
}

#[tokio::test]
async fn a_damaged_seed_is_taken_from_its_spare() {
    let site = Site::new().await;
    let (mut facts, _) = written(&site).await;
    let log = site.folder().join("00000001.log");
    let mut content = fs::read(&log).unwrap();
    let at = files::positions(&content, b"seed")[0];
    content[at] ^= 1;
    fs::write(log, content).unwrap();
    let mut server = site.serve(&site.disk(), "").await;
    server.process.says("taken from its spare").await;
    site.reach(&[&server]).check_all(&mut facts).await;
}

#[tokio::test]
async fn without_any_seed_the_keys_are_still_served() {
    let site = Site::new().await;
    let (mut facts, _) = written(&site).await;
    assert_eq!(files::flip(&site.folder(), b"seed"), 2);
    let mut server = site.serve(&site.disk(), "").await;
    server.process.says("the seed cannot be read").await;
    site.reach(&[&server]).check(&mut facts[0]).await;
}

#[tokio::test]
async fn every_ue_authenticates_again_after_all_records_are_damaged() {
    let site = Site::new().await;
    let mut ue = site.ue();
    let gpsi = site.gpsi();
    for _ in 0..2 {
        let server = site.serve(&site.disk(), "").await;
        let core = site.reach(&[&server]);
        core.check(&mut Fact::Key(core.authenticate(&mut ue).await.unwrap())).await;
        core.admit(&gpsi).await.unwrap();
        core.check(&mut Fact::Uav(core.authorise(&gpsi).await.unwrap())).await;
        server.stop().await;
        let log = site.folder().join("00000001.log");
        fs::write(&log, vec![0x5a; log.metadata().unwrap().len() as usize]).unwrap();
    }
}
