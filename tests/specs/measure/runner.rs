//! Gives orders to the program that is made of `runner.rs.in` and the generated code.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use auth5g::codegen::{ApiReport, ModelReport};
use serde_json::Value;

pub struct Runner {
    program: PathBuf,
    process: Child,
    answers: BufReader<ChildStdout>,
    /// The apiRoot of each server that has been started, by its name.
    servers: HashMap<String, String>,
}

impl Runner {
    pub fn start(program: PathBuf) -> Self {
        let (process, answers) = spawn(&program);
        Self { program, process, answers, servers: HashMap::new() }
    }

    /// Reads a value as this model, and writes it again.
    pub fn through_model(&mut self, model: &ModelReport, value: &Value) -> Result<Value, String> {
        let answer = self.ask(&format!("model {}::{} {value}", model.module, model.name));
        serde_json::from_str(&answer).map_err(|_| answer)
    }

    /// The apiRoot of a generated server, whose methods are the generated client of `upstream`.
    pub fn serve(&mut self, api: &ApiReport, is_callback: bool, upstream: &str) -> String {
        if self.process.try_wait().unwrap().is_some() {
            self.restart();
        }
        let routes = if is_callback { "callback_routes" } else { "routes" };
        let name = format!("{}::{routes}", api.module);
        if !self.servers.contains_key(&name) {
            let root = self.ask(&format!("serve {name} {upstream}"));
            self.servers.insert(name.clone(), root);
        }
        self.servers[&name].clone()
    }

    fn ask(&mut self, order: &str) -> String {
        let mut answer = String::new();
        let sent = writeln!(self.process.stdin.as_mut().unwrap(), "{order}");
        if sent.is_err() || self.answers.read_line(&mut answer).unwrap() == 0 {
            self.restart();
            return "the program crashed".to_owned();
        }
        answer.trim_end().to_owned()
    }

    fn restart(&mut self) {
        self.process.wait().unwrap();
        (self.process, self.answers) = spawn(&self.program);
        self.servers.clear();
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        // This closes the program's input first, at which it ends.
        self.process.wait().unwrap();
    }
}

fn spawn(program: &Path) -> (Child, BufReader<ChildStdout>) {
    let mut command = Command::new(program);
    let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let answers = BufReader::new(process.stdout.take().unwrap());
    (process, answers)
}
