//! The command itself: filters, exit status, reports, and targets that are not as they should be.

use std::convert::Infallible;

use auth5g::lab::{Method, Subscriber};
use auth5g::sbi::{Front, Router, Server};
use bytes::Bytes;
use http::{Request, Response};
use http_body_util::Full;
use hyper::body::Incoming;
use tokio::net::TcpListener;
use tower::ServiceExt;

use crate::common::{self, Process, auth5g, free_port};
use crate::faults::{edit, header, set};
use crate::saboteur::Edit::Answer;
use crate::saboteur::Fault;
use crate::target::Target;
use crate::{Run, conform, listed};

/// With the neighbours on free ports, where the target will not find them.
pub async fn against(root: impl ToString, arguments: &[&str]) -> Run {
    conform(&[&["--target", &root.to_string(), "--listen", "127.0.0.1:0"], arguments].concat())
        .await
}

#[test]
fn cases_are_listed_and_filtered() {
    let all = listed(&[]);
    assert_eq!(std::collections::BTreeSet::from_iter(&all).len(), all.len());
    assert_eq!(listed(&["--case", "ausf.rg"]), ["ausf.rg.admitted", "ausf.rg.unvouched"]);
    assert_eq!(listed(&["--case", "*.wrap", "--skip", "ausf.upu"]), ["ausf.sor.wrap"]);
    assert_eq!(listed(&["--case", "ausf.tls", "--level", "should"]), ["ausf.tls.impostor"]);
    assert_eq!(
        listed(&["--nf", "aanf", "--case", "*.anonymous,nrf"]),
        ["aanf.key.anonymous", "nrf.profile"]
    );

    let list = auth5g(&["conform", "--list"]).output().unwrap().stdout;
    let row = regex::Regex::new(r"^\S+ +(shall|should|may) +\S.* \((TS|RFC) \d.*\)$").unwrap();
    assert_eq!(String::from_utf8(list).unwrap().lines().find(|line| !row.is_match(line)), None);
}

#[tokio::test]
async fn bad_usage_is_status_2_and_says_why() {
    let mistakes: [(&[&str], &str); 7] = [
        (&["--case", "ausf.ak"], "no case matches \"ausf.ak\""),
        (&["--case", "tls", "--skip", "tls"], "the filters leave no case"),
        (&["--report", "report.pdf"], ".html, .xml or .json"),
        (&["--report", "no/such/folder.xml"], "folder.xml cannot be written"),
        (&["--specs", "no/such/folder"], "no/such/folder"),
        (&["--target", "127.0.0.1"], "is not a URL"),
        (&["--target", "http://127.0.0.1:1", "--mutual"], "needs an https target"),
    ];
    for (arguments, why) in mistakes {
        let said = conform(arguments).await.ended_with(2).said();
        assert!(said.contains(why), "{said}");
    }
}

#[tokio::test]
async fn a_core_with_its_own_udm_is_tested_with_the_given_subscriber() {
    let dir = tempfile::tempdir().unwrap();
    let file = |name: &str, k: &str| {
        let path = dir.path().join(name);
        let opc = "0f".repeat(16);
        std::fs::write(&path, format!("supi,k,opc\nimsi-999700000000042,{},{opc}\n", k.repeat(16)))
            .unwrap();
        path.to_str().unwrap().to_owned()
    };
    let right = file("right.csv", "a1");
    let wrong = file("wrong.csv", "b2");
    let node = common::node(&format!("network.plmn = '999-70'\nlab.subscribers = '{right}'")).await;
    let flags =
        ["--plmn", "999-70", "--case", "ausf.aka,ausf.result,ausf.sor.list,ausf.eap.success"];

    let run = against(node.api_root(), &[&flags[..], &["--subscribers", &right]].concat())
        .await
        .ended_with(0);
    for id in ["ausf.aka.success", "ausf.aka.resync", "ausf.result.removal", "ausf.sor.list"] {
        assert_eq!(run.case(id), "passed: ");
    }
    assert_eq!(run.case("ausf.result.success"), "not-run: the target does not ask the lab's UDM");
    assert!(run.case("ausf.eap.success").contains("no given subscriber suits"));

    let run = against(node.api_root(), &[&flags[..], &["--subscribers", &wrong]].concat())
        .await
        .ended_with(3);
    assert!(run.case("ausf.aka.success").contains("Wrong K or OPc"));
}

