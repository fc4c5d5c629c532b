//! Between typed values and the bodies of requests and responses.

use bytes::Bytes;
use http::header::{CONTENT_TYPE, LOCATION};
use http::{HeaderMap, HeaderValue, StatusCode};
use http_body_util::Full;
use serde::de::{DeserializeOwned, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::json::{Json, Place, not_json};
use super::need::{self, Need};
use super::{Cause, Incoming, Operation, Problem, Schema, Wiped, form, headers};

pub(super) const JSON: &str = "application/json";
pub(super) const PROBLEM_JSON: &str = "application/problem+json";
const HAL_JSON: &str = "application/3gppHal+json";
const FORM: &str = "application/x-www-form-urlencoded";

pub(super) type Response = http::Response<Full<Bytes>>;

/// A type that an OpenAPI file defines. Only generated code implements this.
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
        checked(&Json::parse(str::from_utf8(body).map_err(not_json)?)?)
    }
}

fn checked<T: Model>(json: &Json<'_>) -> Result<T, Problem> {
    T::schema().validate(json)?;
    build(json)
}

fn build<T: Model>(json: &Json<'_>) -> Result<T, Problem> {
    T::deserialize(json)
        .map_err(|error| Cause::InvalidMsgFormat.at(error.pointer, "cannot be used"))
}

