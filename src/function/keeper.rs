//! What a function tells an operator's command about its records, without running.

use async_trait::async_trait;

use crate::config::Settings;
use crate::state::{Editor, Generation, Opened, Sought};
use crate::store::Error;

/// Each method is given records of any function, and passes over those that are not its own.
#[async_trait]
pub(crate) trait Keeper: Sync {
    fn nf_type(&self) -> &'static str;

    /// Adds to what is known of a subscriber, given the records that have been found so far.
    fn link(&self, _: &mut Sought, _: &[Opened], _: &Settings) {}

    /// What a record of the subscriber is. The trace of a context that has ended is nothing.
    fn describe(&self, record: &Opened, sought: &Sought, settings: &Settings) -> Option<Holding>;

    /// Ends the subscriber's contexts. The messages for the peers are stored first, so an erasure
    /// that is cut short can be run again.
    async fn forget(&self, erasure: &Erasure<'_>) -> Result<(), Error>;

    /// Says whether a record of a backup may come back, and takes out of it what must not.
    fn restore(&self, record: &mut Opened) -> Result<Restored, Error>;
}

/// A record in words, which name no key.
pub(crate) enum Holding {
    Context(String),
    /// It stays until a peer has taken it.
    Message(&'static str),
}

pub(crate) struct Erasure<'a> {
    pub(crate) editor: &'a Editor,
    /// No run that began before this succeeds.
    pub(crate) generation: Generation,
    pub(crate) sought: &'a Sought,
    pub(crate) records: &'a [Opened],
    pub(crate) settings: &'a Settings,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Restored {
    Whole,
    /// It comes back without its K_AUSF, whose counters may have moved on.
    WithoutKey,
    /// It is a right, which may have ended since. The text names its kind, in the plural.
    Right(&'static str),
    /// It is of use only with such a right.
    WithRights,
}
