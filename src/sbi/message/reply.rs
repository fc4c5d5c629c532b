//! The successful answers of an operation, as the Rust types that its trait method returns.

use http::header::{CONTENT_TYPE, LOCATION};
use http::{HeaderMap, HeaderValue, StatusCode};

use super::body::Body;
use super::cause::Cause;
use super::content::Success;
use super::incoming::Incoming;
use super::media::JSON;
use super::model::{Extent, Model};
use super::payload::{Response, response};
use super::problem::Problem;
use super::{headers, parameters};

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

/// A reply whose headers are part of the result.
#[derive(Clone, Debug, PartialEq)]
pub struct WithHeaders<H, T> {
    /// The headers that its operation lists.
    pub headers: H,
    /// Its body, or `()` if it has none.
    pub body: T,
}

/// What the reply of one status holds.
pub trait Outcome: Sized {
    /// Writes the response.
    fn write(self, success: &Success) -> Result<Response, Problem>;

    /// Reads a response.
    fn read(response: &Incoming, success: &Success, extent: Extent) -> Result<Self, Problem>;
}

/// What a trait method returns: one outcome, or a choice between those of several statuses.
pub trait Reply: Sized {
    /// Writes the response.
    fn into_response(self, successes: Successes) -> Result<Response, Problem>;

    /// Reads a response that is a 2xx, or has a status that the operation lists.
    fn from_response(
        response: &Incoming,
        successes: Successes,
        extent: Extent,
    ) -> Result<Self, Problem>;
}

/// The successes of an operation, in the order of their statuses.
#[derive(Clone, Copy)]
pub struct Successes(pub(in crate::sbi) &'static [Success]);

impl Successes {
    /// The success at an index.
    pub fn at(self, index: usize) -> &'static Success {
        self.0.get(index).unwrap_or(&Success::NO_CONTENT)
    }

    /// The index of the success that a response is. A 2xx that is not listed counts as the first
    /// that is like it in having a body or none (TS 29.500 5.2.7.3).
    pub fn index_of(self, response: &Incoming) -> Result<usize, Problem> {
        let is_alike = |success: &Success| {
            success.status < 300 && success.content.media.is_empty() == response.body.is_empty()
        };
        let listed = self.0.iter().position(|success| response.status == success.status);
        let index = listed.or_else(|| self.0.iter().position(is_alike));
        index.ok_or_else(|| Cause::InvalidMsgFormat.because("the operation has no such reply"))
    }
}

impl Outcome for () {
    fn write(self, success: &Success) -> Result<Response, Problem> {
        Ok(response(success.status_code(), HeaderMap::new(), None))
    }

    fn read(_: &Incoming, _: &Success, _: Extent) -> Result<Self, Problem> {
        Ok(())
    }
}

impl<T: Body> Outcome for T {
    fn write(self, success: &Success) -> Result<Response, Problem> {
        let payload = Body::write(&self, &success.content)?;
        Ok(response(success.status_code(), HeaderMap::new(), Some(payload)))
    }

    fn read(response: &Incoming, success: &Success, extent: Extent) -> Result<Self, Problem> {
        let media = headers::text(&response.headers, &CONTENT_TYPE).unwrap_or(JSON);
        T::decode_part(media, &response.body, extent.against(&success.content))
    }
}

impl<T: Outcome> Outcome for Created<T> {
    fn write(self, success: &Success) -> Result<Response, Problem> {
        let mut response = self.body.write(success)?;
        let location = self.location.try_into().map_err(Problem::unencodable)?;
        response.headers_mut().insert(LOCATION, location);
        Ok(response)
    }

    fn read(response: &Incoming, success: &Success, extent: Extent) -> Result<Self, Problem> {
        let Some(location) = response.location() else {
            return Err(Cause::MandatoryIeMissing.at("header: Location", "is required"));
        };
        Ok(Self { location, body: T::read(response, success, extent)? })
    }
}

impl<H: Model, T: Outcome> Outcome for WithHeaders<H, T> {
    fn write(self, success: &Success) -> Result<Response, Problem> {
        let mut response = self.body.write(success)?;
        parameters::write_headers(&self.headers, success.headers, response.headers_mut())?;
        Ok(response)
    }

    fn read(response: &Incoming, success: &Success, extent: Extent) -> Result<Self, Problem> {
        let mut headers = response.headers.clone();
        if let Some(Ok(absolute)) = response.location().map(HeaderValue::try_from) {
            headers.insert(LOCATION, absolute);
        }
        let headers = parameters::read_headers(&headers, success.headers)?;
        Ok(Self { headers, body: T::read(response, success, extent)? })
    }
}

impl<T: Outcome> Reply for T {
    fn into_response(self, successes: Successes) -> Result<Response, Problem> {
        self.write(successes.at(0))
    }

    fn from_response(
        response: &Incoming,
        successes: Successes,
        extent: Extent,
    ) -> Result<Self, Problem> {
        T::read(response, successes.at(0), extent)
    }
}

/// 200, or else 204.
impl<T: Outcome> Reply for Option<T> {
    fn into_response(self, successes: Successes) -> Result<Response, Problem> {
        match self {
            Some(outcome) => outcome.write(successes.at(0)),
            None => ().write(&Success::NO_CONTENT),
        }
    }

    fn from_response(
        response: &Incoming,
        successes: Successes,
        extent: Extent,
    ) -> Result<Self, Problem> {
        if response.status == StatusCode::NO_CONTENT {
            return Ok(None);
        }
        T::read(response, successes.at(0), extent).map(Some)
    }
}

impl<New: Outcome, Old: Outcome> Reply for CreatedOr<New, Old> {
    fn into_response(self, successes: Successes) -> Result<Response, Problem> {
        match self {
            Self::Ok(old) => old.write(successes.at(0)),
            Self::Created(new) => new.write(successes.at(1)),
        }
    }

    fn from_response(
        response: &Incoming,
        successes: Successes,
        extent: Extent,
    ) -> Result<Self, Problem> {
        if response.status == StatusCode::CREATED {
            return Created::read(response, successes.at(1), extent).map(Self::Created);
        }
        Old::read(response, successes.at(0), extent).map(Self::Ok)
    }
}
