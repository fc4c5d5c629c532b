//! Serves three generated APIs, of which nothing is implemented, and prints their apiRoot.

mod generated {
    include!(concat!(env!("OUT_DIR"), "/generated/mod.rs"));
}

use std::sync::Arc;

use auth5g::sbi::Server;
use generated::{nbsf_management, nnssf_ns_selection, nudsf_timer};
use tokio::net::TcpListener;

struct Nothing;

impl nbsf_management::NbsfManagement for Nothing {}
impl nnssf_ns_selection::NnssfNsSelection for Nothing {}
impl nudsf_timer::NudsfTimer for Nothing {}

#[tokio::main]
async fn main() -> std::io::Result<()> {
    let router = nbsf_management::routes(Arc::new(Nothing))
        .merge(nnssf_ns_selection::routes(Arc::new(Nothing)))
        .merge(nudsf_timer::routes(Arc::new(Nothing)));
    let socket = TcpListener::bind("127.0.0.1:0").await?;
    println!("http://{}", socket.local_addr()?);
    Server::new(router).serve(socket, std::future::pending()).await;
    Ok(())
}
