//! The product as it is built from an official release. `make test-upgrade` runs these.

use std::process::Command;

use auth5g::Node;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::{Outcome, root};

#[test]
#[ignore = "needs a build with AUTH5G_SPECS"]
fn it_conforms_to_the_files_that_it_was_built_from() {
    let specs = root().join(std::env::var_os("AUTH5G_SPECS").expect("AUTH5G_SPECS"));
    let mut command = Command::new(env!("CARGO_BIN_EXE_auth5g"));
    let outcome = Outcome::of(command.args(["conform", "--specs"]).arg(specs));
    assert_eq!(outcome.status, Some(0), "{}{}", outcome.stdout, outcome.stderr);
}

/// Built from `specs/`, which leaves ProSe out, the answer would be 404.
#[tokio::test]
#[ignore = "needs a build with AUTH5G_SPECS"]
async fn an_operation_that_is_new_to_it_answers_501() {
    let config = "server.listen = '127.0.0.1:0'\nstore.url = 'memory:'".parse().unwrap();
    let node = Node::start(config).await.unwrap();
    let address = node.api_root().as_str().trim_start_matches("http://");
    let request = format!(
        "DELETE /nausf-auth/v1/prose-authentications/1/prose-auth HTTP/1.1\r\n\
         Host: {address}\r\nConnection: close\r\n\r\n"
    );

    let mut stream = TcpStream::connect(address).await.unwrap();
    let mut response = String::new();
    stream.write_all(request.as_bytes()).await.unwrap();
    stream.read_to_string(&mut response).await.unwrap();
    assert!(response.starts_with("HTTP/1.1 501 "), "{response}");
    assert!(response.contains("application/problem+json"), "{response}");
}
