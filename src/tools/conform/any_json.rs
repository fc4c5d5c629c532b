//! A model without a schema, for the multipart codec.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::sbi::{Model, Schema};

/// Any JSON, as the root of a multipart body.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct AnyJson(pub(super) Value);

impl Model for AnyJson {
    fn schema() -> Schema {
        Schema::any().nullable()
    }
}
