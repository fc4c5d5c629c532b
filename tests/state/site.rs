//! The lab's neighbours, which outlive every process under test, and the way to those processes.

use std::cell::Cell;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use async_trait::async_trait;
use auth5g::Node;
use auth5g::lab::{Amf, Lab, Method, Options, Subscriber, Ue};
use auth5g::sbi::{ApiRoot, Client, Context, Incoming, Outgoing, Problem, Transport};
use tempfile::TempDir;

use crate::common::{Http, Process, auth5g, eventually, free_port};

pub struct Site {
    pub lab: Lab,
    scratch: TempDir,
    numbers: Cell<u32>,
}

impl Site {
    pub async fn new() -> Self {
        let lab = Lab::start(Options::default()).await.unwrap();
        Self { lab, scratch: TempDir::new().unwrap(), numbers: Cell::new(1000) }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// The folder of [`Self::disk`].
    pub fn folder(&self) -> PathBuf {
        self.path("store")
    }

    pub fn disk(&self) -> String {
        format!("file:{}", self.folder().display())
    }

    fn number(&self) -> u32 {
        self.numbers.replace(self.numbers.get() + 1)
    }

    /// A new subscriber of 5G-AKA, with AKMA.
    pub fn ue(&self) -> Ue {
        let supi = format!("imsi-00101{:010}", self.number());
        let mut subscriber = Subscriber::new(supi, Method::FiveGAka);
        subscriber.akma = true;
        self.lab.udm().add(subscriber.clone());
        Ue::new(subscriber)
    }

    /// A GPSI that the UDM does not know, so that only a stored context leads to its AMF.
    pub fn gpsi(&self) -> String {
        format!("msisdn-1555020{:06}", self.number())
    }

    /// The lab's configuration, with the keys of `toml` set in it.
    pub fn config(&self, toml: &str) -> String {
        let ours = format!(
            "server = {{ listen = '127.0.0.1:0', admin = '127.0.0.1:0' }}
            peers = {{ udm = '{}', timeout = '30s' }}
            nssaaf = {{ listen = '127.0.0.1:0', tries = 30 }}",
            self.lab.root()
        );
        let mut config = toml::Table::new();
        for layer in [&self.lab.configuration(), &ours, toml] {
            for (name, keys) in layer.parse::<toml::Table>().unwrap() {
                let section = config.entry(name).or_insert(toml::Table::new().into());
                section.as_table_mut().unwrap().extend(keys.as_table().unwrap().clone());
            }
        }
        config.to_string()
    }

    /// `auth5g serve`, with no store named. Every second is `$OTHER_RELEASE`, if that is set.
    pub fn command(&self, toml: &str) -> Command {
        let number = self.number();
        let file = self.path(&format!("{number}.toml"));
        std::fs::write(&file, self.config(toml)).unwrap();
        let arguments = ["serve", "--config", file.to_str().unwrap()];
        match std::env::var("OTHER_RELEASE") {
            Ok(program) if number % 2 == 1 => crate::common::build_of_auth5g(&program, &arguments),
            _ => auth5g(&arguments),
        }
    }

    pub fn launch(&self, store: &str, toml: &str) -> Process {
        Process::start(self.command(toml).args(["--store", store]))
    }

    pub async fn serve(&self, store: &str, toml: &str) -> Server {
        Server::ready(self.launch(store, toml)).await
    }

    /// Runs a command such as `store check` on a store. Returns its status and its output.
    pub async fn run(&self, arguments: &[&str], store: &str, toml: &str) -> (i32, String) {
        let file = self.path(&format!("{}.toml", self.number()));
        std::fs::write(&file, self.config(toml)).unwrap();
        let mut command = auth5g(arguments);
        let mut process = Process::start(command.args(["--store", store, "--config"]).arg(file));
        (process.ends().await.code().unwrap(), process.output())
    }

    /// The output of a command that must succeed.
    pub async fn does(&self, arguments: &[&str], store: &str, toml: &str) -> String {
        let (status, output) = self.run(arguments, store, toml).await;
        assert_eq!(status, 0, "{output}");
        output
    }

    /// Asserts that a command fails for this reason.
    pub async fn refuses(&self, arguments: &[&str], store: &str, toml: &str, reason: &str) {
        let (status, output) = self.run(arguments, store, toml).await;
        assert!(status == 1 && output.contains(reason), "not {reason:?}: {output}");
    }

    /// What a process says that must refuse to start.
    pub async fn refusal(&self, store: &str, toml: &str) -> String {
        let mut process = self.launch(store, toml);
        let error = process.says("error:").await;
        assert_eq!(process.ends().await.code(), Some(1));
        assert!(!process.output().contains("is serving"));
        error
    }

    /// Sends each request to the next of these, whatever its link says, as a load balancer may.
    pub fn reach(&self, servers: &[&Server]) -> Core<'_> {
        self.balance(servers.iter().map(|server| (server.root.clone(), server.radius)).collect())
    }

