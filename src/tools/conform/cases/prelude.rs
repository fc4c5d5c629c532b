//! What every file of cases uses. Nothing here may import a file of cases.

pub(super) use super::support::{UNKNOWN_CONTEXT, base64, not_offered, offered, random_digits};
pub(super) use crate::tools::conform::case::cases;
pub(super) use crate::tools::conform::need::Need;
pub(super) use crate::tools::conform::reply::Reply;
pub(super) use crate::tools::conform::request::Request;
pub(super) use crate::tools::conform::stop::{NoAnswer, Step, Stop};
pub(super) use crate::tools::conform::trial::Trial;
