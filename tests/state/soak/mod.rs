//! Mixed flows under one fault after another, chosen by a seed.
//!
//! Nothing that was acknowledged is lost, service comes back after each fault, and the server does
//! not panic. The long soak also holds it to five seconds for that, and to flat memory.

mod noise;
mod wire;

use std::process::Command;
use std::time::{Duration, Instant};

use rand::SeedableRng;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::time::sleep;

use self::wire::{Condition, Wire, address_of};
use crate::common::{Act, Peer, free_port};
use crate::load::{Ledger, Load};
use crate::redis_server::RedisServer;
use crate::site::{Server, Site};

const LONG: Duration = Duration::from_secs(600);
const RECOVERY: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug)]
enum Fault {
    Silent(Neighbour),
    Cut(Neighbour),
    /// It answers 503 with `Retry-After`.
    Overloaded(Neighbour),
    /// The server's process is stopped.
    Paused,
    /// Consumers connect, begin to speak, and neither go on nor read.
    Stragglers,
    DiskFull,
    RedisFrozen,
    RedisKilled,
}

#[derive(Clone, Copy, Debug)]
enum Neighbour {
    Udm,
    Aanf,
    Amf,
    Uss,
}

const NEIGHBOURS: [Neighbour; 4] =
    [Neighbour::Udm, Neighbour::Aanf, Neighbour::Amf, Neighbour::Uss];

struct Rig {
    wires: [Wire; 4],
    overloaded: Peer,
    redis: Option<RedisServer>,
    server: Server,
}

impl Rig {
    async fn start(site: &Site, redis: Option<RedisServer>) -> Self {
        let listen = format!("127.0.0.1:{}", free_port());
        let own_root = format!("http://{listen}").parse().unwrap();
        let lab = site.lab.root();
        let wires = [
            Wire::to(lab).await,
            Wire::to(&own_root).await,
            Wire::to(lab).await,
            Wire::to(lab).await,
        ];
        let [udm, aanf, _, uss] = wires.each_ref().map(|wire| &wire.root);
        let toml = format!(
            "server.listen = '{listen}'
            peers = {{ udm = '{udm}', aanf = '{aanf}', timeout = '2s' }}
            nssaaf.tries = 2
            nef.uss = [{{ address = 'uss.example.org', url = '{uss}', uav_id_prefixes = ['lab-'] }}]"
        );
        let store = redis.as_ref().map_or_else(|| site.disk(), RedisServer::url);
        let mut command = site.command(&toml);
        // What the allocator keeps for later grows for minutes, and would pass for a leak or hide one.
        command.envs([("MIMALLOC_PURGE_DELAY", "0"), ("MIMALLOC_ALLOW_THP", "0")]);
        let process = crate::common::Process::start(command.args(["--store", &store]));
        let overloaded = Peer::always(Act::status(503).header("retry-after", "1")).await;
        Self { wires, overloaded, redis, server: Server::ready(process).await }
    }

    fn faults(&self) -> Vec<Fault> {
        let mut faults = vec![Fault::Paused, Fault::Stragglers];
        for neighbour in NEIGHBOURS {
            faults.extend([Fault::Silent, Fault::Cut, Fault::Overloaded].map(|it| it(neighbour)));
        }
        match self.redis {
            Some(_) => faults.extend([Fault::RedisFrozen, Fault::RedisKilled].repeat(2)),
            None => faults.extend([Fault::DiskFull; 2]),
        }
        faults
    }

