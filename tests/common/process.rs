//! Programs that a test starts, and that end with it.

use std::fs;
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Mutex;

use tempfile::NamedTempFile;
use tokio::net::TcpSocket;

use super::eventually;

/// The `auth5g` command, deaf to the settings of whoever runs the tests.
pub fn auth5g(arguments: &[&str]) -> Command {
    build_of_auth5g(env!("CARGO_BIN_EXE_auth5g"), arguments)
}

/// The same for another build.
pub fn build_of_auth5g(program: &str, arguments: &[&str]) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        if name.to_string_lossy().starts_with("AUTH5G_") || name == "RUST_LOG" {
            command.env_remove(name);
        }
    }
    command.args(arguments).env("XDG_STATE_HOME", env!("CARGO_TARGET_TMPDIR"));
    command
}

/// A loopback port that is free for TCP and UDP, for a program that cannot take port 0 or that
/// must come back at the same address. The next port is free too, for the lab's second AAA server.
///
/// No other test gets either port until this process ends, even while nothing listens there. Ports
/// are handed out in blocks of three, and a socket on the first of a block marks it as taken, which
/// test runs in other processes see as well. All lie below the range from which the kernel picks,
/// so no outgoing connection takes one.
pub fn free_port() -> u16 {
    static MARKERS: Mutex<Vec<UdpSocket>> = Mutex::new(Vec::new());

    loop {
        let first = 3 * rand::random_range(3_400..10_000);
        let Ok(marker) = UdpSocket::bind((Ipv4Addr::LOCALHOST, first)) else { continue };
        if is_free(first + 1) && is_free(first + 2) {
            MARKERS.lock().unwrap().push(marker);
            return first + 1;
        }
    }
}

/// The TCP probe does not listen. A program that another thread is just starting holds a copy of
/// each of our sockets until its `exec`, and a copy that listened would keep the port in use.
fn is_free(port: u16) -> bool {
    let address = SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    let tcp = TcpSocket::new_v4().unwrap();
    tcp.set_reuseaddr(true).unwrap();
    tcp.bind(address).is_ok() && UdpSocket::bind(address).is_ok()
}

/// A running program. Dropping it is `kill -9`.
pub struct Process {
    child: Child,
    output: NamedTempFile,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        Self::start_reading(command, Stdio::null())
    }

    pub fn start_reading(command: &mut Command, input: Stdio) -> Self {
        let output = NamedTempFile::new().unwrap();
        let copy = || output.as_file().try_clone().unwrap();
        let child = command.stdin(input).stdout(copy()).stderr(copy()).spawn();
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
            let ended = self.child.try_wait().unwrap();
            let output = self.output();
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
