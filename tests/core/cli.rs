//! `auth5g serve` and `auth5g lab` as a newcomer meets them.

use std::process::Command;

use serde_json::Value;

use crate::support::*;

#[tokio::test]
async fn the_printed_curl_line_gets_a_challenge() {
    let abroad = [("AUTH5G_NETWORK__PLMN", "999-070"), ("AUTH5G_AUSF__SERVING_NETWORKS", "262-01")];
    for variables in [&[][..], &abroad] {
        let (mut process, _) = serve(&[], variables).await;
        let line = format!("curl -s {}", process.says("\ncurl ").await);
        let (_, output) = finish(Command::new("sh").args(["-c", &line]).env("no_proxy", "*")).await;
        let challenge: Value = serde_json::from_str(&output).unwrap();
        assert_eq!(challenge["authType"], "5G_AKA", "{challenge}");
        assert_eq!(challenge["5gAuthData"]["autn"].as_str().unwrap().len(), 32);
        assert!(process.output().contains("lab mode"));
    }
}

#[tokio::test]
async fn lab_mode_is_never_a_fallback() {
    let dead = DeadPort::new();
    for flag in ["--udm", "--nrf", "--scp"] {
        let (process, root) = serve(&[flag, &dead.root], &[]).await;
        start(&root).await.is_problem(504, Some("NETWORK_FAILURE"));
        assert!(!process.output().contains("lab mode"));
    }
}

#[tokio::test]
async fn lab_mode_leaves_loopback_only_when_asked_by_name() {
    let wide = ["serve", "--store", "memory:", "--listen", "0.0.0.0:0"];
    let (code, output) = finish(&mut auth5g(&wide)).await;
    assert!(code == 1 && output.contains("loopback only"), "{output}");
    let (_process, root) = serve(&["--listen", "0.0.0.0:0", "--lab"], &[]).await;
    assert_eq!(start(&root).await.status, 201);
}

#[tokio::test]
async fn mistakes_get_a_message_that_says_what_to_do() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = taken.local_addr().unwrap().to_string();
    for (arguments, expected_code, expected) in [
        (&["--listen", &taken][..], 1, "choose another address with --listen"),
        (&["--admin", &taken], 1, "choose another address with --admin"),
        (&["--listen", "7777"], 1, "is not an address like"),
        (&["--udm", "127.0.0.1:7777"], 1, "is not a URL like"),
        (&["--nf", "ausf,udm"], 1, "\"udm\" is none of ausf"),
        (&["--store", "disk"], 1, "a store is memory:"),
        (&["--log-format", "xml"], 1, "`text` or `json`"),
        (&["--no-lab"], 1, "the AUSF needs a UDM"),
        (&["--config", "absent.toml"], 1, "absent.toml"),
        (&["--lab", "--no-lab"], 2, "cannot be used with"),
    ] {
        let mut command = auth5g(&["serve"]);
        command.env("AUTH5G_LISTEN", "127.0.0.1:0").env("AUTH5G_STORE", "memory:");
        let (code, output) = finish(command.args(arguments)).await;
        assert!(code == expected_code && output.contains(expected), "{arguments:?}: {output}");
    }
}

#[tokio::test]
async fn what_the_lab_prints_configures_a_server() {
    for options in [&[][..], &["--tls"]] {
        let mut lab = Process::start(auth5g(&["lab", "--listen", "127.0.0.1:0"]).args(options));
        lab.says("[[aanf.af]]").await;
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, lab.output()).unwrap();
        let arguments = ["--config", file.path().to_str().unwrap(), "--nf", "ausf"];
        let (_process, root) = serve(&arguments, &[]).await;

        for subscriber in &auth5g::lab::Subscriber::built_in()[..2] {
            amf(&root).authenticate(&mut auth5g::lab::Ue::new(subscriber.clone())).await.unwrap();
        }
        lab.signal("TERM");
        assert_eq!(lab.ends().await.code(), Some(0));
    }
}
