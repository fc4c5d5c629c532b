//! The server under test, as a process of its own.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::{Cores, Error, Plan, Subject};
use crate::lab::{self, Lab};
use crate::sbi::ApiRoot;

/// It ends when this is dropped.
pub(super) struct Child {
    process: std::process::Child,
    _folder: TempDir,
}

impl Child {
    pub(super) async fn start(
        plan: &Plan,
        lab: &Lab,
        cores: Cores,
    ) -> Result<(Self, ApiRoot), Error> {
        let folder = tempfile::Builder::new().prefix("auth5g-bench-").tempdir()?;
        let mut command = Command::new(std::env::current_exe()?);
        // Settings that are meant for a real server must not point this one at a real store.
        let names = std::env::vars_os().map(|(name, _)| name);
        for name in names.filter(|name| name.to_string_lossy().starts_with("AUTH5G_")) {
            command.env_remove(name);
        }
        match &plan.subject {
            Subject::Ours(store) => {
                let (file, disk) = (folder.path().join("auth5g.toml"), folder.path().join("state"));
                let disk = format!("file:{}", disk.display());
                std::fs::write(&file, configuration(plan, lab))?;
                command.arg("serve").arg("--config").arg(file);
                command.env("AUTH5G_STORE", if store == "disk" { &disk } else { store })
            }
            _ => command.args(["floor", lab.root().as_str()]),
        };
        let log = folder.path().join("log");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(std::fs::File::create(&log)?);
        let mut this = Self { process: cores.on_server(|| command.spawn())?, _folder: folder };

        let output = this.process.stdout.take().ok_or("the server has no output")?;
        let first_line = tokio::task::spawn_blocking(|| BufReader::new(output).lines().next());
        let line = first_line.await?.transpose()?.unwrap_or_default();
        match line.split_once("serving at ") {
            Some((_, root)) => Ok((this, root.parse()?)),
            None => {
                let said = std::fs::read_to_string(log)?;
                Err(format!("the server did not start:\n{}", said.trim()).into())
            }
        }
    }

    pub(super) fn id(&self) -> u32 {
        self.process.id()
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = (self.process.kill(), self.process.wait());
    }
}

fn configuration(plan: &Plan, lab: &Lab) -> String {
    let file = |name| toml::Value::from(lab.dir().join(name).display().to_string());
    let (udm, af) = (lab.root(), lab::AF_FQDN);
    let mut text = format!(
        "server.listen = '127.0.0.1:0'\naanf.af = [{{ fqdn = '{af}' }}]\npeers.udm = '{udm}'\n"
    );
    if plan.secure {
        let [certificate, key, ca, nrf] = ["nf.pem", "nf.key", "ca.pem", "nrf.pem"].map(file);
        text += &format!(
            "peers.nrf = '{udm}'\noauth2.key = [{{ file = {nrf} }}]\n\
             tls = {{ certificate = {certificate}, key = {key}, ca = {ca}, mutual = true }}\n"
        );
    }
    text
}
