//! Redis servers on loopback, each with a folder of its own.

use std::path::Path;
use std::process::Command;

use redis::aio::MultiplexedConnection;
use redis::{FromRedisValue, InfoDict};
use tempfile::TempDir;

use crate::common::{Process, eventually, free_port};

/// With the settings that `docs/redis.md` asks for.
const SETTINGS: &str = "--bind 127.0.0.1 --appendonly yes --appendfsync always \
    --repl-diskless-sync-delay 0";

pub const REDIS: &str = "redis-server";
pub const VALKEY: &str = "valkey-server";

pub struct RedisServer {
    program: &'static str,
    process: Option<Process>,
    folder: TempDir,
    pub port: u16,
    pub settings: String,
}

impl RedisServer {
    pub async fn start() -> Self {
        Self::with("").await
    }

    pub async fn with(settings: &str) -> Self {
        Self::of(REDIS, settings).await
    }

    pub async fn of(program: &'static str, settings: &str) -> Self {
        let mut server = Self { program, ..Self::stopped(settings) };
        server.revive().await;
        server
    }

    pub fn stopped(settings: &str) -> Self {
        let folder = TempDir::new().unwrap();
        Self {
            program: REDIS,
            process: None,
            folder,
            port: free_port(),
            settings: settings.to_owned(),
        }
    }

    /// A sentinel that watches `primary` under the name `main`, and needs no other to agree.
    pub async fn sentinel_of(primary: &Self, password: &str) -> Self {
        let mut server = Self { program: primary.program, ..Self::stopped("") };
        let settings = format!(
            "bind 127.0.0.1\nport {}\nrequirepass {password}\n\
            sentinel monitor main 127.0.0.1 {} 1\n\
            sentinel down-after-milliseconds main 1000\n\
            sentinel failover-timeout main 5000\n",
            server.port, primary.port
        );
        std::fs::write(server.folder().join("sentinel.conf"), settings).unwrap();
        let mut command = Command::new(server.program);
        command.current_dir(&server.folder).args(["sentinel.conf", "--sentinel"]);
        server.process.insert(Process::start(&mut command)).says("+slave").await;
        server
    }

    pub async fn replica(&self) -> Self {
        let replica = Self::of(self.program, &format!("--replicaof 127.0.0.1 {}", self.port)).await;
        replica.catches_up_with(self).await;
        replica
    }

    pub fn kill(&mut self) {
        self.process = None;
    }

    /// Starts it on its port and folder, after killing it if it runs.
    pub async fn revive(&mut self) {
        self.kill();
        let settings = format!("{SETTINGS} --port {} {}", self.port, self.settings);
        let mut command = Command::new(self.program);
        command.current_dir(&self.folder).args(["--save", ""]).args(settings.split_whitespace());
        self.process.insert(Process::start(&mut command)).says("Ready to accept").await;
    }

    pub fn signal(&self, name: &str) {
        self.process.as_ref().unwrap().signal(name);
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn url(&self) -> String {
        format!("redis://127.0.0.1:{}", self.port)
    }

    pub async fn connection(&self) -> MultiplexedConnection {
        let patient = redis::AsyncConnectionConfig::new()
            .set_connection_timeout(None)
            .set_response_timeout(None);
        let client = redis::Client::open(self.url()).unwrap();
        client.get_multiplexed_async_connection_with_config(&patient).await.unwrap()
    }

    pub async fn ask<T: FromRedisValue>(&self, command: &str) -> T {
        let words: Vec<_> = command.split(' ').collect();
        redis::Cmd::new().arg(words).query_async(&mut self.connection().await).await.unwrap()
    }

    pub async fn tell(&self, command: &str) {
        self.ask(command).await
    }

    pub async fn info<T: FromRedisValue>(&self, field: &str) -> T {
        self.ask::<InfoDict>("INFO").await.get(field).unwrap()
    }

    /// Waits until this replica has all that its primary has written so far.
    pub async fn catches_up_with(&self, primary: &Self) {
        eventually("the replica was linked", async || {
            let info = self.ask::<InfoDict>("INFO").await;
            info.get("master_link_status").filter(|status: &String| status == "up")
        })
        .await;
        let written: u64 = primary.info("master_repl_offset").await;
        eventually("the replica caught up", async || {
            (self.info::<u64>("slave_repl_offset").await >= written).then_some(())
        })
        .await
    }
}

/// Three primaries, and any nodes added later.
pub struct Cluster {
    program: &'static str,
    pub nodes: Vec<RedisServer>,
    /// The client port and bus port of the first node.
    contact: String,
}

impl Cluster {
    pub async fn start() -> Self {
        Self::of(REDIS).await
    }

    pub async fn of(program: &'static str) -> Self {
        let mut cluster = Self { program, nodes: Vec::new(), contact: String::new() };
        for slots in ["0 5460", "5461 10922", "10923 16383"] {
            cluster.add().await.tell(&format!("CLUSTER ADDSLOTSRANGE {slots}")).await;
        }
        cluster.settles().await;
        cluster
    }

    pub async fn add(&mut self) -> &RedisServer {
        let bus = free_port();
        let settings = format!("--cluster-enabled yes --cluster-port {bus}");
        let node = RedisServer::of(self.program, &settings).await;
        if self.nodes.is_empty() {
            self.contact = format!("{} {bus}", node.port)
        } else {
            node.tell(&format!("CLUSTER MEET 127.0.0.1 {}", self.contact)).await
        }
        self.nodes.push(node);
        self.nodes.last().unwrap()
    }

    pub async fn settles(&self) {
        for node in &self.nodes {
            eventually("the cluster was whole", async || {
                let (info, nodes): (String, String) =
                    (node.ask("CLUSTER INFO").await, node.ask("CLUSTER NODES").await);
                let known = nodes.lines().filter(|line| !line.contains("handshake")).count();
                (info.contains("cluster_state:ok") && known == self.nodes.len()).then_some(())
            })
            .await
        }
    }

    pub fn url(&self) -> String {
        self.nodes.iter().map(RedisServer::url).collect::<Vec<_>>().join(",")
    }
}
