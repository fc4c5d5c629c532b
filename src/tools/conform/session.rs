//! One use of the suite from start to end: the set-up, the cases, and the reports.

use std::path::Path;

use futures::future::LocalBoxFuture;

use super::api::{self, ApiPlan};
use super::error::SetupError;
use super::plan::Plan;
use super::progress::Progress;
use super::report::{self, Baseline, Mask, Report};
use super::rig::Rig;
use super::selection::Chosen;
use super::suite::Suite;
use crate::config::Nf;
use crate::lab;
use crate::tools::report::ReportFile;

/// What the user wants of a session, whatever is tested.
pub(crate) struct Session<'a> {
    pub(crate) chosen: Chosen,
    /// The user's name for what is tested.
    pub(crate) label: Option<&'a str>,
    /// The words of the command line.
    pub(crate) command: Vec<String>,
    pub(crate) report_files: &'a [ReportFile],
    /// An earlier JSON report, whose faults are known.
    pub(crate) baseline: Option<&'a Path>,
    pub(crate) masks_identities: bool,
    /// When this ends, so does the session, with a report of what it has done.
    pub(crate) interruption: LocalBoxFuture<'a, ()>,
}

/// The four functions as a subject.
pub(crate) struct Functions {
    pub(crate) plan: Plan,
    /// The functions that the user asked for by name, which the target must have.
    pub(crate) required: Vec<Nf>,
    pub(crate) neighbours: lab::Options,
    /// Whether the neighbours may take free ports in place of those in `neighbours`.
    pub(crate) neighbours_may_move: bool,
}

const INTERRUPTED: &str = "the session was interrupted";

impl Session<'_> {
    /// Runs the cases on the four functions, prints each verdict, and writes the reports.
    pub(crate) async fn test_functions(mut self, subject: Functions) -> Result<Report, SetupError> {
        let baseline = self.prepare()?;
        let rig = start_rig(&subject).await?;
        let mask = self.mask(rig.subscribers.iter().map(|subscriber| subscriber.supi.as_str()));
        let mut report = self.report(&rig.target_name(), rig.plan.specs.as_deref());
        report.required = subject.required;

        let notice = format!("Testing it with the neighbours at {}", rig.lab.root());
        let mut progress = Progress::start(report, &notice, &self.chosen, &mask);
        let mut suite = Suite::new(&rig);
        tokio::select! {
            () = suite.run(&self.chosen, &mut progress) => {}
            () = &mut self.interruption => progress.lose(INTERRUPTED),
        }
        self.publish(progress.finish(&self.chosen, baseline.as_ref()), &mask)
    }

    /// Like [`Self::test_functions`], for the producer of any API.
    pub(crate) async fn test_api(mut self, plan: ApiPlan) -> Result<Report, SetupError> {
        let baseline = self.prepare()?;
        let suite = api::Suite::load(&plan)?;
        let mask = self.mask(plan.values.iter().map(|(_, value)| value.as_str()));
        let report = self.report(&format!("{} at {}", plan.file, plan.root), plan.specs.as_deref());

        let mut progress = Progress::start(report, &suite.notice(), &self.chosen, &mask);
        tokio::select! {
            () = suite.run(&self.chosen, &mut progress) => {}
            () = &mut self.interruption => progress.lose(INTERRUPTED),
        }
        progress.report.notes.extend(suite.clean_up().await);
        self.publish(progress.finish(&self.chosen, baseline.as_ref()), &mask)
    }

    /// Finds the mistakes in the names of files before the cases have taken their time.
    fn prepare(&self) -> Result<Option<Baseline>, SetupError> {
        for file in self.report_files {
            file.check_writable()?;
        }
        self.baseline.map(Baseline::read).transpose()
    }

    fn mask<'s>(&self, identities: impl Iterator<Item = &'s str>) -> Mask {
        if self.masks_identities { Mask::of(identities) } else { Mask::Off }
    }

    fn report(&self, target: &str, specs: Option<&Path>) -> Report {
        Report::new(self.label, target, &self.command, specs)
    }

    fn publish(&self, report: Report, mask: &Mask) -> Result<Report, SetupError> {
        for file in self.report_files {
            report::write(&report, file, mask)?;
        }
        Ok(report)
    }
}

/// Starts the rig with the neighbours where they were asked for, or else on free ports.
///
/// Our own server is told where its neighbours are, so they need not have the usual address. A
/// target with a lab of its own may well have taken that address.
async fn start_rig(subject: &Functions) -> Result<Rig, SetupError> {
    let Functions { plan, neighbours, neighbours_may_move, .. } = subject;
    if plan.target.is_some() || !neighbours_may_move {
        match Rig::start(plan.clone(), neighbours.clone()).await {
            Err(SetupError::Lab(_)) if *neighbours_may_move => {}
            result => return result,
        }
    }
    let free = lab::Options::default();
    let moved = lab::Options { listen: free.listen, radius: free.radius, ..neighbours.clone() };
    Rig::start(plan.clone(), moved).await
}