/// How much of a JSON body is read and checked.
#[derive(Clone, Copy, Default)]
pub struct Extent(pub(super) Option<&'static [Need]>);

impl Extent {
    /// Every member.
    pub(super) const WHOLE: Self = Self(None);

    pub(super) fn read<T: Model>(self, body: &[u8]) -> Result<T, Problem> {
        let Some(needs) = self.0 else { return T::from_json(body) };
        let mut json = Json::parse_unchecked(str::from_utf8(body).map_err(not_json)?)?;
        need::narrow(&T::schema(), &mut json, needs, Place::Root)?;
        json.check_limits()?;
        build(&json)
    }
}

impl<T: Model> Model for Vec<T> {
    fn schema() -> Schema {
        Schema::array().min_size(1).each(T::schema())
    }
}

/// The octets of a body, with their media type.
#[derive(Clone)]
pub struct Payload {
    pub(crate) media: HeaderValue,
    pub(crate) octets: Bytes,
}

impl Payload {
    pub(super) fn json(media: &'static str, value: &impl Serialize) -> Result<Self, Problem> {
        let octets =
            Wiped::of(|octets| serde_json::to_writer(octets, value)).map_err(unencodable)?;
        Ok(Self { media: HeaderValue::from_static(media), octets: Bytes::from_owner(octets) })
    }
}

pub(super) fn unencodable(error: impl std::fmt::Display) -> Problem {
    Cause::SystemFailure.because("a message could not be encoded").with_note(error)
}

/// Whether a `Content-Type` names this media type, whatever its case and parameters.
pub(super) fn is_media(content_type: &str, media: &str) -> bool {
    let is_it = |essence: &str| essence.trim().eq_ignore_ascii_case(media);
    content_type == media || content_type.split(';').next().is_some_and(is_it)
}

/// What a request or a reply can carry.
pub trait Body: Sized {
    /// Whether `multipart/related` is taken too.
    const MULTIPART: bool = false;

    /// Writes the value in the most fitting of the media types on offer.
    fn encode(&self, media: &[&'static str]) -> Result<Payload, Problem>;

    /// Reads and checks a value.
    fn decode(content_type: &str, octets: &Bytes) -> Result<Self, Problem> {
        Self::decode_part(content_type, octets, Extent::WHOLE)
    }

    /// Reads and checks as much of a value as `extent` says.
    fn decode_part(content_type: &str, octets: &Bytes, extent: Extent) -> Result<Self, Problem>;
}

impl<T: Model> Body for T {
    fn encode(&self, media: &[&'static str]) -> Result<Payload, Problem> {
        match *media {
            [FORM] => Ok(Payload {
                media: HeaderValue::from_static(FORM),
                octets: form::encode(self, form::Style::Body)?.into(),
            }),
            [only] => Payload::json(only, self),
            _ if self.has_links() && media.contains(&HAL_JSON) => Payload::json(HAL_JSON, self),
            _ => Payload::json(JSON, self),
        }
    }

    fn decode_part(content_type: &str, octets: &Bytes, extent: Extent) -> Result<Self, Problem> {
        if is_media(content_type, FORM) {
            form::decode(octets, form::Style::Body)
        } else {
            extent.read(octets)
        }
    }
}

/// 201: a new resource.
#[derive(Clone, Debug, PartialEq)]
pub struct Created<T> {
    /// Its absolute URI.
    pub location: String,
    /// Its representation.
    pub body: T,
}

/// 201 or 200: a new resource, or one that was there.
#[derive(Clone, Debug, PartialEq)]
pub enum CreatedOr<New, Old> {
    /// 201.
    Created(Created<New>),
    /// 200.
    Ok(Old),
}

/// The successes of an operation: `()` is 204, a body 200, and `Option` either.
pub(crate) trait Reply: Sized {
    /// Writes the response.
    fn into_response(self, operation: &Operation) -> Result<Response, Problem>;

    /// Reads a 2xx response.
    fn from_response(response: &Incoming, extent: Extent) -> Result<Self, Problem>;
}

/// A `Content-Type` among `headers` stands.
pub(super) fn response(
    status: StatusCode,
    headers: HeaderMap,
    payload: Option<Payload>,
) -> Response {
    let mut response = Response::default();
    *response.status_mut() = status;
    *response.headers_mut() = headers;
    if let Some(payload) = payload {
        response.headers_mut().entry(CONTENT_TYPE).or_insert(payload.media);
        *response.body_mut() = Full::new(payload.octets);
    }
    response
}

impl Reply for () {
    fn into_response(self, _: &Operation) -> Result<Response, Problem> {
        Ok(response(StatusCode::NO_CONTENT, HeaderMap::new(), None))
    }

    fn from_response(_: &Incoming, _: Extent) -> Result<Self, Problem> {
        Ok(())
    }
}

impl<T: Body> Reply for T {
    fn into_response(self, operation: &Operation) -> Result<Response, Problem> {
        Ok(response(StatusCode::OK, HeaderMap::new(), Some(self.encode(operation.reply_media)?)))
    }

    fn from_response(response: &Incoming, extent: Extent) -> Result<Self, Problem> {
        let media = headers::text(&response.headers, &CONTENT_TYPE).unwrap_or(JSON);
        T::decode_part(media, &response.body, extent)
    }
}

impl<T: Body> Reply for Option<T> {
    fn into_response(self, operation: &Operation) -> Result<Response, Problem> {
        match self {
            Some(body) => body.into_response(operation),
            None => ().into_response(operation),
        }
    }

    fn from_response(response: &Incoming, extent: Extent) -> Result<Self, Problem> {
        (response.status != StatusCode::NO_CONTENT)
            .then(|| T::from_response(response, extent))
            .transpose()
    }
}

impl<T: Body> Reply for Created<T> {
    fn into_response(self, operation: &Operation) -> Result<Response, Problem> {
        let mut response = self.body.into_response(operation)?;
        *response.status_mut() = StatusCode::CREATED;
        response.headers_mut().insert(LOCATION, self.location.try_into().map_err(unencodable)?);
        Ok(response)
    }

    fn from_response(response: &Incoming, extent: Extent) -> Result<Self, Problem> {
        let missing = || Cause::MandatoryIeMissing.at("header: Location", "is required");
        Ok(Self {
            location: response.location().ok_or_else(missing)?,
            body: T::from_response(response, extent)?,
        })
    }
}

impl<New: Body, Old: Body> Reply for CreatedOr<New, Old> {
    fn into_response(self, operation: &Operation) -> Result<Response, Problem> {
        match self {
            Self::Created(created) => created.into_response(operation),
            Self::Ok(body) => body.into_response(operation),
        }
    }

    fn from_response(response: &Incoming, extent: Extent) -> Result<Self, Problem> {
        match response.status {
            StatusCode::CREATED => Created::from_response(response, extent).map(Self::Created),
            _ => Old::from_response(response, extent).map(Self::Ok),
        }
    }
}

/// Reads an enumeration that takes any text, without a copy of a value that it lists.
pub(crate) fn open_enum<'de, D: Deserializer<'de>, T>(
    value: D,
    variant: fn(&str) -> T,
) -> Result<T, D::Error> {
    struct Text<T>(fn(&str) -> T);

    impl<T> Visitor<'_> for Text<T> {
        type Value = T;

        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("a string")
        }

        fn visit_str<E>(self, text: &str) -> Result<T, E> {
            Ok((self.0)(text))
        }
    }
    value.deserialize_str(Text(variant))
}

/// Reads a list that is marked `x-skip-invalid`.
pub(crate) fn valid_items<'de, D: Deserializer<'de>, T: Model>(
    list: D,
) -> Result<Vec<T>, D::Error> {
    let items = Vec::<Json<'de>>::deserialize(list)?;
    let skip =
        |problem: &Problem| tracing::warn!(%problem, "skipped a faulty item of a peer's list");
    Ok(items.iter().filter_map(|item| checked(item).inspect_err(skip).ok()).collect())
}
