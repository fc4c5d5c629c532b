//! A request as generated code sees it.

use bytes::Bytes;
use http::StatusCode;
use http::header::{CONTENT_ENCODING, CONTENT_TYPE};

use crate::sbi::message::{
    Body, Cause, Context, Model, Operation, Problem, Reply, Response, form, media,
};

/// The name and the checked value of each path variable.
pub(super) type Variables = Vec<(&'static str, String)>;

/// A request that has been routed, admitted and read. Generated code takes the arguments of a trait
/// method from it, and hands it the result.
#[doc(hidden)]
pub struct Call {
    pub(super) operation: &'static Operation,
    pub(super) variables: Variables,
    pub(super) body: Bytes,
    pub(super) context: Context,
}

#[doc(hidden)]
impl Call {
    pub fn context(&self) -> &Context {
        &self.context
    }

    pub fn variable(&self, name: &str) -> &str {
        self.variables.iter().find(|(found, _)| *found == name).map_or("", |(_, value)| value)
    }

    pub fn query<T: Model>(&self) -> Result<T, Problem> {
        form::decode(self.context.query().as_bytes(), form::Style::Query)
    }

    /// Reads the body, and checks it against its whole schema.
    pub fn body<T: Body>(&self) -> Result<T, Problem> {
        if self.body.is_empty() {
            return Err(Cause::InvalidMsgFormat.because("the request needs a body"));
        }
        let expected = self.operation.request_media.unwrap_or_default();
        let given = self.context.known_header(&CONTENT_TYPE).unwrap_or_default();
        let is_allowed_multipart = T::MULTIPART && media::is(given, media::RELATED);
        if !media::is(given, expected) && !is_allowed_multipart {
            return Err(unsupported(format!("the Content-Type must be {expected}")));
        }
        if let Some(coding) = self.context.known_header(&CONTENT_ENCODING)
            && !coding.eq_ignore_ascii_case("identity")
        {
            return Err(unsupported("the body must not be compressed"));
        }
        T::decode(given, &self.body)
    }

    pub fn reply(&self, reply: impl Reply) -> Result<Response, Problem> {
        reply.into_response(self.operation)
    }
}

fn unsupported(detail: impl Into<String>) -> Problem {
    Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, detail)
}
