//! The program that `auth5g::service::main` makes of the BSF.

#![cfg(unix)]

use std::io::{BufRead, BufReader};
use std::net::TcpStream;
use std::process::{Command, Stdio};

#[test]
fn it_serves_where_it_is_told_and_ends_in_order() {
    // This test is in `deps`, and `cargo test` has built the program into the folder beside that.
    let this = std::env::current_exe().unwrap();
    let mut command = Command::new(this.parent().unwrap().with_file_name("examples").join("bsf"));
    command.args(["--listen", "127.0.0.1:0"]).env_clear().stdout(Stdio::piped());
    let mut program = command.spawn().unwrap();
    let mut line = String::new();
    BufReader::new(program.stdout.take().unwrap()).read_line(&mut line).unwrap();
    let is_open = TcpStream::connect(line.trim().trim_start_matches("serving at http://")).is_ok();

    Command::new("sh").arg("-c").arg(format!("kill {}", program.id())).status().unwrap();
    assert!(program.wait().unwrap().success());
    assert!(is_open, "{line}");
}
