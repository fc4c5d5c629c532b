//! Runs procedures end to end, and draws each as a call-flow ladder.
//!
//! The functions are the real ones, in a node in lab mode. The `Stage` plays the parties that call
//! them, and records every message. Each flow returns a conclusion, which says what it has shown,
//! and fails unless the UE and the network agree.

mod akma;
mod authorisation;
mod error;
mod flow;
mod primary;
mod private;
mod prose;
mod protection;
mod restoration;
mod roaming;
mod session;
mod stage;

pub(crate) use self::flow::Flow;
pub(crate) use self::session::run;
