//! Reports successes again after the UDM may have lost them (TS 29.503 5.4.2.7).
//!
//! Each report of a success has an `announcement` of where to notify us. A notification describes
//! a `loss`, which joins the stored `backlog` before it is acknowledged. One replica at a time then
//! makes a `sweep` over all results, and reports those that a loss covers at a bounded rate.
//!
//! A result says when it was last reported. So a sweep that has failed in part, or whose process
//! has crashed, simply starts again and passes over what is done.

mod announcement;
mod backlog;
mod loss;
mod service;
mod sweep;

pub(super) use announcement::Announcement;
pub(super) use service::install;
