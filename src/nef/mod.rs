//! The two parts of a NEF that authenticate: the UAS-NF, and the AKMA API for outside AFs.
//!
//! The UAS-NF (TS 29.256) stands between an AMF or SMF and the USS of a UAV. `uas` relays the
//! rounds of an authentication, and a success is kept in `authorisations`. `notify` takes what
//! the USS later says about that UAV, and `notifier` passes it on.
//! `translate` maps between the data models of the two sides. `servers` chooses the USS, and
//! `tokens` authorises us to it. `subscriptions` and `mobility` follow a UAV from AMF to AMF.
//!
//! `akma` (TS 29.522 5.14) asks the AAnF for a key on behalf of an AF, and `disablement` tells
//! the AF when it must stop using that.

mod akma;
mod authorisations;
mod disablement;
#[cfg(feature = "cli")]
mod keeper;
mod mobility;
mod notifier;
mod notify;
mod records;
mod servers;
mod setup;
mod subscriptions;
mod tokens;
mod translate;
mod uas;

#[cfg(feature = "cli")]
pub(crate) use keeper::NefKeeper;
pub(crate) use setup::Nef;
