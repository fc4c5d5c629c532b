//! Whatever is set either takes effect or is named.

use rcgen::date_time_ymd;
use serde_json::Value;

use super::{Served, config_command, text};
use crate::support::*;

const UDM: &str = "peers.udm = 'http://127.0.0.1:1'\n";

#[tokio::test]
async fn what_will_not_do_what_it_seems_to_gets_a_warning() {
    let ca = Ca::new();
    let tls = ca.section(&ca.server());
    let expired = ca.issue("127.0.0.1", |it| it.not_after = date_time_ymd(2020, 1, 1));
    let secret = ca.write("secret", "a secret that is long enough for HS256 \r\n");
    let cases = [
        (format!("{UDM}lab.dir = 'x'"), "lab.dir, from FILE, has no effect: this is not lab mode"),
        ("server.nf = ['aanf']\nausf.nswo = false".into(), "the AUSF does not run"),
        ("store.ca = 'absent.pem'".into(), "absent.pem: No such file"),
        ("store.step_timeout = 1".into(), "the store is not Redis"),
        (format!("{UDM}network.priority = 1"), "there is no NRF to tell"),
        ("traces.sample = 0.5".into(), "traces.endpoint is not set"),
        ("access.allow.nausf-auth = ['AFM']".into(), "\"AFM\" is not an NF type"),
        ("access.allow.nausf-auth = ['AMF']".into(), "only by User-Agent"),
        ("peers.nrf = 'http://nrf.example.org'".into(), "the rest of the core cannot reach"),
        (format!("[[oauth2.key]]\nsecret_file = '{}'", text(&secret)), "ends with a space"),
        (tls.clone(), "set tls.mutual"),
        (format!("peers.udm = 'http://udm.example.org'\n{tls}"), "[tls] does not protect it"),
        (format!("server.fqdn = 'ausf.example.org'\n{tls}"), "is not for ausf.example.org"),
        (ca.section(&expired), "expired on 2020-01-01"),
    ];
    for (toml, expected) in cases {
        let (code, output) = config_command(&["check"], &toml, &[]).await;
        let is_named =
            output.lines().any(|it| it.starts_with("warning: ") && it.contains(expected));
        assert!(code == 0 && is_named, "{toml}\n{output}");
    }
    assert_eq!(config_command(&["check", "--strict"], "traces.sample = 0.5", &[]).await.0, 1);
    let (code, output) =
        config_command(&["check", "--strict"], &(tls + "mutual = true"), &[]).await;
    assert_eq!(code, 0, "{output}");
}

#[tokio::test]
async fn what_cannot_work_is_an_error() {
    for (toml, expected) in [
        ("[store]\nurl = 'rediss://127.0.0.1'\nca = 'absent.pem'", "store.ca: "),
        ("[store]\nurl = 'rediss://127.0.0.1'\nca = 'auth5g.toml'", "holds no certificate"),
        ("store.url = 'redis://127.0.0.1:notaport'", "a Redis URL is"),
        ("log.level = 'loud'", "none of off, error, warn"),
        ("server.address = 'x'", "unknown key `address`; there are only `listen`, "),
        ("store.password = 'x'", "unknown key `password`; there are only `url`, "),
    ] {
        let (code, output) = config_command(&["check"], toml, &[]).await;
        assert!(code == 1 && output.contains(expected), "{toml}\n{output}");
    }
}

#[tokio::test]
async fn a_start_names_the_same_and_goes_on() {
    let lab = lab().await;
    let flags = ["--udm", lab.root().as_str(), "--subscribers", "absent.csv"];
    let (process, root) =
        serve(&flags, &[("AUTH5G_TLS_MUTUAL", "true"), ("RUST_LOG", "warning,loud")]).await;
    authenticates(&root, &lab).await;
    let output = process.output();
    for expected in
        ["did you mean AUTH5G_TLS__MUTUAL?", "lab.subscribers, from --subscribers,", "\"loud\""]
    {
        assert!(output.contains(expected), "{output}");
    }
    assert!(!output.contains("INFO"), "{output}");
}