    pub fn reach_node(&self, node: &Node) -> Core<'_> {
        self.balance(vec![(node.api_root().clone(), node.radius_address().unwrap())])
    }

    fn balance(&self, servers: Vec<(ApiRoot, SocketAddr)>) -> Core<'_> {
        let target = |(root, radius): (ApiRoot, _)| Target {
            client: Client::new(root.clone(), "AMF"),
            root,
            radius,
        };
        let targets = servers.into_iter().map(target).collect();
        let balancer = Arc::new(Balancer { targets, turn: AtomicUsize::new(0) });
        let mut amf = Amf::new(Client::over(balancer.clone()));
        amf.callbacks = Some(self.lab.root().clone());
        Core { site: self, amf, balancer }
    }
}

/// A line of configuration with which a replica has the same instance ids at each start.
pub fn at_fixed_address() -> String {
    format!("\nserver.listen = '127.0.0.1:{}'", free_port())
}

/// `auth5g serve`. Dropping it is `kill -9`.
pub struct Server {
    pub process: Process,
    pub root: ApiRoot,
    admin: String,
    radius: SocketAddr,
}

impl Server {
    pub async fn ready(mut process: Process) -> Self {
        let root = process.says("auth5g is serving at").await.parse().unwrap();
        let admin = process.says("metrics and health are at").await;
        let radius = process.says("CoA requests go to").await.parse().unwrap();
        Self { process, root, admin, radius }
    }

    pub async fn stop(mut self) {
        self.process.signal("TERM");
        assert!(self.process.ends().await.success());
    }

    pub async fn turns_ready(&self, ready: bool) {
        let http = Http::default();
        let uri = format!("{}/readyz", self.admin);
        eventually(&format!("readiness was {ready}"), async || {
            let status = http.send("GET", &uri, &[], "").await.status;
            (status == if ready { 200 } else { 503 }).then_some(())
        })
        .await
    }

    /// The NF instance ids that it announced.
    pub fn instance_ids(&self) -> Vec<String> {
        let output = self.process.output();
        let announced = output.lines().filter(|line| line.contains("serving"));
        let id = |line: &str| Some(line.split_once("instance_id=\"")?.1.get(..36)?.to_owned());
        let ids: Vec<_> = announced.filter_map(id).collect();
        assert_eq!(ids.len(), 4, "{output}");
        ids
    }
}

/// The four functions, as their consumers see them.
pub struct Core<'a> {
    pub site: &'a Site,
    pub amf: Amf,
    balancer: Arc<Balancer>,
}

impl Core<'_> {
    pub fn client(&self) -> Client {
        self.amf.client.clone()
    }

    /// Where the next Disconnect-Request or CoA-Request goes.
    pub fn radius(&self) -> SocketAddr {
        self.balancer.next().radius
    }
}

struct Balancer {
    targets: Vec<Target>,
    turn: AtomicUsize,
}

struct Target {
    root: ApiRoot,
    client: Client,
    radius: SocketAddr,
}

impl Balancer {
    fn next(&self) -> &Target {
        &self.targets[self.turn.fetch_add(1, Ordering::Relaxed) % self.targets.len()]
    }
}

#[async_trait]
impl Transport for Balancer {
    async fn send(&self, request: Outgoing, context: &Context) -> Result<Incoming, Problem> {
        let Target { root, client, .. } = self.next();
        let link = context.uri().map(|uri| uri.parse::<http::Uri>().unwrap());
        let uri = format!("{root}{}", link.as_ref().map_or(&*request.path, http::Uri::path));
        client.transport().send(request, &Context::default().at(uri)).await
    }
}
