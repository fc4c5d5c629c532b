//! Flows that promise nothing, beside those that are audited: other methods, subscribers and
//! servers that fail, and callers that give up.

use std::time::Duration;

use auth5g::generated::common_data::Snssai;
use auth5g::generated::naf_authentication::NotifyType;
use auth5g::lab::{Aaa, Demand, Error};
use futures::future::join_all;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use tokio::time::{sleep, timeout};

use crate::site::Core;

const WORKERS: u64 = 8;

/// It never returns.
pub async fn make(core: &Core<'_>, seed: u64) {
    let worker = async |number| {
        let mut random = StdRng::seed_from_u64(seed * WORKERS + number);
        loop {
            // The patience is too short for some flows, which are then cancelled half-way.
            let patience = Duration::from_millis(2u64.pow(random.random_range(0..12)));
            let _ = timeout(patience, any_flow(core, &mut random)).await;
            sleep(Duration::from_millis(100)).await;
        }
    };
    join_all((0..WORKERS).map(worker)).await;
}

async fn any_flow(core: &Core<'_>, random: &mut StdRng) -> Result<(), Error> {
    let Core { amf, site, .. } = core;
    let gpsi = format!("msisdn-1555030{:04}", random.random_range(0..100));
    let slice = |user| amf.authenticate_slice(&gpsi, Snssai::new(1), (user, Aaa::PASSWORD), false);
    match random.random_range(0..20) {
        kind @ 0..10 => {
            let number =
                if kind < 8 { random.random_range(1..=4) } else { random.random_range(101..=109) };
            let mut ue = site.lab.ue(&format!("imsi-00101{number:010}"))?;
            if kind == 0 {
                ue.sqn = 1 << 30;
            }
            amf.authenticate(&mut ue).await?;
        }
        10..13 => {
            slice("alice").await?;
            let aaa = site.lab.aaa()[0];
            aaa.demand(core.radius(), Demand::Revocation, &gpsi, &Snssai::new(1)).await?;
        }
        13 => slice("unknown").await?,
        14 => slice("silent").await?,
        15 => {
            amf.authenticate_uav(&gpsi, "lab-silent", |_| {}).await?;
        }
        _ => core.notify(&core.authorise(&gpsi).await?, NotifyType::Revoke).await?,
    }
    Ok(())
}
