//! Checks JSON against the schemas of the OpenAPI files.
//!
//! A body is parsed once, into a [`Json`] tree that borrows from it. Generated code describes each
//! type as a [`Schema`], and the tree is checked against that. Only if the check fails is the tree
//! walked again, to say where and why in a [`Violation`]. A tree that passes is then read by serde
//! into its model.
//!
//! A request is checked whole. A reply may be checked only for what its caller [`Need`]s.
//!
//! Nothing here knows HTTP, and no error quotes a value, since that may be a key.

mod decode;
mod enums;
mod equality;
mod explain;
mod json;
mod need;
mod null;
mod one_way;
mod pattern;
mod rules;
mod union;
mod violation;

pub use enums::{open_enum, read_union};
pub(crate) use need::Need;
pub use null::{nullable, present};
pub use rules::Union;
pub use rules::{Definition, Schema};

pub(super) use json::{Json, Place};
pub(super) use need::narrow;
pub(super) use rules::Way;
pub(super) use violation::{Fault, Violation};
