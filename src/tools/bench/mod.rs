//! Puts an AUSF under load, and measures what that costs it. `docs/performance.md` has the method.
//!
//! A *run* is one unit of load, such as a whole authentication, and counts only if the simulated UE
//! has verified its result. A [`Plan`] says how many runs of which [`Flow`] to drive at which
//! [`Pace`]. The server is a process of its own, on a core of its own, so that its CPU time and
//! memory can be read. The driver and a stand-in UDM share another core.
//!
//! The *floor* is a relay that does the same HTTP/2 exchanges and nothing else. A share of its
//! speed says more than a rate does, because it depends less on the machine. The [`Suite`] measures
//! every plan in several *rounds*, and takes the median.

mod cores;
mod drive;
mod error;
pub(crate) mod floor;
mod flow;
mod measure;
mod obedient;
mod plan;
mod process;
mod rig;
mod runner;
mod server;
mod session;
mod suite;
mod table;
mod tokens;
mod udm;

pub(crate) use self::cores::Cores;
pub(crate) use self::flow::Flow;
pub(crate) use self::plan::{Pace, Plan, Subject};
pub(crate) use self::session::{run_overload, run_plan, run_suite};
pub(crate) use self::suite::Suite;
