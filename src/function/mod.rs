//! The interface between a network function and the node that runs it.
//!
//! A node knows each function only as a [`Function`]. At start-up it hands every one a [`Site`],
//! which has the settings and the state, and on which the function offers its services. Functions
//! find each other there too, and only as implementations of generated traits.

mod features;
mod input;
mod interface;
#[cfg(feature = "cli")]
mod keeper;
mod services;
mod site;

pub(crate) use features::common_features;
pub(crate) use input::incorrect;
pub(crate) use interface::Function;
#[cfg(feature = "cli")]
pub(crate) use keeper::{Erasure, Holding, Keeper, Restored};
pub(crate) use services::Services;
pub(crate) use site::{Roots, Site};

pub(crate) use crate::runtime::StartError;