/// The built-in subscribers are only a guess at what another UDM holds.
#[tokio::test]
async fn a_udm_that_is_provisioned_otherwise_raises_no_alarm() {
    let node = common::node("").await;
    for supi in ["imsi-001010000000002", "imsi-001010000000102"] {
        node.lab().unwrap().udm().add(Subscriber::new(supi, Method::FiveGAka));
    }
    let cases = "ausf.eap.success,ausf.error.authentication-rejected,ausf.error.scheme-output";
    let run = against(node.api_root(), &["--case", cases]).await.ended_with(0);
    assert_eq!(run.ids("not-run"), ["ausf.error.authentication-rejected", "ausf.eap.success"]);
    assert_eq!(run.ids("passed"), ["ausf.error.scheme-output"]);
}

#[tokio::test]
async fn a_function_that_is_not_there_is_not_supported() {
    let node = common::node("server.nf = ['aanf']").await;
    let run = against(node.api_root(), &["--skip", "nrf"]).await.ended_with(0);
    assert_eq!(run.case("aanf.key.derived"), "passed: ");
    assert_eq!(run.case("sbi.repeated-name"), "passed: ");
    assert!(run.case("ausf.aka.success").starts_with("not-supported: the target is not an AUSF"));
    assert!(run.case("token.missing").starts_with("not-run: give --tokens"));

    let run = against(node.api_root(), &["--nf", "aanf,nssaaf", "--case", "aanf,nssaaf"]).await;
    assert!(run.ended_with(3).said().contains("no case could be run on the NSSAAF"));
}

#[tokio::test]
async fn the_neighbours_serve_tls_and_another_home_network() {
    let cases = ["ausf.aka.concealed", "nssaaf.notify.revocation", "nef.notify.update"];
    let run = conform(&["--tls", "--plmn", "310-410", "--case", &cases.join(",")]).await;
    let run = run.ended_with(0);
    assert_eq!(run.ids("passed"), cases);
    assert!(run.said().contains("the neighbours at https://"));
    assert!(run.report("json").contains("5G:mnc410.mcc310"));
}

#[tokio::test]
async fn a_token_from_another_nrf_is_sent() {
    let secret = "a secret that is long enough for HS256";
    let node = common::node(&format!("oauth2.key = [{{ secret = '{secret}' }}]")).await;
    let id = auth5g::lab::AMF_INSTANCE_ID;
    let claims = serde_json::json!({ "iss": id, "sub": id, "aud": "AUSF", "scope": "nausf-auth", "exp": u32::MAX });
    let key = jsonwebtoken::EncodingKey::from_secret(secret.as_bytes()).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, jsonwebtoken::encode(&Default::default(), &claims, &key).unwrap() + "\n")
        .unwrap();

    let cases = ["--nf", "ausf", "--case", "ausf.aka.success,token.missing,token.expired"];
    let run = against(node.api_root(), &cases).await.ended_with(3);
    assert!(run.case("ausf.aka.success").contains("answers 401"));
    let with_token = [&cases[..], &["--token", file.path().to_str().unwrap()]].concat();
    let run = against(node.api_root(), &with_token).await;
    assert_eq!(run.ended_with(0).ids("passed"), ["ausf.aka.success", "token.missing"]);
}

#[tokio::test]
async fn a_target_that_is_down_is_status_3() {
    let root = format!("http://127.0.0.1:{}", free_port());
    let run = against(root, &["--wait", "0"]).await.ended_with(3);
    assert_eq!(run.ids("not-run"), listed(&[]));
    assert!(run.case("ausf.aka.success").contains("never reached: the connection failed"));
}

#[tokio::test]
async fn a_target_that_hangs_in_one_case_fails_it_and_is_tested_further() {
    let front = Front::new(|server| {
        tower::service_fn(move |request: Request<Incoming>| async move {
            if request.headers()["user-agent"].as_bytes().ends_with(b"aanf.key.register") {
                std::future::pending::<()>().await;
            }
            server.oneshot(request).await
        })
    });
    let node = auth5g::Node::builder(common::config("")).front(front).start().await.unwrap();
    let flags = ["--timeout", "10s", "--case", "aanf.key.register,aanf.key.derived"];
    let run = against(node.api_root(), &flags).await.ended_with(1);
    assert!(
        run.case("aanf.key.register").starts_with("failed: the target hangs: no answer in 10s")
    );
    assert_eq!(run.case("aanf.key.derived"), "passed: ");
}

