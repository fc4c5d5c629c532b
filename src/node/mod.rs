//! The functions of one process: their assembly, and their life cycle.
//!
//! [`NodeBuilder::start`] is the list of the steps: open the admin port and the state, bind the
//! sockets, install each function, put the guards in front, serve, and register. The result is a
//! [`Node`], which owns and watches every task, and ends them in order.

mod assembly;
mod builder;
mod functions;
#[cfg(feature = "lab")]
mod lab_mode;
mod notices;
mod running;
#[cfg(all(test, feature = "lab"))]
mod simulation;
mod sockets;
mod succession;

pub use self::builder::NodeBuilder;
#[cfg(feature = "cli")]
pub(crate) use self::functions::KEEPERS;
pub use self::running::Node;
#[cfg(all(unix, feature = "cli"))]
pub(crate) use self::{running::Parts, succession::Inheritance};
