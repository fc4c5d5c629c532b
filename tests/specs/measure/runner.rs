//! Generates some APIs into a crate around `runner.rs.in`, compiles that, and gives it orders.

use std::collections::HashMap;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Instant;

use auth5g::codegen::{ApiReport, Generator, Report};
use serde_json::Value;

use crate::root;

pub struct Runner {
    pub report: Report,
    program: PathBuf,
    process: Child,
    answers: BufReader<ChildStdout>,
    /// The apiRoot of each server that has been started, by its name.
    servers: HashMap<String, String>,
}

impl Runner {
    pub fn build(work: &Path, name: &str, specs: &Path, apis: &[&str]) -> Self {
        let folder = work.join(name);
        let start = Instant::now();
        let generator = apis.iter().fold(Generator::new(specs), |all, api| all.api(*api));
        let report = generator
            .generate(folder.join("src/generated"))
            .unwrap_or_else(|error| panic!("{error}"));
        println!("{} APIs are generated after {:.0?}.", apis.len(), start.elapsed());

        let package = format!("measure-{name}");
        update(&folder.join("Cargo.toml"), &manifest(&package));
        update(
            &folder.join("src/main.rs"),
            &(include_str!("runner.rs.in").to_owned() + &lists(&report)),
        );
        fs::copy(root().join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
        // Our own target folder has most of the dependencies built already.
        let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--offline", "--target-dir"]).arg(target).current_dir(&folder);
        assert!(cargo.status().unwrap().success(), "{} does not compile", folder.display());
        println!("They are compiled after {:.0?}.", start.elapsed());

        let program = target.join("debug").join(package);
        let (process, answers) = spawn(&program);
        Self { report, program, process, answers, servers: HashMap::new() }
    }

    /// Reads a value as the model with this index in the report, and writes it again.
    pub fn through_model(&mut self, index: usize, value: &Value) -> Result<Value, String> {
        let answer = self.ask(&format!("model {index} {value}"));
        serde_json::from_str(&answer).map_err(|_| answer)
    }

    /// The apiRoot of a generated server, whose methods are the generated client of `upstream`.
    pub fn serve(&mut self, api: &ApiReport, is_callback: bool, upstream: &str) -> String {
        if self.process.try_wait().unwrap().is_some() {
            self.restart();
        }
        let name = server_name(api, is_callback);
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

/// Leaves a file alone if it has this text already, so that cargo does not compile again.
fn update(file: &Path, text: &str) {
    if fs::read_to_string(file).ok().as_deref() != Some(text) {
        fs::write(file, text).unwrap();
    }
}

fn manifest(package: &str) -> String {
    let auth5g = root();
    format!(
        r#"
        [workspace]

        [package]
        name = "{package}"
        edition = "2024"

        [dependencies]
        auth5g = {{ path = {auth5g:?}, default-features = false }}
        serde_json = "1"
        tokio = "1"

        [profile.dev]
        debug = false
        incremental = false
        "#
    )
}

fn server_name(api: &ApiReport, is_callback: bool) -> String {
    format!("{}::{}", api.module, if is_callback { "callback_routes" } else { "routes" })
}

/// The two lists that `runner.rs.in` expects.
fn lists(report: &Report) -> String {
    let mut code = "\nstatic MODELS: &[RoundTrip] = &[\n".to_owned();
    for model in &report.models {
        code += &format!("    round_trip::<generated::{}::{}>,\n", model.module, model.name);
    }
    code += "];\n\nstatic SERVERS: &[(&str, Relay)] = &[\n";
    for api in &report.apis {
        let sides = [(false, &api.operations, "Client"), (true, &api.callbacks, "CallbackClient")];
        for (is_callback, operations, client) in sides {
            if !operations.is_empty() {
                let routes = server_name(api, is_callback);
                let client = format!("generated::{}::{client}(client)", api.module);
                code += &format!(
                    "    ({routes:?}, |client| generated::{routes}(Arc::new({client}))),\n"
                );
            }
        }
    }
    code + "];\n"
}
