//! What a faulty request gets (TS 29.500 5.2.7.2, TS 29.501 6.2).

use std::collections::BTreeSet;
use std::sync::Arc;

use auth5g::Node;
use auth5g::sbi::{Context, Front, Layer, Operation, Problem};
use http::header::CONNECTION;
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::support::*;

/// Every operation that takes a body and a token, with the NF type that serves it.
pub const OPERATIONS: [(&str, &str, &str); 14] = [
    ("AUSF", "POST", START),
    ("AUSF", "POST", "/nausf-auth/v1/ue-authentications/deregister"),
    ("AUSF", "PUT", "/nausf-auth/v1/ue-authentications/1/5g-aka-confirmation"),
    ("AUSF", "POST", "/nausf-auth/v1/ue-authentications/1/eap-session"),
    ("AUSF", "POST", "/nausf-auth/v1/rg-authentications"),
    ("AUSF", "POST", "/nausf-sorprotection/v1/imsi-001010000000001/ue-sor"),
    ("AUSF", "POST", "/nausf-upuprotection/v1/imsi-001010000000001/ue-upu"),
    ("NSSAAF", "POST", "/nnssaaf-nssaa/v1/slice-authentications"),
    ("NSSAAF", "PUT", "/nnssaaf-nssaa/v1/slice-authentications/1"),
    ("NEF", "POST", "/nnef-authentication/v1/uav-authentications"),
    ("NEF", "POST", "/3gpp-akma/v1/retrieve"),
    ("AANF", "POST", "/naanf-akma/v1/register-anchorkey"),
    ("AANF", "POST", "/naanf-akma/v1/retrieve-applicationkey"),
    ("AANF", "POST", "/naanf-akma/v1/remove-context"),
];

fn pointers(problem: &Value) -> Vec<&str> {
    let params = problem["invalidParams"].as_array().unwrap_or_else(|| panic!("{problem}"));
    params.iter().map(|param| param["param"].as_str().unwrap()).collect()
}

/// A value that lies `depth` arrays deep.
fn nested(depth: usize) -> String {
    "[".repeat(depth) + &"]".repeat(depth)
}

