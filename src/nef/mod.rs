//! The two parts of a NEF that authenticate: the UAS-NF, and the AKMA API for outside AFs.
//!
//! The UAS-NF (TS 29.256) stands between an AMF or SMF and the USS of a UAV. `uas` relays the
//! rounds of an authentication, and a success is kept in `authorisations`. `notify` takes what
//! the USS later says about that UAV, and `notifier` passes it on.
//! `translate` maps between the data models of the two sides.
//!
//! `akma` (TS 29.522 5.14) asks the AAnF for a key on behalf of an AF.

mod akma;
mod authorisations;
mod notifier;
mod notify;
mod records;
mod servers;
mod setup;
mod translate;
mod uas;

pub(crate) use setup::Nef;
