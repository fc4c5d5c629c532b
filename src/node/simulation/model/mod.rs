//! The five rules, judged by what those outside the functions see. Nothing here looks at the store.
//!
//! A request takes effect at some moment between its arrival and its answer. If it has no answer,
//! or a 5xx, it may take effect at any later moment, or never. So the model does not keep one true
//! state. It keeps a `journal` of the requests, and objects to an answer only if no order of the
//! requests that overlap could explain it.
//!
//! `rounds` judges the runs of all functions, `keys` what follows from K_AUSF, and `admissions`
//! what the AMFs and SMFs believe about slices and UAVs.

mod admissions;
mod journal;
mod keys;
mod restorations;
mod rounds;
mod rules;
mod whole;

pub(super) use self::journal::{Kind, Outcome, RequestId, Subject};
pub(super) use self::rules::{Rule, Seen, Violation};
pub(super) use self::whole::Model;
