//! Runs the command.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::common::auth5g;

pub struct Report {
    pub json: Value,
    pub console: String,
}

pub fn inspect(capture: &[u8], arguments: &[&str]) -> Report {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, capture).unwrap();
    inspect_file(file.path(), arguments)
}

pub fn inspect_file(capture: &Path, arguments: &[&str]) -> Report {
    let folder = tempfile::tempdir().unwrap();
    let report = folder.path().join("report.json");
    let mut command = auth5g(&["inspect"]);
    let output =
        command.arg(capture).arg("--report").arg(&report).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Report {
        json: serde_json::from_slice(&fs::read(report).unwrap()).unwrap(),
        console: String::from_utf8(output.stdout).unwrap(),
    }
}

impl Report {
    pub fn list(&self, name: &str) -> &[Value] {
        self.json[name].as_array().unwrap()
    }

    /// Each exchange as its method, path and status, with `?` for what is unknown.
    pub fn lines(&self) -> Vec<String> {
        let word = |value: &Value| match value {
            Value::Null => "?".to_owned(),
            Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        let line = |it: &Value| ["method", "path", "status"].map(|name| word(&it[name])).join(" ");
        self.list("exchanges").iter().map(line).collect()
    }

    /// The faults of one exchange.
    pub fn faults(&self, index: usize) -> Vec<String> {
        let faults = self.json["exchanges"][index]["faults"].as_array().unwrap().iter();
        faults.map(|it| format!("{}: {}", it["of"], it["text"]).replace('"', "")).collect()
    }

    /// Whether it says, with these words, that something could not be read.
    pub fn admits(&self, words: &str) -> bool {
        self.list("limits").iter().any(|limit| limit["text"].as_str().unwrap().contains(words))
    }
}
