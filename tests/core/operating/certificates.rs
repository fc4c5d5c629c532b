//! The dates of certificates: their metric, their warnings, and what a reload makes of them.

use std::fs;
use std::path::Path;
use std::time::Duration;

use rcgen::date_time_ymd;

use super::{Served, config_command, text};
use crate::support::*;

const METRIC: &str = "auth5g_certificate_expiry_timestamp_seconds";
const DAY: i64 = 86_400;

/// Keys that name certificates, each with the rest of its section. `CHAIN`, `KEY` and `CAS` stand
/// for files. Redis's are left out, as they need a server, and are loaded like the others.
const SECTIONS: [(&[&str], &str); 8] = [
    (&["tls.certificate", "tls.ca"], "[tls]\ncertificate = CHAIN\nkey = KEY\nca = CAS"),
    (&["oauth2.key.file"], "[[oauth2.key]]\nfile = CHAIN"),
    (&["traces.ca"], "[traces]\nendpoint = 'https://127.0.0.1:1'\nsample = 0.0\nca = CAS"),
    (
        &["ausf.eap_tls.certificate", "ausf.eap_tls.ca"],
        "[ausf.eap_tls]\ncertificate = CHAIN\nkey = KEY\nca = CAS",
    ),
    (
        &["nssaaf.aaa.certificate", "nssaaf.aaa.ca"],
        "[[nssaaf.aaa]]\nslices = ['1']\nradsec = '127.0.0.1:1'\ncertificate = CHAIN\nkey = KEY\nca = CAS",
    ),
    (
        &["nef.tls.certificate", "nef.tls.ca", "nef.issuer.file"],
        "[nef]\nlisten = '127.0.0.1:0'\n[nef.tls]\ncertificate = CHAIN\nkey = KEY\nca = CAS\n\
         [[nef.issuer]]\nname = 'a'\naudience = 'b'\nfile = CHAIN",
    ),
    (
        &["nef.uss.certificate", "nef.uss.ca"],
        "[[nef.uss]]\naddress = 'uss'\nurl = 'https://127.0.0.1:1'\ncertificate = CHAIN\nkey = KEY\nca = CAS",
    ),
    (
        &["aanf.af.ca"],
        "[aanf]\nroaming_networks = []\n\
         [[aanf.af]]\nfqdn = 'app.example.org'\nnotify_urls = ['https://127.0.0.1:1']\nca = CAS",
    ),
];

/// A certificate for loopback that is valid between two times, in seconds since 1970.
fn valid(ca: &Ca, from: i64, until: i64) -> Holder {
    let at = |seconds: i64| date_time_ymd(1970, 1, 1) + Duration::from_secs(seconds as u64);
    ca.issue("127.0.0.1", |params| {
        params.not_before = at(from);
        params.not_after = at(until);
    })
}

/// The holder's certificate stands for the CA too, as only its dates matter.
fn naming(section: &str, holder: &Holder) -> String {
    let quoted = |path: &Path| format!("'{}'", text(path));
    let certificate = quoted(&holder.certificate);
    let files = [("CHAIN", &certificate), ("KEY", &quoted(&holder.key)), ("CAS", &certificate)];
    let lines = section.lines().map(|line| match line.split_once(" = ") {
        Some((key, value)) => {
            let file = files.iter().find(|(name, _)| *name == value);
            format!("{key} = {}\n", file.map_or(value, |(_, path)| path))
        }
        None => format!("{line}\n"),
    });
    lines.collect()
}

/// Puts the files of `new` in the place of those of `old`.
fn overwrite(old: &Holder, new: &Holder) {
    for (from, to) in [(&new.key, &old.key), (&new.certificate, &old.certificate)] {
        let beside = to.with_extension("new");
        fs::copy(from, &beside).unwrap();
        fs::rename(beside, to).unwrap();
    }
}

impl Served {
    /// Waits until each setting has one series, and that has this value.
    async fn shows_expiry(&self, settings: &[&str], expiry: i64) {
        for setting in settings {
            let series = [METRIC, &format!("setting=\"{setting}\"")];
            eventually(&format!("{setting} expired at {expiry}"), async || {
                (self.sum(&series).await == expiry as f64).then_some(())
            })
            .await;
        }
    }
}

