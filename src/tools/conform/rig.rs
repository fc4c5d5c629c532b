//! The target with the lab around it, which all cases share.

use std::cell::RefCell;
use std::collections::HashMap;

use super::error::SetupError;
use super::need::Need;
use super::own_server;
use super::plan::{Plan, Target};
use super::release::Release;
use super::stop::Step;
use crate::Node;
use crate::config::Nf;
use crate::lab::{self, Lab, Subscriber, Trace};
use crate::sbi::{Pool, Tls};

pub(super) struct Rig {
    pub(super) plan: Plan,
    pub(super) target: Target,
    pub(super) lab: Lab,
    /// The messages of the current trial: ours, and those that the neighbours were sent.
    pub(super) trace: Trace,
    pub(super) release: Release,
    /// The subscribers that a target with a UDM of its own is said to know.
    pub(super) subscribers: Vec<Subscriber>,
    /// The connections to the target.
    pub(super) pool: Pool,
    probe_results: RefCell<HashMap<Need, Step>>,
    own_server: Option<Node>,
}

impl Rig {
    /// Starts the neighbours, and our own server if the plan names no target.
    pub(super) async fn start(plan: Plan, neighbours: lab::Options) -> Result<Self, SetupError> {
        let release = Release::load(plan.specs.as_deref())?;

        let trace = Trace::default();
        let subscribers = neighbours.subscribers.clone();
        let lab = Lab::start(lab::Options { trace: Some(trace.clone()), ..neighbours }).await?;

        let (mut target, own_server) = match &plan.target {
            Some(target) => (target.clone(), None),
            None => {
                let (target, node) = own_server::start(&plan, &lab).await?;
                (target, Some(node))
            }
        };
        let lab_files = lab.pki.files("consumer");
        target.tls.identity = target.tls.identity.or(lab_files.identity);
        target.tls.ca = target.tls.ca.or(lab_files.ca);
        let pool = Pool::new(Some(Tls::load(target.tls.clone())?));

        let probe_results = RefCell::default();
        Ok(Self { plan, target, lab, trace, release, subscribers, pool, probe_results, own_server })
    }

    /// What the output and the reports call the target.
    pub(super) fn target_name(&self) -> String {
        match self.own_server {
            Some(_) => format!("auth5g {}, in this process", env!("CARGO_PKG_VERSION")),
            None => self.target.root.to_string(),
        }
    }

    /// The functions that are to be tested, each once and in a fixed order.
    pub(super) fn planned_functions(&self) -> impl Iterator<Item = Nf> {
        Nf::ALL.into_iter().filter(|nf| self.plan.functions.contains(nf))
    }

    /// Whether an earlier probe has found the need to be met.
    pub(super) fn meets(&self, need: Need) -> bool {
        matches!(self.probe_result(need), Some(Ok(())))
    }

    pub(super) fn probe_result(&self, need: Need) -> Option<Step> {
        self.probe_results.borrow().get(&need).cloned()
    }

    pub(super) fn remember_probe(&self, need: Need, result: Step) {
        self.probe_results.borrow_mut().insert(need, result);
    }
}
