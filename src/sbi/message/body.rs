//! Between typed values and the bodies of requests and responses.

use bytes::Bytes;
use http::HeaderValue;

use super::content::Content;
use super::media::{self, FORM, HAL_JSON, JSON};
use super::model::{Extent, Model};
use super::payload::Payload;
use super::problem::Problem;
use super::style::Escaping;
use super::{form, parameters};
use crate::sbi::schema::{Schema, Violation};

/// What a request or a reply can carry.
pub trait Body: Sized {
    /// Whether no octets at all are a value too.
    const MAY_BE_EMPTY: bool = false;

    /// Writes the value in the most fitting of the media types on offer.
    fn encode(&self, media: &'static [&'static str]) -> Result<Payload, Problem> {
        self.write(&Content::of(media))
    }

    /// Writes the value as its operation describes it.
    fn write(&self, content: &Content) -> Result<Payload, Problem>;

    /// Reads and checks a value.
    fn decode(content_type: &str, octets: &Bytes) -> Result<Self, Problem> {
        Self::decode_part(content_type, octets, Extent::WHOLE)
    }

    /// Reads and checks as much of a value as `extent` says.
    fn decode_part(content_type: &str, octets: &Bytes, extent: Extent) -> Result<Self, Problem>;
}

impl<T: Model> Body for T {
    fn write(&self, content: &Content) -> Result<Payload, Problem> {
        match most_fitting(content, self.has_links()) {
            FORM => parameters::write_pairs(self, &[]).map(form_of),
            media => Payload::json(media, self).map_err(Problem::unencodable),
        }
    }

    fn decode_part(content_type: &str, octets: &Bytes, extent: Extent) -> Result<Self, Problem> {
        if !media::is(content_type, FORM) {
            return extent.read(octets);
        }
        extent.read(&form_as_json(octets, T::schema())?)
    }
}

fn most_fitting(content: &Content, has_links: bool) -> &'static str {
    match *content.media {
        [_, _, ..] if has_links && content.media.contains(&HAL_JSON) => HAL_JSON,
        [first, ..] => first,
        [] => JSON,
    }
}

fn form_of(pairs: Vec<String>) -> Payload {
    let octets = pairs.join("&").replace("%20", "+").into();
    Payload { media: HeaderValue::from_static(FORM), octets }
}

fn form_as_json(octets: &[u8], schema: Schema) -> Result<Vec<u8>, Problem> {
    let pairs = str::from_utf8(octets).map_err(Violation::from)?.split('&');
    let object = form::read(pairs, &schema, &[], Escaping::Form).map_err(Violation::At)?;
    Ok(object.to_string().into_bytes())
}

/// A body that is not JSON. Its octets are neither read nor checked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Binary {
    /// Its `Content-Type`, which must be one that the operation lists.
    pub media: String,
    /// Its content.
    pub octets: Bytes,
}

impl Problem {
    /// Sends these octets in place of ProblemDetails, unless no header can carry their media type.
    pub fn with_binary(self, Binary { media, octets }: Binary) -> Self {
        self.with_payload(media.try_into().ok().map(|media| Payload { media, octets }))
    }
}

impl Body for Binary {
    const MAY_BE_EMPTY: bool = true;

    fn write(&self, content: &Content) -> Result<Payload, Problem> {
        if !content.takes(&self.media) {
            let listed = content.media.join(" or ");
            return Err(Problem::unencodable(format!("the media type must be {listed}")));
        }
        let media = self.media.as_str().try_into().map_err(Problem::unencodable)?;
        Ok(Payload { media, octets: self.octets.clone() })
    }

    fn decode_part(content_type: &str, octets: &Bytes, _: Extent) -> Result<Self, Problem> {
        Ok(Self { media: content_type.to_owned(), octets: octets.clone() })
    }
}
