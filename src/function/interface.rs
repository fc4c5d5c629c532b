//! What every function tells the node.

use super::site::Site;
use crate::config::{Nf, Settings};
use crate::peers::Peers;
use crate::runtime::StartError;
use crate::sbi::Operation;

/// One of the network functions, before it runs.
pub(crate) trait Function: Sync {
    fn nf(&self) -> Nf;

    /// The NF instance id that the operator has given it, if any.
    fn instance_id<'a>(&self, settings: &'a Settings) -> Option<&'a str>;

    /// Reads the files that it would read to start, and nothing else.
    fn check(&self, _: &Settings) -> Result<(), StartError> {
        Ok(())
    }

    /// Its operations that need nothing from an earlier request, so any instance can serve them.
    fn opening_operations(&self) -> &'static [&'static Operation] {
        &[]
    }

    /// Builds the function, and offers its services on the site. `peers` calls in its name.
    fn install(&self, site: &mut Site<'_>, peers: &Peers) -> Result<(), StartError>;
}
