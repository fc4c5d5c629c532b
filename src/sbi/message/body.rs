//! Between typed values and the bodies of requests and responses.

use bytes::Bytes;
use http::HeaderValue;

use super::form;
use super::media::{self, FORM, HAL_JSON, JSON};
use super::model::{Extent, Model};
use super::payload::Payload;
use super::problem::Problem;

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
        let chosen = match *media {
            [only] => only,
            _ if self.has_links() && media.contains(&HAL_JSON) => HAL_JSON,
            _ => JSON,
        };
        if chosen == FORM {
            let octets = form::encode(self, form::Style::Body)?.into();
            return Ok(Payload { media: HeaderValue::from_static(FORM), octets });
        }
        Payload::json(chosen, self).map_err(Problem::unencodable)
    }

    fn decode_part(content_type: &str, octets: &Bytes, extent: Extent) -> Result<Self, Problem> {
        if media::is(content_type, FORM) {
            form::decode(octets, form::Style::Body)
        } else {
            extent.read(octets)
        }
    }
}
