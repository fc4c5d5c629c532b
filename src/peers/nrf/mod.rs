//! What a function says to the NRF (TS 29.510): its profile, searches, subscriptions and tokens.

mod ausf_info;
mod discovery;
mod locate;
mod profile;
mod registration;
mod subscription;
mod tokens;

pub(super) use discovery::Demand;
pub(crate) use discovery::Discovery;
pub(crate) use profile::{Offer, Profile};
pub(crate) use registration::Registration;
pub(crate) use subscription::StatusListener;
pub(super) use tokens::{Challenge, Credentials, Issuer, Policy};
