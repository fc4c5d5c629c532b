//! How a function reaches its peers: directly, by discovery at the NRF, or through an SCP.
//!
//! A function asks its [`Peers`] for a client of an API. Under that client lies a `Link`, which
//! adds a token, finds the target and fails over. `nrf` holds all that is said to the NRF,
//! `selection` chooses among the instances that it lists, and `aaa` speaks RADIUS and Diameter.

#[cfg(feature = "node")]
mod aaa;
#[cfg(feature = "node")]
mod af;
mod assertion;
mod cache;
mod clients;
mod directory;
mod failure;
mod link;
mod nrf;
mod origin;
mod own_root;
mod recognition;
mod requester;
mod scp;
mod selection;
mod udm;

#[cfg(feature = "node")]
pub(crate) use aaa::{
    Coverage, DiameterPeer, RadiusAnswer, RadiusServer, Responder, try_diameter, try_radius,
};
#[cfg(feature = "node")]
pub(crate) use af::{AfRoutes, KeyHolder, KeyHolders, notification_uri};
pub(crate) use cache::Cache;
pub(crate) use clients::Peers;
pub(crate) use directory::AmfDirectory;
pub(crate) use failure::{Failure, taken, upstream};
pub(crate) use nrf::{Discovery, Offer, Profile, Registration, StatusListener};
pub(crate) use origin::{ORIGINATING_NETWORK, stated_origin};
pub(crate) use own_root::OwnRoot;
pub(crate) use recognition::Recognition;
pub(crate) use requester::Requester;
pub(crate) use selection::Range;
pub(crate) use udm::{ServingAmf, Udm};
