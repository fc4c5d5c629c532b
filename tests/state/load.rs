//! Every kind of write at once, while something goes wrong, and an audit of what was acknowledged.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::time::Duration;

use auth5g::lab::{Error, Ue};
use auth5g::store::Counter;
use futures::future::join_all;
use tokio::time::sleep;

use crate::common::eventually;
use crate::facts::{COUNTERS, Fact, Held, acknowledged, settled};
use crate::site::Core;

pub struct Ledger {
    facts: Vec<Fact>,
    audited: usize,
    /// A UE whose counters are asked for by several consumers at once.
    contended: Held,
    /// A UE that authenticates again and again.
    renewed: (Ue, Held),
}

/// What the fault sees of the load.
#[derive(Default)]
pub struct Load {
    stopped: Cell<bool>,
    /// By kind of write.
    acknowledged: [Cell<u32>; 6],
    failed: Cell<u32>,
}

impl Load {
    /// Waits until one more write of every kind has been acknowledged, and then for a random time.
    pub async fn goes_on(&self) {
        for (count, before) in self.acknowledged.iter().zip(self.acknowledged.clone()) {
            eventually("a write was acknowledged", async || (*count > before).then_some(())).await;
        }
        sleep(Duration::from_micros(rand::random_range(0..50_000))).await;
    }

    pub fn failures(&self) -> u32 {
        self.failed.get()
    }

    pub async fn fails(&self) {
        let before = self.failed.get();
        eventually("a write failed", async || (self.failed.get() > before).then_some(())).await
    }

    async fn repeat(&self, kind: usize, mut write: impl AsyncFnMut() -> Result<(), Error>) {
        while !self.stopped.get() {
            match acknowledged(write().await) {
                Some(()) => self.acknowledged[kind].update(|count| count + 1),
                None => {
                    self.failed.update(|count| count + 1);
                    sleep(Duration::from_millis(50)).await;
                }
            }
        }
    }
}

impl Ledger {
    pub async fn open(core: &Core<'_>) -> Self {
        let contended = settled(async || core.new_key().await).await;
        let mut ue = core.site.ue();
        let held = settled(async || core.authenticate(&mut ue).await).await;
        Self { facts: Vec::new(), audited: 0, contended, renewed: (ue, held) }
    }

    /// Keeps writing until `fault` returns, and lets the requests under way end as they may.
    pub async fn under_load(&mut self, core: &Core<'_>, fault: impl AsyncFnOnce(&Load)) {
        let load = Load::default();
        let facts = RefCell::new(&mut self.facts);
        let note = |fact| facts.borrow_mut().push(fact);

        let contended = &self.contended;
        let given = RefCell::new([const { BTreeSet::new() }; 2]);
        let count = async |counter: Counter| {
            let counted = core.count(&contended.supi, counter).await?;
            assert!(counted.is_under(&contended.k_ausf));
            let unused = counted.value > contended.last[counter as usize]
                && given.borrow_mut()[counter as usize].insert(counted.value);
            assert!(unused, "{counter:?} {} was given twice", counted.value);
            Ok(())
        };
        let counters = [COUNTERS; 2].concat().into_iter();

        let (ue, held) = &mut self.renewed;
        let renew = async || {
            let run = core.begin(ue).await?;
            held.in_doubt.push(run.k_ausf.clone());
            core.confirm(&run).await?;
            *held = Held::new(ue, run.k_ausf);
            held.accept(&core.count(&held.supi, Counter::Sor).await?);
            Ok(())
        };

        tokio::join!(
            load.repeat(0, async || core.new_key().await.map(Fact::Key).map(note)),
            load.repeat(1, async || core.new_deregistration().await.map(note)),
            load.repeat(2, async || core.new_slice().await.map(Fact::Slice).map(note)),
            load.repeat(3, async || core.new_uav().await.map(Fact::Uav).map(note)),
            load.repeat(4, renew),
            join_all(counters.map(|counter| {
                let count = &count;
                load.repeat(5, async move || count(counter).await)
            })),
            async {
                fault(&load).await;
                load.stopped.set(true);
            },
        );
        for (last, given) in self.contended.last.iter_mut().zip(given.into_inner()) {
            *last = given.last().copied().unwrap_or(*last);
        }
    }

    /// Checks what has been acknowledged since the last audit.
    pub async fn audit(&mut self, core: &Core<'_>) {
        core.check_key(&mut self.contended).await;
        core.check_key(&mut self.renewed.1).await;
        core.check_all(&mut self.facts[self.audited..]).await;
        self.audited = self.facts.len();
    }

    pub async fn audit_all(mut self, core: &Core<'_>) {
        self.audited = 0;
        self.audit(core).await;
        println!("{} facts held, and counts up to {:?}", self.facts.len(), self.contended.last);
    }
}
