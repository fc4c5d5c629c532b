//! Our server as someone else's would be tested: on its own, with TLS and tokens, behind a saboteur.

use std::sync::Arc;

use auth5g::Node;
use auth5g::lab::{self, Lab};
use auth5g::sbi::{Router, Server};
use tempfile::TempDir;
use tokio::net::TcpListener;

use crate::common::{config, free_port};
use crate::head_start::HeadStart;
use crate::saboteur::{Fault, Saboteur};
use crate::{Run, conform};

#[derive(Default)]
pub struct Target {
    pub faults: Vec<Fault>,
}

impl Target {
    pub async fn test(self, arguments: &[&str]) -> Run {
        // A lab like the one that the command will start makes the certificates, and says what
        // the target has to be told.
        let dir = TempDir::new().unwrap();
        let mut options = lab::Options::default();
        options.dir = Some(dir.path().to_owned());
        let lab = loop {
            options.listen.set_port(free_port());
            options.radius.set_port(free_port());
            if let Ok(lab) = Lab::start(options.clone()).await {
                break lab;
            }
        };
        let lab_root = lab.root().to_string();
        let neighbours = lab.configuration();
        drop(lab);

        let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let relay_root = format!("http://{}", socket.local_addr().unwrap());
        let saboteur = Saboteur::new(self.faults, &lab_root, &relay_root);
        let relay = Server::new(Router::new()).with_front(saboteur.relay());
        tokio::spawn(relay.serve(socket, std::future::pending()));

        let dir = dir.path().to_str().unwrap();
        let neighbours = neighbours.replace(&lab_root, &relay_root);
        // Three cases wait for the target to give up on a silent neighbour, so it cannot be as
        // patient as other nodes. It waits ten seconds, over HTTP and over RADIUS.
        let neighbours = neighbours.replace("[peers]", "[peers]\ntimeout = '10s'");
        let toml = saboteur.configure(format!(
            "network = {{ slices = ['1', '1-0000ab', '2'], nsis = ['1'] }}
            tls = {{ certificate = '{dir}/nf.pem', key = '{dir}/nf.key', ca = '{dir}/ca.pem', mutual = true }}
            oauth2.key = [{{ file = '{dir}/nrf.pem' }}]
            oauth2.issuers = ['a0000000-0000-4000-8000-0000000000f0']
            {neighbours}
            [aanf]
            roaming_networks = []
            [ausf]
            serving_networks = ['001-01']
            restoration.enabled = true
            [nssaaf]
            listen = '127.0.0.1:0'
            tries = 10
            "
        ));
        let store = Arc::new(HeadStart::new(saboteur.clone()));
        let node = Node::builder(config(&toml)).store(store).front(saboteur.front());
        let node = node.start().await.unwrap();

        let flags = format!(
            "--target {} --target-radius {} --listen {} --radius {} --barred 999-99 --mutual --tokens --slow",
            node.api_root(),
            node.radius_address().unwrap(),
            options.listen,
            options.radius,
        );
        conform(&[&Vec::from_iter(flags.split(' '))[..], &["--dir", dir], arguments].concat()).await
    }
}
