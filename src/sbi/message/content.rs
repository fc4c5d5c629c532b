//! What the generated code tells the runtime about a body, and about a successful reply.

use http::StatusCode;

use super::form::Parameter;
use super::media;
use crate::sbi::schema::Definition;

/// The body of a request or a reply.
#[derive(Clone, Copy)]
pub struct Content {
    /// Its media types, of which the first is preferred. Without any there is no body.
    pub(in crate::sbi) media: &'static [&'static str],
    /// What its JSON is checked against, where its Rust type does not say it all.
    pub(super) schema: Option<&'static Definition>,
    /// The `Content-Id` and the media type of the JSON part, in a `multipart/mixed` body.
    pub(super) root: Option<(&'static str, &'static str)>,
}

#[doc(hidden)]
impl Content {
    pub const NONE: Self = Self::of(&[]);

    pub const fn of(media: &'static [&'static str]) -> Self {
        Self { media, schema: None, root: None }
    }

    pub const fn checked(self, schema: &'static Definition) -> Self {
        Self { schema: Some(schema), ..self }
    }

    pub const fn rooted(self, id: &'static str, media: &'static str) -> Self {
        Self { root: Some((id, media)), ..self }
    }

    /// Whether a body may have this `Content-Type`.
    pub fn takes(&self, content_type: &str) -> bool {
        self.media.iter().any(|range| media::is_in(content_type, range))
    }
}

/// One of the replies that the trait method of an operation returns.
pub struct Success {
    /// Its status.
    pub status: u16,
    /// Its body.
    pub content: Content,
    /// Its headers.
    pub headers: &'static [Parameter],
}

impl Success {
    /// The reply of an operation that lists none.
    pub(super) const NO_CONTENT: Self = Self { status: 204, content: Content::NONE, headers: &[] };

    pub(super) fn status_code(&self) -> StatusCode {
        StatusCode::from_u16(self.status).unwrap_or(StatusCode::OK)
    }
}
