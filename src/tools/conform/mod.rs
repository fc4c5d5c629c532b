//! The conformance suite: the lab plays every neighbour of a target, and cases judge what it does.
//!
//! From the bottom up:
//!
//! - The `Rig` is the target with the lab around it. All cases share it.
//! - A `Trial` is one execution of a case. It sends requests, validates every message against the
//!   OpenAPI files, and keeps the checks that the case makes.
//! - A `Case` is a row in a table, and a function of a trial. The row lists what the case needs of
//!   the target, and a probe finds each `Need` out once.
//! - The `Suite` runs the cases one after another, and gives each its `Outcome`. `blocking` keeps a
//!   fault from failing the cases that only pass by it, and `messages` judges what validation found.
//! - `api` takes the place of all those for any other API, of which only its file is known.
//! - A [`Session`] runs either suite, prints the progress, and writes the reports, which open with
//!   the distinct faults.
//!
//! `docs/conform.md` is the user's guide.

mod any_json;
pub(crate) mod api;
mod blocking;
mod case;
mod cases;
mod check;
mod console;
mod curl;
mod delivery;
mod error;
mod limits;
mod messages;
mod need;
mod outcome;
mod own_server;
mod plan;
mod probe;
mod progress;
mod release;
mod reply;
mod report;
mod request;
mod requirement;
mod rig;
mod seen;
mod selection;
mod session;
mod shown;
mod stop;
mod suite;
mod trial;

pub(crate) use self::console::list;
pub(crate) use self::error::SetupError;
pub(crate) use self::plan::{Plan, Target, Tokens};
pub(crate) use self::report::Conclusion;
pub(crate) use self::requirement::Level;
pub(crate) use self::selection::Selection;
pub(crate) use self::session::{Functions, Session};
pub(crate) use self::suite::catalogue;