#[tokio::test]
async fn a_target_that_dies_is_reported_with_the_case_that_it_died_in() {
    // A silent UDM holds the target in its first request, and says when that has come.
    let (dying, mut asked) = tokio::sync::mpsc::unbounded_channel();
    let udm = Front::new(|_| {
        tower::service_fn(move |request: Request<Incoming>| {
            let dying = dying.clone();
            async move {
                if request.uri().path().contains("suci-") {
                    dying.send(()).unwrap();
                    std::future::pending::<()>().await;
                }
                Ok::<_, Infallible>(Response::new(Full::new(Bytes::new())))
            }
        })
    });
    let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let udm_root = format!("http://{}", socket.local_addr().unwrap());
    tokio::spawn(Server::new(Router::new()).with_front(udm).serve(socket, std::future::pending()));

    let listen = format!("127.0.0.1:{}", free_port());
    let mut serve =
        auth5g(&["serve", "--store", "memory:", "--listen", &listen, "--udm", &udm_root]);
    let target = Process::start(serve.env("AUTH5G_PEERS__TIMEOUT", "60s"));
    common::eventually("it listens", async || std::net::TcpStream::connect(&listen).ok()).await;
    let kill = async {
        asked.recv().await;
        drop(target);
    };
    let flags = ["--wait", "0", "--case", "ausf.aka.challenge,aanf.key.register"];
    let (run, ()) = tokio::join!(against(format!("http://{listen}"), &flags), kill);
    let run = run.ended_with(3);
    assert!(run.case("ausf.aka.challenge").ends_with("the target has died or stopped answering"));
    assert!(
        run.case("aanf.key.register")
            .starts_with("not-run: the target was lost in ausf.aka.challenge")
    );
}

#[tokio::test]
async fn what_the_target_sent_stays_text() {
    const MARKUP: &str = "</pre><script>alert('\"')</script>]]>\u{1b}[2J\0\u{202e}\u{ffff}&";
    let edits = vec![
        Answer("/nausf-auth", set("cause", MARKUP)),
        Answer("/nausf-auth", header("server", "<img src=x onerror=alert(1)>")),
    ];
    let raw = vec![Answer(
        "/nausf-auth",
        edit(|m| m.body = [MARKUP.as_bytes(), b"\xff"].concat().into()),
    )];
    let faults = vec![
        Fault { case: "ausf.error.cause", symptom: "", edits },
        Fault { case: "ausf.error.user-not-found", symptom: "", edits: raw },
    ];
    let cases = "ausf.error.cause,ausf.error.user-not-found,ausf.aka.success,ausf.sor.wrap";
    let run = Target { faults }.test(&["--case", cases]).await.ended_with(1);

    let html = run.report("html");
    let xml = run.report("xml");
    for text in [&html, &xml] {
        assert!(text.contains("&lt;script&gt;alert(&#39;&quot;&#39;)"));
        assert!(["<script", "<img", "]]>"].iter().all(|markup| !text.contains(markup)));
    }
    for text in [&html, &xml, &run.said()] {
        assert!(!text.contains(['\u{1b}', '\0', '\u{202e}', '\u{ffff}']));
    }
    assert!(html.contains("&lt;img src=x") && html.contains("default-src 'none'"));
    assert!(html.contains("<td>USER_NOT_FOUND</td><td>&lt;/pre&gt;"));
    assert!(xml.contains(r#"<testsuite name="ausf" tests="4" failures="1" errors="0""#));
}

#[tokio::test]
async fn a_link_to_another_host_is_tried_at_the_target() {
    // Nothing listens where the links point.
    let listen = format!("127.0.0.1:{}", free_port());
    let elsewhere = format!("http://localhost:{}", free_port());
    let toml = format!("server = {{ listen = '{listen}', api_root = '{elsewhere}' }}");
    let _node = common::node(&toml).await;
    let run = against(format!("http://{listen}"), &["--case", "ausf.aka.success"]).await;
    assert!(run.ended_with(0).report("json").contains(&format!("{elsewhere}/nausf-auth")));
}
