//! The NSSAAF, which has an outside AAA server authenticate a UE (TS 29.526, TS 29.561 16, 17).
//!
//! `service` takes the AMF's EAP messages, and `radius` or `diameter` carries each to the server. A
//! success is noted in `admissions`, with the AMF that asked. When the server later wants a new
//! authentication or revokes the slice, `dynamic` takes its request in RADIUS, and
//! `server_requests` in Diameter, where it names one of the `sessions`. `demands` works out which
//! AMFs must hear of it, and `notifier` tells them. `timers` makes the same demands when the time
//! that the server has allowed is over.
//!
//! `interworking` takes the same way to the server of a credentials holder, for the AUSF.

mod admissions;
mod backend;
mod connections;
mod demands;
mod diameter;
mod duplicates;
mod dynamic;
mod holders;
mod inner_method;
mod interworking;
#[cfg(feature = "cli")]
mod keeper;
mod notification;
mod notifier;
mod radius;
mod records;
mod responses;
mod server_requests;
mod servers;
mod service;
mod sessions;
mod setup;
mod timers;

#[cfg(feature = "cli")]
pub(crate) use keeper::NssaafKeeper;
pub(crate) use setup::Nssaaf;
#[cfg(test)]
pub(crate) use {
    backend::{Answer, EapRelay, Grant, Response, Subject},
    demands::Demands,
    records::{Conversation, Demand, Session},
};
