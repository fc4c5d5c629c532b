//! The command under a system that does not play along: its log, its limits and its threads.

use std::io::{BufRead, BufReader, PipeReader, PipeWriter, Write};
use std::process::{Command, Stdio};

use futures::StreamExt;
use serde_json::Value;
use tokio::process::Child;
use tokio::time::timeout;

use crate::support::*;

/// `auth5g serve` in lab mode, with both of its outputs on one pipe.
struct Piped {
    child: Child,
    root: String,
    admin: String,
}

impl Piped {
    async fn start(output: PipeWriter) -> Self {
        let listen = format!("127.0.0.1:{}", free_port());
        let admin = format!("127.0.0.1:{}", free_port());
        let mut command = auth5g(&["serve", "--store", "memory:", "--log-format", "json"]);
        // At this level no line is left out for coming too fast.
        command.args(["--listen", &listen, "--admin", &admin, "--log-level", "debug"]);
        command.stdin(Stdio::null()).stdout(output.try_clone().unwrap()).stderr(output);
        let child = tokio::process::Command::from(command).kill_on_drop(true).spawn().unwrap();
        let ready = format!("http://{admin}/readyz");
        eventually("it was ready", async || {
            Http::default()
                .try_send("GET", &ready, &[], "")
                .await
                .ok()
                .filter(|it| it.status == 200)
        })
        .await;
        Self { child, root: format!("http://{listen}"), admin: format!("http://{admin}") }
    }

    /// Sends requests that are refused, each with a long line in the log.
    async fn refuses(&self, requests: usize) {
        let http = Http::default();
        let uri = format!("{}{START}?{}", self.root, "q".repeat(300));
        let refused = async |_| assert_eq!(http.send("POST", &uri, &[], "").await.status, 400);
        let all = futures::stream::iter(0..requests).for_each_concurrent(32, refused);
        timeout(PATIENCE, all).await.expect("the service stood still");
    }

    async fn lost_lines(&self) -> Option<u64> {
        let page = Http::default().send("GET", &format!("{}/metrics", self.admin), &[], "").await;
        let text = String::from_utf8(page.body.into()).unwrap();
        text.lines()
            .find_map(|line| line.strip_prefix("auth5g_log_lines_lost_total ")?.parse().ok())
    }

    async fn terminate(&mut self) -> Option<i32> {
        let kill = format!("kill -TERM {}", self.child.id().unwrap());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        timeout(PATIENCE, self.child.wait()).await.unwrap().unwrap().code()
    }
}

/// A pipe that takes nothing more until it is read.
fn full_pipe() -> (PipeReader, PipeWriter) {
    let (reader, writer) = std::io::pipe().unwrap();
    let mut filler = writer.try_clone().unwrap();
    std::thread::spawn(move || {
        let _ = filler.write_all(&[b'\n'; 256 * 1024]);
    });
    (reader, writer)
}

#[tokio::test]
async fn a_closed_log_costs_only_its_lines() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut server = Piped::start(writer).await;
    server.refuses(10).await;
    eventually("the lines were counted", async || server.lost_lines().await.filter(|n| *n >= 10))
        .await;
    assert_eq!(server.terminate().await, Some(0));
}

#[tokio::test]
async fn a_reader_that_never_reads_holds_up_neither_the_start_nor_the_end() {
    let (_reader, writer) = full_pipe();
    let mut server = Piped::start(writer).await;
    server.refuses(10).await;
    assert_eq!(server.terminate().await, Some(0));
}

#[tokio::test]
async fn after_a_stall_every_line_is_either_written_or_reported_lost() {
    const REQUESTS: usize = 3000;
    let (reader, writer) = full_pipe();
    let mut server = Piped::start(writer).await;
    server.refuses(REQUESTS).await;
    let lost = server.lost_lines().await.unwrap();

    let (reported, report) = tokio::sync::oneshot::channel();
    let reading = tokio::task::spawn_blocking(move || {
        let mut reported = Some(reported);
        // The filler and standard output may cut into a line, so the lines are searched as text.
        let lines = BufReader::new(reader).lines().map(Result::unwrap).inspect(|line| {
            if let Some(reported) = reported.take_if(|_| line.contains("of the log were lost")) {
                reported.send(line.clone()).unwrap();
            }
        });
        lines.collect::<Vec<_>>()
    });
    let report = timeout(PATIENCE, report).await.unwrap().unwrap();
    assert_eq!(serde_json::from_str::<Value>(&report).unwrap()["lines"], lost);
    assert_eq!(server.terminate().await, Some(0));
    let lines = reading.await.unwrap();
    let written = lines.concat().matches("request_refused").count();
    assert_eq!(written + lost as usize, REQUESTS);
}

#[tokio::test]
async fn the_limit_on_open_files_is_raised_or_else_named() {
    for (hard, warnings) in [(1000, 0), (300, 1)] {
        let script = format!("ulimit -Sn 256 && ulimit -Hn {hard} && exec \"$0\" \"$@\"");
        let mut command = Command::new("sh");
        command.env_clear().args(["-c", &script, env!("CARGO_BIN_EXE_auth5g")]);
        command.args(["serve", "--store", "memory:", "--listen", "127.0.0.1:0"]);
        let mut process = Process::start(&mut command);
        process.says("auth5g is serving at").await;

        let limits = std::fs::read_to_string(format!("/proc/{}/limits", process.id())).unwrap();
        let soft = limits.split_once("Max open files").unwrap().1.split_whitespace().next();
        assert_eq!(soft.unwrap(), hard.to_string());
        assert_eq!(process.output().matches("too few open files").count(), warnings);
    }
}

/// Reading a FIFO that nobody writes blocks the thread that starts the node.
#[tokio::test]
async fn a_blocked_thread_yields_to_a_second_signal_or_the_deadline() {
    let folder = tempfile::tempdir().unwrap();
    let fifo = folder.path().join("subscribers.csv");
    assert!(Command::new("mkfifo").arg(&fifo).status().unwrap().success());
    let blocked = async |grace| {
        let mut command = auth5g(&["serve", "--store", "memory:", "--listen", "127.0.0.1:0"]);
        command.arg("--subscribers").arg(&fifo).env("AUTH5G_LIMITS__GRACE", grace);
        let mut process = Process::start(&mut command);
        // This opens once the process has, which then waits for something to read.
        let path = fifo.clone();
        let open = move || std::fs::File::options().write(true).open(path).unwrap();
        let silent = tokio::task::spawn_blocking(open).await.unwrap();
        process.signal("TERM");
        process.says("shutting down").await;
        (process, silent)
    };

    let (mut process, silent) = blocked("1h").await;
    process.signal("TERM");
    assert_eq!(process.ends().await.code(), Some(1));
    drop(silent);

    let (mut process, _silent) = blocked("10ms").await;
    assert_eq!(process.ends().await.code(), Some(1));
    assert!(process.output().contains("shutting down has taken too long"));
}

/// A copy of the list for each USS would take over 500 MB.
#[tokio::test]
async fn memory_grows_in_proportion_to_the_list_of_usss() {
    let udm = DeadPort::new();
    let uss = |n| format!("[[nef.uss]]\naddress = 'u{n}.example.org'\nurl = '{}/{n}'\n", udm.root);
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all((0..3000).map(uss).collect::<String>().as_bytes()).unwrap();
    let arguments = ["--udm", &udm.root, "--config", file.path().to_str().unwrap()];
    let (process, _) = serve(&arguments, &[]).await;
    assert!(process.resident_kib() < 250_000, "{} kB", process.resident_kib());
}
