//! The server under test, as a process of its own.

use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use super::cores::Cores;
use super::error::BenchError;
use super::plan::{Plan, Subject};
use crate::lab::{self, Lab};
use crate::sbi::ApiRoot;

/// Our server or the floor. It is killed, and its files are removed, when this is dropped.
pub(super) struct Server {
    process: Child,
    _folder: TempDir,
}

impl Server {
    /// Starts the process on the server's core, and waits until it says where it serves.
    pub(super) async fn start(
        plan: &Plan,
        lab: &Lab,
        cores: Cores,
    ) -> Result<(Self, ApiRoot), BenchError> {
        let folder = tempfile::Builder::new().prefix("auth5g-bench-").tempdir()?;
        let log = folder.path().join("log");
        let mut command = command(plan, lab, folder.path())?;
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(std::fs::File::create(&log)?);
        let spawn = || command.spawn();
        let process =
            if plan.has_two_threads { cores.on_both(spawn) } else { cores.on_server(spawn) };
        let mut server = Self { process: process?, _folder: folder };

        let line = server.first_line().await?;
        let Some((_, root)) = line.split_once("serving at ") else {
            let log = std::fs::read_to_string(log)?.trim().to_owned();
            return Err(BenchError::ServerDidNotStart { log });
        };
        let root = root.parse().map_err(BenchError::ServerRoot)?;
        Ok((server, root))
    }

    pub(super) fn id(&self) -> u32 {
        self.process.id()
    }

    /// The first line of its output, which is empty if it ends without one.
    async fn first_line(&mut self) -> Result<String, BenchError> {
        let output = self.process.stdout.take().ok_or(BenchError::NoServerOutput)?;
        let line = tokio::task::spawn_blocking(|| BufReader::new(output).lines().next()).await?;
        Ok(line.transpose()?.unwrap_or_default())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // Either call fails only if the process has already gone.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// The command that runs this same program as the plan's subject, with its files in `folder`.
fn command(plan: &Plan, lab: &Lab, folder: &Path) -> io::Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    // Settings that are meant for a real server must not point this one at a real store.
    for (name, _) in std::env::vars_os() {
        if name.to_string_lossy().starts_with("AUTH5G_") {
            command.env_remove(name);
        }
    }
    let Subject::Ours(store) = &plan.subject else {
        command.args(["floor", lab.root().as_str()]);
        return Ok(command);
    };

    let file = folder.join("auth5g.toml");
    std::fs::write(&file, configuration(plan, lab))?;
    command.arg("serve").arg("--config").arg(file);
    if store == "disk" {
        // The witness of the folder's mark must go when the folder does.
        command.env("XDG_STATE_HOME", folder);
        command.env("AUTH5G_STORE", format!("file:{}", folder.join("state").display()));
    } else {
        command.env("AUTH5G_STORE", store);
    }
    Ok(command)
}

fn configuration(plan: &Plan, lab: &Lab) -> String {
    let udm = lab.root();
    let af = lab::AF_FQDN;
    let mut text = format!(
        "server.listen = '127.0.0.1:0'\naanf.af = [{{ fqdn = '{af}' }}]\npeers.udm = '{udm}'\n"
    );
    if plan.secure {
        let [certificate, key, ca, nrf] = ["nf.pem", "nf.key", "ca.pem", "nrf.pem"]
            .map(|name| toml::Value::from(lab.dir().join(name).display().to_string()));
        text += &format!(
            "peers.nrf = '{udm}'\noauth2.key = [{{ file = {nrf} }}]\n\
             tls = {{ certificate = {certificate}, key = {key}, ca = {ca}, mutual = true }}\n"
        );
    }
    text
}
