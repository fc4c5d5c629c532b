//! `auth5g inspect`: says what a capture of a core's traffic holds, and what went wrong in it.
//!
//! `wire` yields the exchanges one by one. Each has its bodies decoded, is checked against the
//! OpenAPI files by `check`, and is given to `follow`, which gathers those of one authentication and
//! says how it ended. Then it is dropped. `report` keeps sums and a bounded number of examples, and
//! spools the rest to disk, so memory does not grow with the capture.

mod body;
mod check;
mod error;
mod follow;
mod record;
mod report;
mod run;
mod wire;

pub(crate) use self::report::{Keys, Summary};
pub(crate) use self::run::{Settings, run};