    /// Returns when the fault has ended.
    async fn suffer(&mut self, fault: Fault, duration: Duration) {
        let on_wire = async |neighbour: Neighbour, condition| {
            self.wires[neighbour as usize].set(condition);
            sleep(duration).await;
            self.wires[neighbour as usize].set(Condition::Sound);
        };
        match fault {
            Fault::Silent(neighbour) => on_wire(neighbour, Condition::Silent).await,
            Fault::Cut(neighbour) => on_wire(neighbour, Condition::Cut).await,
            Fault::Overloaded(neighbour) => {
                on_wire(neighbour, Condition::Diverted(address_of(&self.overloaded.root))).await;
                self.overloaded.take();
            }
            Fault::Paused => {
                self.server.process.signal("STOP");
                sleep(duration).await;
                self.server.process.signal("CONT");
            }
            Fault::Stragglers => {
                let mut connections = Vec::new();
                for _ in 0..100 {
                    let mut stream =
                        TcpStream::connect(address_of(self.server.root.as_str())).await.unwrap();
                    stream.write_all(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0").await.unwrap();
                    connections.push(stream);
                }
                sleep(duration).await;
            }
            Fault::DiskFull => {
                self.limit_file_size("1");
                sleep(duration).await;
                self.limit_file_size("unlimited");
            }
            Fault::RedisFrozen => {
                let redis = self.redis.as_ref().unwrap();
                redis.signal("STOP");
                sleep(duration).await;
                redis.signal("CONT");
            }
            Fault::RedisKilled => {
                let redis = self.redis.as_mut().unwrap();
                redis.kill();
                sleep(duration).await;
                redis.revive().await;
            }
        }
    }

    fn limit_file_size(&self, limit: &str) {
        let pid = self.server.process.id().to_string();
        let limited =
            Command::new("prlimit").args(["--pid", &pid, &format!("--fsize={limit}:")]).status();
        assert!(limited.unwrap().success());
    }
}

/// What one fault has cost.
struct Episode {
    fault: Fault,
    recovery: Duration,
    resident_kib: i64,
}

/// Injects faults of this duration until `is_enough` says so.
async fn soak(
    redis: Option<RedisServer>,
    duration: Duration,
    is_enough: impl Fn(&[Episode]) -> bool,
) -> Vec<Episode> {
    let seed = std::env::var("SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut random = StdRng::seed_from_u64(seed + u64::from(redis.is_some()));
    let site = Site::new().await;
    let mut rig = Rig::start(&site, redis).await;
    let mut core = site.reach(&[&rig.server]);
    core.amf.callbacks = Some(rig.wires[Neighbour::Amf as usize].root.parse().unwrap());

    let mut first_ledger = None;
    let mut episodes = Vec::new();
    let mut faults = Vec::new();
    while !is_enough(&episodes) {
        if faults.is_empty() {
            faults = rig.faults();
            faults.shuffle(&mut random);
        }
        let fault = faults.pop().unwrap();
        let mut recovery = Duration::ZERO;
        let mut ledger = Ledger::open(&core).await;
        let inject = async |load: &Load| {
            load.goes_on().await;
            rig.suffer(fault, duration).await;
            let ended = Instant::now();
            load.goes_on().await;
            recovery = ended.elapsed();
        };
        tokio::select! {
            () = ledger.under_load(&core, inject) => {}
            () = noise::make(&core, seed + episodes.len() as u64) => {}
        }
        ledger.audit(&core).await;
        first_ledger.get_or_insert(ledger);

        let resident_kib = rig.server.process.resident_kib();
        println!("seed {seed}: {fault:?}: back after {recovery:.1?}, {resident_kib} KiB");
        episodes.push(Episode { fault, recovery, resident_kib });
    }
    first_ledger.unwrap().audit_all(&core).await;
    assert!(!rig.server.process.output().contains("panicked"));
    rig.server.stop().await;
    episodes
}

async fn short_soak(redis: Option<RedisServer>) {
    soak(redis, Duration::from_millis(700), |episodes| episodes.len() == 6).await;
}

async fn long_soak(redis: Option<RedisServer>) {
    let started = Instant::now();
    let episodes = soak(redis, Duration::from_secs(4), |_| started.elapsed() >= LONG).await;
    for Episode { fault, recovery, .. } in &episodes {
        assert!(*recovery < RECOVERY, "service was back {recovery:?} after {fault:?}");
    }
    let resident: Vec<_> = episodes.iter().map(|episode| episode.resident_kib).collect();
    let (first_half, second_half) = resident.split_at(resident.len() / 2);
    let peak = |half: &[i64]| *half.iter().max().unwrap();
    assert!(peak(second_half) < peak(first_half) * 11 / 10, "memory grew: {resident:?}");
}

#[tokio::test]
async fn short_on_disk() {
    short_soak(None).await;
}

#[tokio::test]
async fn short_on_redis() {
    short_soak(Some(RedisServer::start().await)).await;
}

#[tokio::test]
#[ignore = "takes ten minutes: make soak"]
async fn long_on_disk() {
    long_soak(None).await;
}

#[tokio::test]
#[ignore = "takes ten minutes: make soak"]
async fn long_on_redis() {
    long_soak(Some(RedisServer::start().await)).await;
}