#[tokio::test]
async fn connecting_tries_the_store_and_each_peer() {
    let lab = lab().await;
    let dead = DeadPort::new();
    let good = format!("store.url = 'file:state'\npeers.udm = '{}'\n", lab.root());
    let (code, output) = config_command(&["check", "--connect"], &good, &[]).await;
    assert!(
        code == 0 && output.contains("ok: store.url") && output.contains("ok: peers.udm"),
        "{output}"
    );

    let redis = format!("redis://{}", dead.root.trim_start_matches("http://"));
    let bad = format!("{good}peers.nrf = '{}'", dead.root);
    let (code, output) =
        config_command(&["check", "--connect", "--store", &redis], &bad, &[]).await;
    assert_eq!(code, 1);
    for expected in ["failed: store.url", "ok: peers.udm", "failed: peers.nrf"] {
        assert!(output.contains(expected), "{output}");
    }
}

#[tokio::test]
async fn show_has_each_origin_and_no_secret() {
    let toml = format!(
        "peers.timeout = '9s'\nlog.secret = 'hunter2'\nstore.encryption_keys = ['{}']\n\
         [[nssaaf.aaa]]\nslices = ['1']\nradius = '127.0.0.1:1812'\nsecret = 'hunter2'",
        "2a".repeat(32),
    );
    let variables = [("AUTH5G_STORE", "redis://:hunter2@127.0.0.1"), ("AUTH5G_LIMITS__RUNS", "7")];
    let (code, output) = config_command(&["show", "--nf", "nssaaf"], &toml, &variables).await;
    assert_eq!(code, 0, "{output}");
    for expected in [
        "peers.timeout = \"9s\"  # FILE\n",
        "limits.runs = 7  # AUTH5G_LIMITS__RUNS\n",
        "server.nf = [\"nssaaf\"]  # --nf\n",
        "store.url = \"redis://(hidden)@127.0.0.1\"  # AUTH5G_STORE\n",
        "tls.mutual = false  # default\n",
        "radius = \"127.0.0.1:1812\"",
    ] {
        assert!(output.contains(expected), "{expected}\n{output}");
    }
    assert!(!output.contains("hunter2") && !output.contains("2a2a"), "{output}");
    output.parse::<toml::Table>().unwrap();
}

#[tokio::test]
async fn a_tilde_is_the_home_folder_unless_a_store_lies_under_that_name() {
    let [home, work] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    std::fs::create_dir_all(work.path().join("~/old")).unwrap();
    for (name, place) in [("new", home.path().join("new")), ("old", work.path().join("~/old"))] {
        let store = format!("file:~/{name}");
        let mut command = auth5g(&["serve", "--listen", "127.0.0.1:0", "--store", &store]);
        let mut process = Process::start(command.env("HOME", home.path()).current_dir(&work));
        process.says("is serving at").await;
        assert!(place.join("manifest").exists());
        assert_eq!(process.output().contains("named `~`"), name == "old");
    }
}

#[tokio::test]
async fn in_a_json_log_a_fatal_error_is_json_too() {
    for flags in [["--listen", "7777"], ["--store", "file:/dev/null/x"]] {
        let (code, output) = finish(auth5g(&["serve", "--log-format", "json"]).args(flags)).await;
        let lines = output.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        assert_eq!((code, &Vec::from_iter(lines).pop().unwrap()["level"]), (1, &"ERROR".into()));
    }
}

#[tokio::test]
async fn a_probe_of_the_tls_port_is_no_security_event() {
    use tokio::io::AsyncWriteExt;

    let ca = Ca::new();
    let served = Served::with(&ca.section(&ca.server())).await;
    for sent in ["", "", "GET / HTTP/1.1\r\n\r\n"] {
        let mut stream = tokio::net::TcpStream::connect(authority(&served.root)).await.unwrap();
        stream.write_all(sent.as_bytes()).await.unwrap();
    }
    served.logs(1, "tls_refused").await;
    assert_eq!(served.sum(&["auth5g_tls_refusals_total"]).await, 1.);
}
