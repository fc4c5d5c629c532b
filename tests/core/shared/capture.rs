//! The exchanges in a capture, as `auth5g inspect` finds them.

use std::collections::BTreeMap;
use std::net::SocketAddrV4;
use std::path::Path;

use serde_json::Value;

use crate::common::auth5g;

#[derive(Clone)]
pub struct Message {
    pub headers: BTreeMap<String, String>,
    pub body: Vec<u8>,
}

impl Message {
    /// Reads a message of the JSON report, and adds the pseudo-header that stands beside it there.
    fn new(shown: &Value, name: &str, value: String) -> Self {
        let fields: Vec<(String, String)> =
            serde_json::from_value(shown["headers"].clone()).unwrap();
        let headers = fields.into_iter().chain([(name.to_owned(), value)]).collect();
        Self { headers, body: shown["body"].as_str().unwrap().into() }
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_default()
    }
}

pub struct Exchange {
    pub server: SocketAddrV4,
    pub request: Message,
    pub reply: Message,
}

pub fn exchanges(path: &Path) -> Vec<Exchange> {
    let file = tempfile::Builder::new().suffix(".json").tempfile().unwrap();
    let mut command = auth5g(&["inspect", "--show-keys", "--report"]);
    assert!(command.arg(file.path()).arg(path).output().unwrap().status.success());
    let report: Value = serde_json::from_slice(&std::fs::read(&file).unwrap()).unwrap();
    let all = report["exchanges"].as_array().unwrap().iter();
    let exchange = |it: &Value| Exchange {
        server: it["server"].as_str().unwrap().parse().unwrap(),
        request: Message::new(&it["request"], ":path", it["path"].as_str().unwrap().to_owned()),
        reply: Message::new(&it["response"], ":status", it["status"].to_string()),
    };
    all.filter(|it| !it["status"].is_null()).map(exchange).collect()
}
