//! `conform --api`, against a small producer that is written here by hand, and against our server.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::{Arc, Mutex};

use auth5g::sbi::{Front, Router, Server};
use bytes::Bytes;
use http::request::Parts;
use http::{Request, Response};
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use serde_json::{Value, json};
use tokio::net::TcpListener;

use crate::common::{self, free_port};
use crate::{Run, conform, listed};

const FILE: &str = "
openapi: 3.0.0
servers: [{ url: '{apiRoot}/nthings/v1' }]
paths:
  /things:
    post:
      operationId: Create
      requestBody: { content: { application/json: { schema: { $ref: '#/components/schemas/Thing' } } } }
      responses: { '201': { $ref: '#/components/responses/Thing' } }
    get:
      operationId: Search
      parameters: [{ name: colour, in: query, required: true, schema: { type: string } }]
      responses: { '204': { description: None } }
    delete: { operationId: Clear, responses: { '204': { description: Done } } }
  /things/{id}:
    parameters: [{ name: id, in: path, required: true, schema: { type: string } }]
    get: { operationId: Read, responses: { '200': { $ref: '#/components/responses/Thing' } } }
    delete: { operationId: Delete, responses: { '204': { description: Done } } }
components:
  responses:
    Thing: { content: { application/json: { schema: { $ref: '#/components/schemas/Thing' } } } }
  schemas:
    Thing:
      type: object
      required: [id, size]
      properties:
        id: { type: string, readOnly: true }
        size: { type: integer, minimum: 1 }
        note: { type: string }
";

/// A producer of that API, which breaks the rule of one case.
struct Things {
    fault: &'static str,
    /// Where its `Location` points.
    authority: String,
    stored: Mutex<BTreeMap<String, Value>>,
}

type Answer = Response<Full<Bytes>>;

impl Things {
    async fn start(fault: &'static str) -> (Arc<Self>, String) {
        let stored = Mutex::new(BTreeMap::from([("old".to_owned(), Value::Null)]));
        let authority = format!("127.0.0.1:{}", free_port());
        let things = Arc::new(Self { fault, authority, stored });
        let serving = things.clone();
        let front = Front::new(|_| {
            tower::service_fn(move |request: Request<Incoming>| {
                let things = serving.clone();
                async move {
                    let (head, body) = request.into_parts();
                    let body = body.collect().await.unwrap().to_bytes();
                    Ok::<_, Infallible>(things.answer(&head, str::from_utf8(&body).unwrap()))
                }
            })
        });
        let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let root = format!("http://{}", socket.local_addr().unwrap());
        let server = Server::new(Router::new()).with_front(front);
        tokio::spawn(server.serve(socket, std::future::pending()));
        (things, root)
    }

    fn keeps(&self, case: &str) -> bool {
        self.fault != case
    }

    fn answer(&self, head: &Parts, body: &str) -> Answer {
        let segments: Vec<_> = head.uri.path().split('/').skip(2).collect();
        let has_query = head.uri.query().is_some();
        if segments[0] != "v1" && self.keeps("api.unknown-version") {
            return self.problem(400);
        }
        if has_query && !head.method.is_safe() && self.keeps("api.unknown-query") {
            return self.problem(400);
        }
        match (head.method.as_str(), &segments[1..]) {
            ("POST", ["things"]) => self.create(head, body),
            ("GET", ["things"]) if !has_query && self.keeps("api.missing-query") => {
                self.problem(400)
            }
            ("GET", ["things"]) => reply(204, "", &Value::Null),
            ("GET", ["things", id]) => match self.stored.lock().unwrap().get(*id) {
                Some(thing) => reply(200, "application/json", thing),
                None => self.problem(if self.keeps("api.deleted") { 404 } else { 500 }),
            },
            ("DELETE", ["things", id]) => match self.stored.lock().unwrap().remove(*id) {
                Some(_) => reply(204, "", &Value::Null),
                None => self.problem(404),
            },
            (_, ["things"] | ["things", _]) => {
                let mut answer = self.problem(405);
                if self.keeps("api.wrong-method") {
                    answer.headers_mut().insert("allow", "GET, DELETE".parse().unwrap());
                }
                answer
            }
            _ => self.problem(if self.keeps("api.unknown-resource") { 404 } else { 500 }),
        }
    }

