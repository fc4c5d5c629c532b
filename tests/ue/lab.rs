//! What the lab does for a developer who keeps it running, or who tests with every protection on.

use auth5g::Node;
use auth5g::lab::{Lab, Options};

use crate::common::{Process, auth5g, node};
use crate::{IMSI, K, OP, OPC, openssl, run, ue, write};

fn sqn(node: &Node) -> u64 {
    node.lab().unwrap().udm().subscriber(&format!("imsi-{IMSI}")).unwrap().sqn
}

#[tokio::test]
async fn the_subscriber_file_is_read_again() {
    let dir = tempfile::tempdir().unwrap();
    let first = format!("imsi,k,opc,sqn\n{IMSI},{K},{OPC},20\n");
    let file = write(&dir, "sims.csv", &first);
    let node = node(&format!("lab.subscribers = {file:?}")).await;
    let other = ["--supi", "001010000000043"];
    ue(&node, &["--supi", IMSI]).await.is(0, "");
    ue(&node, &other).await.is(1, "does not know");

    write(&dir, "sims.csv", format!("{first}001010000000043,{K},{OPC},\n"));
    ue(&node, &other).await.is(0, "");
    assert_eq!(sqn(&node), 0x40);

    write(&dir, "sims.csv", "half a file");
    ue(&node, &other).await.is(0, "");

    write(&dir, "sims.csv", format!("imsi,k,opc,sqn\n{IMSI},{OP},{OPC},500\n"));
    assert_eq!(sqn(&node), 0x500);
    ue(&node, &other).await.is(1, "does not know");
    ue(&node, &["--supi", IMSI]).await.is(1, "with --subscribers");
}

#[tokio::test]
async fn sqns_outlast_a_restart_unless_the_file_sets_another() {
    let dir = tempfile::tempdir().unwrap();
    let start = async |first: &str| {
        let file = write(&dir, "sims.csv", format!("imsi,k,opc,sqn\n{IMSI},{K},{OPC},{first}\n"));
        node(&format!("lab.subscribers = {file:?}\nlab.dir = {:?}", dir.path())).await
    };
    let node = start("20").await;
    ue(&node, &["--supi", IMSI, "--sqn", "1000"]).await.is(0, "resynchronising");
    node.shutdown().await;
    assert_eq!(sqn(&start("20").await), 0x1040);
    assert_eq!(sqn(&start("60").await), 0x60);
}

#[tokio::test]
async fn lab_mode_can_demand_certificates_and_tokens() {
    let node = node("lab.mutual = true\nlab.tokens = true").await;
    let lab = node.lab().unwrap();
    let dir = lab.dir().to_str().unwrap();
    let nrf = lab.root().as_str();
    ue(&node, &[]).await.is(1, "--ca");
    ue(&node, &["--ca", &format!("{dir}/ca.pem")]).await.is(1, "No answer came");
    ue(&node, &["--dir", dir]).await.is(1, "An access token is needed");
    for role in [&[][..], &["uav"], &["uav", "--dnn", "uas"], &["slice"]] {
        ue(&node, &[&["--dir", dir, "--nrf", nrf], role].concat()).await.is(0, "was authenticated");
    }
}

