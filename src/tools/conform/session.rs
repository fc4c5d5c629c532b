//! One use of the suite from start to end: the set-up, the cases, and the reports.

use super::case::Case;
use super::console::Console;
use super::error::SetupError;
use super::plan::Plan;
use super::report::{self, Report};
use super::rig::Rig;
use super::suite::Suite;
use crate::lab;
use crate::tools::report::ReportFile;

/// Everything that [`run`] needs to know.
pub(crate) struct Session<'a> {
    pub(crate) cases: Vec<&'static Case>,
    pub(crate) plan: Plan,
    pub(crate) neighbours: lab::Options,
    /// Whether the neighbours may take free ports in place of those in `neighbours`.
    pub(crate) neighbours_may_move: bool,
    pub(crate) report_files: &'a [ReportFile],
}

/// Runs the cases, prints each verdict as it comes, and writes the reports.
pub(crate) async fn run(session: Session<'_>) -> Result<Report, SetupError> {
    let rig = start_rig(&session).await?;
    // A report that cannot be written should be noticed before the cases have taken their time.
    for file in session.report_files {
        file.check_writable()?;
    }

    let mut console = Console::start(&rig, session.cases.len());
    let mut suite = Suite::start(&rig).await;
    for case in &session.cases {
        console.begin_case(case);
        console.end_case(suite.run(case).await);
    }
    let report = suite.finish();
    console.finish(&report);

    for file in session.report_files {
        report::write(&report, file)?;
    }
    Ok(report)
}

/// Starts the rig with the neighbours where they were asked for, or else on free ports.
///
/// Our own server is told where its neighbours are, so they need not have the usual address. A
/// target with a lab of its own may well have taken that address.
async fn start_rig(session: &Session<'_>) -> Result<Rig, SetupError> {
    let Session { plan, neighbours, neighbours_may_move, .. } = session;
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
