//! The successful answers of an operation, as the Rust types that its trait method returns.

use http::header::{CONTENT_TYPE, LOCATION};
use http::{HeaderMap, StatusCode};

use super::body::Body;
use super::cause::Cause;
use super::headers;
use super::incoming::Incoming;
use super::media::JSON;
use super::model::Extent;
use super::operation::Operation;
use super::payload::{Response, response};
use super::problem::Problem;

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
pub trait Reply: Sized {
    /// Writes the response.
    fn into_response(self, operation: &Operation) -> Result<Response, Problem>;

    /// Reads a 2xx response.
    fn from_response(response: &Incoming, extent: Extent) -> Result<Self, Problem>;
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
        if response.status == StatusCode::NO_CONTENT {
            return Ok(None);
        }
        T::from_response(response, extent).map(Some)
    }
}

impl<T: Body> Reply for Created<T> {
    fn into_response(self, operation: &Operation) -> Result<Response, Problem> {
        let mut response = self.body.into_response(operation)?;
        *response.status_mut() = StatusCode::CREATED;
        let location = self.location.try_into().map_err(Problem::unencodable)?;
        response.headers_mut().insert(LOCATION, location);
        Ok(response)
    }

    fn from_response(response: &Incoming, extent: Extent) -> Result<Self, Problem> {
        let Some(location) = response.location() else {
            return Err(Cause::MandatoryIeMissing.at("header: Location", "is required"));
        };
        Ok(Self { location, body: T::from_response(response, extent)? })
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
