//! The conformance suite: the lab plays every neighbour of a target, and cases judge what it does.
//!
//! From the bottom up:
//!
//! - The `Rig` is the target with the lab around it. All cases share it.
//! - A `Trial` is one execution of a case. It sends requests, validates every message against the
//!   OpenAPI files, and keeps the checks that the case makes.
//! - A `Case` is a row in a table, and a function of a trial. The row lists what the case needs of
//!   the target, and a probe finds each `Need` out once.
//! - The `Suite` runs the cases one after another, and gives each its [`Verdict`].
//! - [`run`] does all of that for a [`Session`], prints the progress, and writes the reports.
//!
//! `docs/conform.md` is the user's guide.

mod any_json;
mod case;
mod cases;
mod check;
mod console;
mod delivery;
mod error;
mod need;
mod own_server;
mod plan;
mod probe;
mod release;
mod reply;
mod report;
mod request;
mod rig;
mod seen;
mod selection;
mod session;
mod shown;
mod stop;
mod suite;
mod trial;

pub(crate) use self::case::Level;
pub(crate) use self::console::list;
pub(crate) use self::error::SetupError;
pub(crate) use self::plan::{Plan, Target, Tokens};
pub(crate) use self::report::Verdict;
pub(crate) use self::selection::Selection;
pub(crate) use self::session::{Session, run};
