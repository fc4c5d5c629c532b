//! Programs that a test starts, and that end with it.

use std::fs;
use std::net::{TcpListener, UdpSocket};
use std::process::{Child, Command, ExitStatus, Stdio};

use tempfile::NamedTempFile;

use super::eventually;

/// The `auth5g` command, deaf to the settings of whoever runs the tests.
pub fn auth5g(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_auth5g"));
    for (name, _) in std::env::vars_os() {
        if name.to_string_lossy().starts_with("AUTH5G_") || name == "RUST_LOG" {
            command.env_remove(name);
        }
    }
    command.args(arguments);
    command
}

/// A loopback port that is free for TCP and UDP, for a program that cannot take port 0. It lies
/// below the range from which the kernel picks, so that no outgoing connection takes it meanwhile.
pub fn free_port() -> u16 {
    let is_free = |port: &u16| {
        let address = ("127.0.0.1", *port);
        TcpListener::bind(address).is_ok() && UdpSocket::bind(address).is_ok()
    };
    std::iter::repeat_with(|| rand::random_range(10_000..30_000)).find(is_free).unwrap()
}

/// A running program. Dropping it is `kill -9`.
pub struct Process {
    child: Child,
    output: NamedTempFile,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let output = NamedTempFile::new().unwrap();
        let copy = || output.as_file().try_clone().unwrap();
        let child = command.stdin(Stdio::null()).stdout(copy()).stderr(copy()).spawn();
        let child = child.unwrap_or_else(|error| {
            panic!("cannot run {:?}: {error}; `make test` installs it", command.get_program())
        });
        Self { child, output }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Its resident memory, on Linux.
    pub fn resident_kib(&self) -> i64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.id())).unwrap();
        status.split_once("VmRSS:").unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
    }

    /// Its standard output and error so far.
    pub fn output(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.output.path()).unwrap()).into_owned()
    }

    /// Waits for a line with `marker`, and returns what follows it there.
    pub async fn says(&mut self, marker: &str) -> String {
        eventually(&format!("a program said {marker:?}"), async || {
            let (ended, output) = (self.child.try_wait().unwrap(), self.output());
            let rest = output.split_once(marker).and_then(|(_, rest)| rest.split_once('\n'));
            assert!(rest.is_some() || ended.is_none(), "it ended without {marker:?}:\n{output}");
            rest.map(|(rest, _)| rest.trim().to_owned())
        })
        .await
    }

    /// Sends a signal such as `TERM`.
    pub fn signal(&self, name: &str) {
        let sent = Command::new("sh").arg("-c").arg(format!("kill -{name} {}", self.id())).status();
        assert!(sent.unwrap().success());
    }

    pub async fn ends(&mut self) -> ExitStatus {
        eventually("a program ended", async || self.child.try_wait().unwrap()).await
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
        if std::thread::panicking() {
            let output = self.output();
            let lines: Vec<_> = output.lines().collect();
            eprintln!("{}", lines[lines.len().saturating_sub(40)..].join("\n"));
        }
    }
}