#[tokio::test]
async fn a_file_of_any_kind_is_measured_and_gives_way_only_to_a_valid_one() {
    let cases = SECTIONS.map(async |(settings, section)| {
        let ca = Ca::new();
        let [first, second] = [now() + 100 * DAY, now() + 200 * DAY];
        let holder = valid(&ca, 0, first);
        let served = Served::with(&naming(section, &holder)).await;
        served.shows_expiry(settings, first).await;

        for (bad, fault) in [
            (valid(&ca, 0, DAY), "expired on 1970-01-02"),
            (valid(&ca, first, second), "is not valid before"),
        ] {
            overwrite(&holder, &bad);
            eventually(&format!("{settings:?} kept its old files"), async || {
                let mut refusals = served.lines("the old files stay in force");
                refusals.retain(|line| line["error"].as_str().unwrap().contains(fault));
                refusals.pop()
            })
            .await;
            let refusal = served.reload(&naming(section, &holder)).await;
            assert!(refusal["error"].as_str().unwrap().contains(fault), "{refusal}");
            served.shows_expiry(settings, first).await;
        }

        overwrite(&holder, &valid(&ca, 0, second));
        served.shows_expiry(settings, second).await;
    });
    futures::future::join_all(cases).await;
}

#[tokio::test]
async fn sighup_takes_a_new_name_only_for_a_valid_certificate_with_its_key() {
    let reloaded = [0, 1, 3, 4, 5].map(|number| SECTIONS[number]);
    let cases = reloaded.map(async |(settings, section)| {
        let ca = Ca::new();
        let [first, second] = [now() + 100 * DAY, now() + 200 * DAY];
        let served = Served::with(&naming(section, &valid(&ca, 0, first))).await;
        let mut refused = vec![
            (valid(&ca, 0, DAY), "expired on 1970-01-02"),
            (valid(&ca, first, second), "is not valid before"),
        ];
        if section.contains("KEY") {
            let mut mismatched = valid(&ca, 0, second);
            mismatched.key = ca.server().key;
            refused.push((mismatched, "is not a usable key for the certificate"));
        }
        for (bad, fault) in refused {
            let refusal = served.reload(&naming(section, &bad)).await;
            assert!(refusal["error"].as_str().unwrap().contains(fault), "{refusal}");
            served.shows_expiry(settings, first).await;
        }

        assert_eq!(served.reload(&naming(section, &valid(&ca, 0, second))).await["level"], "INFO");
        served.shows_expiry(settings, second).await;
    });
    futures::future::join_all(cases).await;
}

#[tokio::test]
async fn clients_go_on_seeing_the_certificate_that_works() {
    let ca = Ca::new();
    let holder = ca.server();
    let served = Served::with(&ca.section(&holder)).await;
    let uri = format!("{}{START}", served.root);
    overwrite(&holder, &valid(&ca, 0, DAY));
    served.logs(1, "expired on 1970-01-02").await;
    assert_eq!(ca.client(None).json("POST", &uri, request()).await.status, 201);

    // One that comes early is taken when its time has come, with no further change.
    let expiry = now() + 100 * DAY;
    overwrite(&holder, &valid(&ca, now() + 3, expiry));
    served.shows_expiry(&["tls.certificate"], expiry).await;
    assert_eq!(ca.client(None).json("POST", &uri, request()).await.status, 201);
}

#[tokio::test]
async fn the_end_is_announced_ahead_of_time_and_stops_no_reload() {
    let ca = Ca::new();
    let soon = ca.section(&valid(&ca, 0, now() + 13 * DAY));
    let (code, output) = config_command(&["check"], &soon, &[]).await;
    assert!(code == 0 && output.contains("expires on"), "{output}");
    let served = Served::with(&soon).await;
    assert_eq!(served.logs(1, "expires on").await["level"], "WARN");
    served.reload(&soon).await;
    served.logs(2, "expires on").await;

    let ending = ca.section(&valid(&ca, 0, now() + 5));
    let served = Served::with(&ending).await;
    let warning = served.logs(1, "expired on").await;
    assert!(warning["message"].as_str().unwrap().starts_with("tls.certificate: "), "{warning}");
    assert_eq!(served.reload(&format!("log.level = 'debug'\n{ending}")).await["level"], "INFO");
}

#[tokio::test]
async fn the_log_and_a_metric_give_the_version() {
    let served = Served::with("").await;
    let version = env!("CARGO_PKG_VERSION");
    assert_eq!(served.logs(1, "\"starting\"").await["version"], version);
    assert_eq!(served.sum(&[&format!("auth5g_build_info{{version=\"{version}\"}}")]).await, 1.);
}