#[tokio::test]
async fn every_operation_refuses_a_faulty_body() {
    let node = node("").await;
    let http = Http::default();
    for (nf_type, method, path) in OPERATIONS {
        let uri = format!("{}{path}", node.api_root());
        let send = async |body: &[u8]| http.send(method, &uri, &[JSON], body.to_vec()).await;
        let too_deep = format!(r#"{{"x":{}}}"#, nested(32));
        let bottomless = "[".repeat(100_000);
        let texts = ["", "{", "[]", "null", "{} x", &too_deep, &bottomless].map(str::as_bytes);
        for body in texts.into_iter().chain([&b"{\"x\":\"\xff\"}"[..]]) {
            send(body).await.is_problem(400, Some("INVALID_MSG_FORMAT"));
        }
        let problem = send(br#"{"x":{"a/b":1,"a\u002fb":1}}"#).await;
        assert_eq!(pointers(&problem.is_problem(400, Some("INVALID_MSG_FORMAT"))), ["/x/a~1b"]);

        let empty = send(b"{}").await;
        let problem = empty.is_problem(400, Some("MANDATORY_IE_MISSING"));
        assert!(pointers(&problem).iter().all(|pointer| pointer.starts_with('/')), "{problem}");
        assert!(empty.header("server").starts_with(&format!("{nf_type}-")));
    }
}

#[tokio::test]
async fn every_operation_refuses_a_faulty_envelope() {
    let node = node("").await;
    let http = Http::default();
    for (_, method, path) in OPERATIONS {
        let uri = format!("{}{path}", node.api_root());
        let gzip = [JSON, ("content-encoding", "gzip")];
        for headers in [&[][..], &[("content-type", "text/plain")], &gzip] {
            http.send(method, &uri, headers, "{}").await.is_problem(415, None);
        }
        http.send(method, &uri, &[JSON], " ".repeat(128 * 1024 + 1)).await.is_problem(413, None);

        let wrong_method = http.send("GET", &uri, &[], "").await;
        wrong_method.is_problem(405, None);
        assert!(wrong_method.header("allow").contains(method), "{path}");

        let at = async |uri: String| http.send(method, &uri, &[JSON], "{}").await;
        at(uri.replace("/v1/", "/v2/")).await.is_problem(400, Some("INVALID_API"));
        at(format!("{uri}/x/y")).await.is_problem(404, Some("RESOURCE_URI_STRUCTURE_NOT_FOUND"));
        let problem = at(format!("{uri}?x=1")).await.is_problem(400, Some("INVALID_QUERY_PARAM"));
        assert_eq!(pointers(&problem), ["query: x"]);
    }
}

#[tokio::test]
async fn faulty_fields_are_pointed_out() {
    const MISSING: &str = "MANDATORY_IE_MISSING";
    const FORMAT: &str = "INVALID_MSG_FORMAT";
    let node = node("").await;
    let half = json!({ "auts": "00".repeat(14) });
    let named = |name| json!({ "servingNetworkName": name });
    for (changes, cause, expected) in [
        (json!({ "supiOrSuci": null }), MISSING, &["/supiOrSuci"][..]),
        (json!({ "resynchronizationInfo": half }), MISSING, &["/resynchronizationInfo/rand"]),
        (json!({ "supiOrSuci": 1 }), FORMAT, &["/supiOrSuci"]),
        (json!({ "supiOrSuci": "" }), FORMAT, &["/supiOrSuci"]),
        (json!({ "supiOrSuci": "imsi-001010000000001\n" }), FORMAT, &["/supiOrSuci"]),
        (named("4G"), FORMAT, &["/servingNetworkName"]),
        (named("5G:mnc00a.mcc001.3gppnetwork.org"), FORMAT, &["/servingNetworkName"]),
        (named("5G:mnc001.mcc001.3gppnetw0rk.org"), FORMAT, &["/servingNetworkName"]),
        (named("5G:mnc001.mcc001.3gppnetwork.org."), FORMAT, &["/servingNetworkName"]),
        (named("5G:mnc001.mcc001.3gppnetwork.or"), FORMAT, &["/servingNetworkName"]),
        (json!({ "cellCagInfo": ["0000000a", "x"] }), FORMAT, &["/cellCagInfo/1"]),
        (json!({ "cellCagInfo": [] }), FORMAT, &["/cellCagInfo"]),
        (
            json!({ "n5gcInd": "yes", "routingIndicator": "x" }),
            FORMAT,
            &["/n5gcInd", "/routingIndicator"],
        ),
    ] {
        let problem = start_with(node.api_root(), changes, &[]).await.is_problem(400, Some(cause));
        let mut found = pointers(&problem);
        found.sort();
        assert_eq!(found, expected);
    }
}

#[tokio::test]
async fn harmless_variations_are_accepted() {
    let node = node("").await;
    let http = Http::default();
    let deepest: Value = serde_json::from_str(&nested(31)).unwrap();
    let mut body = with(request(), json!({ "fromALaterRelease": deepest })).to_string();
    body += &" ".repeat(128 * 1024 - body.len());
    let media = [("content-type", "Application/JSON; charset=UTF-8")];
    let challenge = http.send("POST", &format!("{}{START}", node.api_root()), &media, body).await;
    let mut run = Run::of(&challenge, node.lab().unwrap());
    run.res_star.make_ascii_uppercase();
    run.succeeds().await;
}

#[tokio::test]
async fn unknown_methods_and_apis() {
    let node = node("server.nf = ['ausf']").await;
    let http = Http::default();
    let root = node.api_root();
    let confirmation = format!("{root}{START}/1/5g-aka-confirmation");
    assert_eq!(http.send("POST", &confirmation, &[], "").await.header("allow"), "PUT, DELETE");
    http.send("BREW", &confirmation, &[], "").await.is_problem(501, None);
    http.send("TRACE", &confirmation, &[], "").await.is_problem(405, None);
    let head = http.send("HEAD", &confirmation, &[], "").await;
    assert_eq!((head.status, head.body.len()), (405, 0));
    for path in ["/", "/naanf-akma/v1/remove-context"] {
        http.json("POST", &format!("{root}{path}"), json!({}))
            .await
            .is_problem(400, Some("INVALID_API"));
    }
    let not_text = format!("{root}/nausf-sorprotection/v1/%ff/ue-sor");
    let answer = http.json("POST", &not_text, json!({})).await;
    assert_eq!(pointers(&answer.is_problem(400, Some("MANDATORY_IE_INCORRECT"))), ["{supi}"]);
}

#[tokio::test]
async fn a_front_changes_nothing_on_the_wire() {
    struct Closing;

    #[async_trait::async_trait]
    impl Layer for Closing {
        async fn before(&self, _: &'static Operation, call: &mut Context) -> Result<(), Problem> {
            let refusal = Problem::congestion("go away").with_header(CONNECTION, "close");
            call.header("x-refuse").map_or(Ok(()), |_| Err(refusal))
        }
    }

    let builder = || Node::builder(config("")).policy(Arc::new(Closing));
    let mut seen = Vec::new();
    for builder in [builder(), builder().front(Front::new(|endpoint| endpoint))] {
        let node = builder.start().await.unwrap();
        let root = node.api_root();
        let answers = [
            start(root).await,
            start_with(root, json!({}), &[("x-refuse", "")]).await,
            Http::default().send("HEAD", &format!("{root}{START}"), &[], "").await,
        ];
        seen.push(answers.map(|answer| {
            let length = answer.headers.get("content-length").map(|it| it.to_str().unwrap());
            assert_eq!(length.unwrap_or("0"), answer.body.len().to_string());
            httpdate::parse_http_date(answer.header("date")).unwrap();
            (answer.status, BTreeSet::from_iter(answer.headers.keys().map(ToString::to_string)))
        }));
    }
    assert_eq!(seen[0], seen[1]);
    assert_eq!(seen[0].each_ref().map(|(status, _)| *status), [201, 503, 405]);
}

#[tokio::test]
async fn a_preface_may_come_in_pieces() {
    const SETTINGS: [u8; 9] = [0, 0, 0, 4, 0, 0, 0, 0, 0];
    let node = node("").await;
    let mut stream = tokio::net::TcpStream::connect(authority(node.api_root())).await.unwrap();
    stream.set_nodelay(true).unwrap();
    for piece in [&b"PR"[..], b"I * HTTP/2.0\r\n\r\nSM\r\n\r\n", &SETTINGS] {
        stream.write_all(piece).await.unwrap();
        tokio::time::sleep(std::time::Duration::from_millis(50)).await;
    }
    let mut frame = [0; 9];
    stream.read_exact(&mut frame).await.unwrap();
    assert_eq!(frame[3..], SETTINGS[3..]);
}

#[tokio::test]
async fn http_1_is_served_on_the_same_port() {
    let node = node("").await;
    let body = request().to_string();
    let mut stream = tokio::net::TcpStream::connect(authority(node.api_root())).await.unwrap();
    let request = format!(
        "POST {START} HTTP/1.1\r\nHost: ausf.example.org\r\nConnection: close\r\n\
         Content-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    );
    stream.write_all(request.as_bytes()).await.unwrap();
    let mut answer = String::new();
    stream.read_to_string(&mut answer).await.unwrap();
    assert!(answer.starts_with("HTTP/1.1 201"), "{answer}");
    assert!(answer.contains(&format!("location: http://ausf.example.org{START}/")), "{answer}");
}
