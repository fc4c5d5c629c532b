//! A server with its driver and its neighbours, ready to be measured.

use std::sync::Arc;

use indicatif::ProgressBar;

use super::drive::{Tally, drive};
use super::process::{Process, Usage};
use super::server::Child;
use super::{Cores, Error, Pace, Plan, Runner, Subject, udm};
use crate::lab::{self, Lab};

/// Connections are opened, and code and allocator warmed, before the clock starts.
const WARM_UP: u64 = 2000;

pub(super) struct Rig {
    pub(super) runner: Arc<Runner>,
    process: Option<Process>,
    /// So that no two runs have the same number.
    begun: u64,
    _child: Option<Child>,
    lab: Lab,
}

impl Rig {
    pub(super) async fn warmed(plan: &Plan, cores: Cores) -> Result<Self, Error> {
        let lab = Lab::start(lab::Options {
            listen: plan.neighbours,
            subscribers: Vec::new(),
            dir: plan.lab_dir.clone(),
            tls: plan.secure,
            front: Some(udm::stand_in(plan.flow)),
            ..lab::Options::default()
        })
        .await?;
        let (root, process, child) = match &plan.subject {
            Subject::Target(root, id) => (root.clone(), id.map(Process::of).transpose()?, None),
            _ => {
                let (child, root) = Child::start(plan, &lab, cores).await?;
                (root, Process::of(child.id()).ok(), Some(child))
            }
        };
        let runner = Runner::prepare(plan, &root, &lab).await?;

        let mut this = Self { runner, process, begun: 0, _child: child, lab };
        let runs = WARM_UP.min(plan.runs.div_ceil(10));
        let warmed = this.drive(runs, Pace::Closed(64), &ProgressBar::hidden()).await;
        if let Some(failure) = warmed.first_failure.filter(|_| warmed.latencies.is_empty()) {
            let udm = this.lab.root();
            return Err(
                format!("no run succeeds: {failure}. Is the target's UDM or NRF {udm}?").into()
            );
        }
        Ok(this)
    }

    pub(super) async fn drive(&mut self, runs: u64, pace: Pace, progress: &ProgressBar) -> Tally {
        self.begun += runs;
        drive(&self.runner, self.begun - runs..self.begun, pace, progress).await
    }

    pub(super) fn usage(&self) -> Option<Usage> {
        self.process?.usage()
    }
}
