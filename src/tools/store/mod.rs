//! `auth5g store`: finds damage in a store, and salvages the records of a folder.

mod check;
mod findings;
mod salvage;

pub(crate) use self::check::check;
pub(crate) use self::salvage::salvage;