    fn create(&self, head: &Parts, body: &str) -> Answer {
        let thing: Value = serde_json::from_str(body).unwrap_or(json!({ "size": 1, "cut": true }));
        let size = &thing["size"];
        let rules = [
            ("api.media-type", 415, head.headers["content-type"] != "application/json"),
            ("api.too-large", 413, body.len() > 16_000_000),
            ("api.not-json", 400, thing["cut"] == true),
            ("api.repeated-name", 400, body.matches(r#""size""#).count() > 1),
            ("api.too-deep", 400, body.matches('{').count() > 32),
            ("api.missing-member", 400, size.is_null()),
            ("api.wrong-type", 400, size.is_string()),
            ("api.out-of-range", 400, size.as_i64().is_some_and(|size| size < 1)),
            ("api.optional-member", 400, thing["note"].is_number()),
        ];
        if let Some((_, status, _)) = rules.iter().find(|rule| rule.2 && self.keeps(rule.0)) {
            return self.problem(*status);
        }
        if !self.keeps("api.unknown-member") && body.contains("vendorSpecific") {
            return self.problem(400);
        }

        let id = rand::random::<u64>().to_string();
        let size = if self.keeps("message.schema") { 1 } else { 0 };
        let thing = json!({ "id": id, "size": size });
        let mut answer = reply(201, "application/json", &thing);
        if self.keeps("api.sound-request") {
            let location = format!("http://{}/nthings/v1/things/{id}", self.authority);
            answer.headers_mut().insert("location", location.parse().unwrap());
        }
        self.stored.lock().unwrap().insert(id, thing);
        answer
    }

    fn problem(&self, status: u16) -> Answer {
        let is_right = self.keeps("message.media-type");
        let media = if is_right { "application/problem+json" } else { "application/json" };
        let cause = self.keeps("api.invalid-params").then_some("INVALID_MSG_FORMAT");
        reply(status, media, &json!({ "status": status, "cause": cause }))
    }
}

fn reply(status: u16, media: &str, json: &Value) -> Answer {
    let head = Response::builder().status(status);
    if json.is_null() {
        return head.body(Full::default()).unwrap();
    }
    head.header("content-type", media).body(json.to_string().into()).unwrap()
}

async fn test(root: &str, arguments: &[&str]) -> Run {
    let specs = tempfile::tempdir().unwrap();
    std::fs::write(specs.path().join("things.yaml"), FILE).unwrap();
    let specs = specs.path().to_str().unwrap();
    conform(&[&["--target", root, "--specs", specs, "--api", "things.yaml"], arguments].concat())
        .await
}

fn cases() -> Vec<String> {
    listed(&["--api", "things.yaml", "--target", "http://127.0.0.1:1"])
}

/// Nothing listens where its links point, so they were not followed.
#[tokio::test]
async fn a_sound_producer_passes_and_is_left_as_it_was() {
    let (things, root) = Things::start("").await;
    let run = test(&root, &[]).await.ended_with(0);
    assert_eq!(run.ids("passed"), cases());
    assert_eq!(Vec::from_iter(things.stored.lock().unwrap().keys()), ["old"]);

    let said = run.said();
    assert!(said.find("creates, changes and deletes").unwrap() < said.find("passed").unwrap());
    assert!(said.contains("Clear is left out: it would delete what was there before"));
}

#[tokio::test]
async fn each_fault_fails_its_own_case_and_no_other() {
    for case in cases() {
        let (_things, root) = Things::start(case.clone().leak()).await;
        let skip: &[_] = if case == "api.too-large" { &[] } else { &["--skip", "api.too-large"] };
        let run = test(&root, skip).await.ended_with(1);
        assert_eq!(run.ids("failed"), [case], "{}", run.said());
        assert_eq!(run.findings().len(), 1, "{}", run.said());
    }
}

#[tokio::test]
async fn mistakes_in_names_are_status_2() {
    let mistakes =
        [("--operation", "Crate"), ("--skip-operation", "Crate"), ("--value", "color=red")];
    for (flag, value) in mistakes {
        let said = test("http://127.0.0.1:1", &[flag, value]).await.ended_with(2).said();
        assert!(said.contains(&format!("\"{}", &value[..5])), "{said}");
    }
}

#[tokio::test]
async fn our_own_server_passes_if_it_knows_the_subscriber() {
    let node = common::node("").await;
    let root = node.api_root().to_string();
    let flags = ["--target", &root, "--api", "TS29509_Nausf_UEAuthentication.yaml"];
    let flags = [&flags[..], &["--skip", "api.too-large"]].concat();
    let run = conform(&flags).await.ended_with(3);
    assert!(run.said().contains("no sound request succeeds"), "{}", run.said());

    let known = [&flags[..], &["--value", "supiOrSuci=imsi-001010000000001"]].concat();
    let run = conform(&known).await.ended_with(0);
    assert_eq!(run.case("api.out-of-range"), "passed: ");
}

#[tokio::test]
async fn a_generated_server_names_its_patch_formats() {
    let lab = auth5g::lab::Lab::start(Default::default()).await.unwrap();
    let root = lab.root().to_string();
    let api = ["--target", &root, "--api", "TS29510_Nnrf_NFManagement.yaml"];
    let only = ["--operation", "PATCH /nf-instances/{nfInstanceID}", "--case", "api.media-type"];
    let run = conform(&[api, only].concat()).await.ended_with(0);
    assert!(run.report("json").contains("accept-patch: application/json-patch+json"));
}
