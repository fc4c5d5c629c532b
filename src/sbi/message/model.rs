//! The types that the OpenAPI files define, and how they are read from JSON.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize};
use swagger::{ByteArray, Nullable};

use super::content::Content;
use super::media::{JSON, PROBLEM_JSON};
use super::payload::Payload;
use super::problem::Problem;
use crate::sbi::schema::{Definition, Json, Need, Place, Schema, Violation, Way, narrow};

/// A JSON object whose member names are data.
pub type Map<T> = BTreeMap<String, T>;

/// A type that an OpenAPI file defines. Only generated code and the runtime
/// implement this.
pub trait Model: Serialize + DeserializeOwned {
    /// What a valid value looks like.
    #[doc(hidden)]
    fn schema() -> Schema;

    /// Whether this value has `_links`, where they are optional.
    #[doc(hidden)]
    fn has_links(&self) -> bool {
        false
    }

    /// Reads a value, after checking it against the whole schema.
    fn from_json(body: &[u8]) -> Result<Self, Problem> {
        Extent::WHOLE.read(body)
    }
}

// What an operation demands of a body beyond its type, such as a least length, is in its `Content`.

impl<T: Model> Model for Vec<T> {
    fn schema() -> Schema {
        Schema::array().each(T::schema())
    }
}

impl<T: Model> Model for Map<T> {
    fn schema() -> Schema {
        Schema::object().each(T::schema())
    }
}

impl<T: Model> Model for Nullable<T> {
    fn schema() -> Schema {
        Schema::any().nullable().all_of([T::schema()])
    }
}

macro_rules! plain_models {
    ($($model:ty: $schema:expr,)*) => {$(
        impl Model for $model {
            fn schema() -> Schema {
                $schema
            }
        }
    )*};
}

plain_models! {
    bool: Schema::boolean(),
    u8: Schema::integer(),
    u16: Schema::integer(),
    u64: Schema::unsigned(),
    i64: Schema::integer(),
    f64: Schema::number(),
    String: Schema::string(),
    ByteArray: Schema::string().base64(),
    serde_json::Value: Schema::any().nullable(),
}

/// How much of a JSON body is read and checked, and against what.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    /// The members that are needed. Without this, all are.
    needs: Option<&'static [Need]>,
    /// What stands in for the schema of the type.
    schema: Option<&'static Definition>,
    /// Whether it is a request or a reply, if that is known.
    way: Option<Way>,
}

impl Extent {
    pub(in crate::sbi) const WHOLE: Self = Self { needs: None, schema: None, way: None };

    pub(super) fn only(needs: &'static [Need]) -> Self {
        Self { needs: Some(needs), ..Self::WHOLE }
    }

    pub(in crate::sbi) fn of(self, way: Way) -> Self {
        Self { way: Some(way), ..self }
    }

    /// Checks what an operation demands of this body.
    pub fn against(self, content: &Content) -> Self {
        Self { schema: content.schema, ..self }
    }

    pub(super) fn read<T: Model>(self, body: &[u8]) -> Result<T, Problem> {
        Ok(self.check(body, T::schema)?.build()?)
    }

    fn check(self, body: &[u8], of_type: fn() -> Schema) -> Result<Json<'_>, Violation> {
        let schema = &self.schema.map_or_else(of_type, Schema::from);
        let mut json = Json::parse_unchecked(str::from_utf8(body)?)?;
        match self.needs {
            Some(needs) => {
                narrow(schema, &mut json, needs, Place::Root)?;
                json.check_limits()?;
            }
            None => {
                json.check_limits()?;
                schema.validate(&json, Place::Root)?;
                if let Some(way) = self.way {
                    schema.validate_way(&json, way, Place::Root)?;
                }
            }
        }
        Ok(json)
    }
}

/// Reads a list that is marked `x-skip-invalid`, leaving out the items that break their schema.
pub fn valid_items<'de, D: Deserializer<'de>, T: Model>(list: D) -> Result<Vec<T>, D::Error> {
    let schema = T::schema();
    let mut valid = Vec::new();
    for item in Vec::<Json<'de>>::deserialize(list)? {
        match schema.validate(&item, Place::Root).and_then(|()| item.build()) {
            Ok(model) => valid.push(model),
            Err(problem) => tracing::warn!(%problem, "skipped a faulty item of a peer's list"),
        }
    }
    Ok(valid)
}

/// Some APIs have error types of their own, which are models.
impl Problem {
    /// Sends an API's own error type in place of ProblemDetails (TS 29.501 4.8.2).
    pub fn with_body(self, body: &impl Model) -> Self {
        self.with_payload(Payload::json(JSON, body).ok())
    }

    /// Sends an API's extension of ProblemDetails.
    pub fn with_extended_details(self, body: &impl Model) -> Self {
        self.with_payload(Payload::json(PROBLEM_JSON, body).ok())
    }

    /// The peer's error body as an API's own error type, if it is one.
    pub fn body<T: Model>(&self) -> Option<T> {
        T::from_json(&self.reply()?.body).ok()
    }

    /// The peer's error body, read for these members alone.
    pub(crate) fn body_for<T: Model>(&self, needs: &'static [Need]) -> Option<T> {
        Extent::only(needs).read(&self.reply()?.body).ok()
    }
}