#[tokio::test]
async fn the_manual_s_token_admits_an_af() {
    let node = node("lab.tokens = true").await;
    let page = include_str!("../../docs/lab.md");
    let (_, rest) = page.split_once("curl http://127.0.0.1:7778").unwrap();
    let (rest, _) = rest.split_once("```").unwrap();
    let script = format!("curl -s --noproxy '*' {}{rest}", node.lab().unwrap().root());
    let reply = run(std::process::Command::new("sh").args(["-c", &script])).await;
    let reply: serde_json::Value = serde_json::from_str(&reply.output).unwrap();

    let mut curl = std::process::Command::new("curl");
    curl.args(["-s", "--noproxy", "*", "--oauth2-bearer", reply["access_token"].as_str().unwrap()]);
    curl.args(["-H", "content-type: application/json", "-d"]);
    curl.arg(r#"{"afId": "app.example.org.0100000002", "aKId": "rid0.atid00@example.org"}"#);
    let answer = run(curl.arg(format!("{}/3gpp-akma/v1/retrieve", node.api_root()))).await;
    answer.is(0, "K_AKMA_NOT_PRESENT");
}

#[tokio::test]
async fn the_neighbours_alone_can_demand_them_too() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().to_str().unwrap();
    let arguments = ["lab", "--listen", "127.0.0.1:0", "--dir", path, "--mutual", "--tokens"];
    let mut lab = Process::start(&mut auth5g(&arguments));
    let root = lab.says("USS are at ").await;
    lab.says("[[aanf.af]]").await;

    let curl = async |arguments: &str| {
        let mut command = std::process::Command::new("curl");
        command
            .args(["-si", "--noproxy", "*", "--cacert", "ca.pem"])
            .args(arguments.split_whitespace());
        let url = format!("{root}/nudm-sdm/v2/msisdn-15550100001/id-translation-result");
        run(command.arg(url).current_dir(&dir)).await
    };
    assert_ne!(curl("").await.status, Some(0));
    curl("--cert nf.pem --key nf.key").await.is(0, "www-authenticate: Bearer");
    curl("--cert nf.pem --key nf.key --oauth2-bearer a.b.c").await.is(0, "invalid_token");

    // The configuration that it prints is all that a function needs.
    let printed = lab.output();
    let node = node(printed[printed.find("[peers]").unwrap()..].split("[[").next().unwrap()).await;
    ue(&node, &["--dir", path]).await.is(0, "was authenticated");
}

async fn open(dir: &std::path::Path) -> Result<Lab, String> {
    let mut options = Options::default();
    options.dir = Some(dir.to_owned());
    Lab::start(options).await.map_err(|error| error.to_string())
}

#[tokio::test]
async fn the_user_s_own_ca_issues_chains_that_openssl_accepts() {
    const CA: &str = "-addext basicConstraints=critical,CA:true -addext keyUsage=keyCertSign";
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    // Each CA takes over a folder that has the certificates of the one before.
    open(dir).await.unwrap();
    for make_key in [
        "genrsa -traditional -out ca.key 2048",
        "ecparam -name secp384r1 -genkey -out ca.key",
        "genpkey -algorithm ed25519 -out ca.key",
    ] {
        openssl(dir, make_key);
        openssl(
            dir,
            &format!("req -x509 -key ca.key -out ca.pem -subj /DC=org/DC=example/CN=Own {CA}"),
        );
        open(dir).await.unwrap();
        openssl(dir, "verify -CAfile ca.pem nf.pem consumer.pem ue.pem");
    }

    let new_key = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256";
    openssl(dir, &format!("{new_key} -keyout root.key -out root.pem -subj /CN=Root {CA}"));
    let by_root = "-CA root.pem -CAkey root.key";
    openssl(dir, &format!("{new_key} -keyout ca.key -out ca.pem -subj /CN=Issuing {by_root} {CA}"));
    let read = |name| std::fs::read_to_string(dir.join(name)).unwrap();
    write(dir, "ca.pem", read("root.pem") + &read("ca.pem"));
    let node = node(&format!("lab.dir = {dir:?}\nlab.mutual = true")).await;
    openssl(dir, "verify -CAfile root.pem -untrusted nf.pem nf.pem");
    let path = dir.to_str().unwrap();
    let root = format!("{path}/root.pem");
    ue(&node, &["--dir", path, "--ca", &root, "--supi", "001010000000003"]).await.is(0, "EAP-TLS");

    write(dir, "ca.key", read("nf.key"));
    assert!(open(dir).await.err().unwrap().contains("is not the key of"));
    std::fs::remove_file(dir.join("ca.key")).unwrap();
    assert!(open(dir).await.err().unwrap().contains("needs its key"));
}
