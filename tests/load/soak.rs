//! Ten minutes of mixed flows on the disk store, with peers that fail, fall silent and vanish.

use std::cell::Cell;
use std::net::SocketAddr;
use std::time::Duration;

use auth5g::generated::common_data::Snssai;
use auth5g::generated::naf_authentication::NotifyType;
use auth5g::generated::nausf_sor_protection::{self as sor, SorInfo, SorProtection};
use auth5g::lab::{Aaa, Amf, Error, Lab, Method, Options, Subscriber};
use auth5g::sbi::Context;
use futures::future::join_all;
use tokio::time::{sleep, timeout};

use crate::common::{Process, amf, auth5g, free_port};

/// In each, the neighbours serve for a while and then are gone for a while.
const CYCLES: usize = 20;
const UP: Duration = Duration::from_secs(27);
const DOWN: Duration = Duration::from_secs(3);

const UES: usize = 300;
const WORKERS: usize = 64;

fn supi(number: usize) -> String {
    format!("imsi-00101{:010}", 1000 + number)
}

fn subscribers() -> Vec<Subscriber> {
    let subscriber = |number| {
        let method = [Method::FiveGAka, Method::EapAkaPrime, Method::EapTls][number % 3];
        let mut subscriber = Subscriber::new(supi(number), method);
        subscriber.akma = number % 2 == 0;
        subscriber
    };
    (0..UES).map(subscriber).chain(Subscriber::built_in()).collect()
}

async fn any_flow(lab: &Lab, amf: &Amf) -> Result<(), Error> {
    let number = rand::random_range(0..UES);
    let mut ue = lab.ue(&supi(number))?;
    let gpsi = format!("msisdn-1555030{number:04}");
    let slice = |user| amf.authenticate_slice(&gpsi, Snssai::new(1), (user, Aaa::PASSWORD), false);
    match rand::random_range(0..200) {
        0..80 => amf.authenticate(&mut ue).await.map(drop),
        80..90 => {
            ue.sqn = 1 << 30;
            amf.authenticate(&mut ue).await.map(drop)
        }
        // The caller gives up half-way.
        90..105 => {
            let patience = Duration::from_micros(rand::random_range(0..10_000));
            timeout(patience, amf.authenticate(&mut ue)).await.map_err(|_| Error::Rejected)??;
            Ok(())
        }
        105..114 => {
            let failing = format!("imsi-001010000000{}", rand::random_range(101..=109));
            amf.authenticate(&mut lab.ue(&failing)?).await.map(drop)
        }
        114..140 => {
            let ausf = sor::Client(amf.client.clone());
            let context = Context::default();
            ausf.protect_sor(&supi(number), SorInfo::new(true), &context).await?;
            Ok(())
        }
        140..168 => slice("alice").await,
        168..172 => slice("unknown").await,
        172 => slice("silent").await,
        173 => amf.authenticate_uav(&gpsi, "lab-silent", |_| {}).await.map(drop),
        _ => {
            amf.authenticate_uav(&gpsi, "lab-0001", |_| {}).await?;
            lab.uss().notify(amf.client.clone(), &gpsi, NotifyType::Revoke).await
        }
    }
}

#[tokio::test]
#[ignore = "takes ten minutes: make soak"]
async fn soak() {
    let folder = tempfile::tempdir().unwrap();
    let mut options = Options::default();
    let address = || SocketAddr::from(([127, 0, 0, 1], free_port()));
    (options.listen, options.radius) = (address(), address());
    (options.subscribers, options.dir) = (subscribers(), Some(folder.path().join("lab")));

    let file = folder.path().join("auth5g.toml");
    std::fs::write(&file, Lab::start(options.clone()).await.unwrap().configuration()).unwrap();
    let store = format!("file:{}", folder.path().join("state").display());
    let mut command = auth5g(&["serve", "--listen", "127.0.0.1:0", "--admin", "127.0.0.1:0"]);
    // What the allocator keeps for later grows for ten minutes, which would pass for a leak or hide one.
    command.envs([("MIMALLOC_PURGE_DELAY", "0"), ("MIMALLOC_ALLOW_THP", "0")]);
    let mut server = Process::start(command.args(["--store", &store, "--config"]).arg(file));
    let mut amf = amf(&server.says("is serving at").await.parse().unwrap());

    let mut resident = Vec::new();
    for cycle in 1..=CYCLES {
        let lab = Lab::start(options.clone()).await.unwrap();
        amf.callbacks = Some(lab.root().clone());
        let counts = [Cell::new(0), Cell::new(0)];
        let work = async |lab: &Lab, time| {
            let worker = async || loop {
                counts[usize::from(any_flow(lab, &amf).await.is_ok())].update(|count| count + 1);
                sleep(Duration::from_millis(10)).await;
            };
            let _: Result<Vec<()>, _> =
                timeout(time, join_all((0..WORKERS).map(|_| worker()))).await;
        };
        work(&lab, UP).await;
        drop(lab);
        // UEs from a lab that the server does not know of.
        let mut elsewhere = Options::default();
        elsewhere.subscribers = subscribers();
        work(&Lab::start(elsewhere).await.unwrap(), DOWN).await;

        resident.push(server.resident_kib());
        let [failed, succeeded] = counts.map(Cell::into_inner);
        println!("{cycle}: {succeeded} succeeded, {failed} failed, {} KiB", resident[cycle - 1]);
        assert!(succeeded > 0, "service did not resume");
    }

    assert!(!server.output().contains("panicked"));
    let peak = |cycles: &[i64]| *cycles.iter().max().unwrap();
    let (first_half, second_half) = resident.split_at(CYCLES / 2);
    assert!(peak(second_half) < peak(first_half) * 11 / 10, "memory grew: {resident:?}");
    server.signal("TERM");
    assert!(server.ends().await.success());
}
