//! A request as generated code sees it.

use bytes::Bytes;
use http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use http::{HeaderMap, StatusCode};
use serde::de::DeserializeOwned;

use crate::sbi::message::media::{self, FORM};
use crate::sbi::message::{
    Body, Cause, Context, Extent, Model, Operation, Problem, Reply, Response, Successes, parameters,
};
use crate::sbi::schema::Json;
use crate::sbi::schema::Way;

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

    /// A path variable that is not a string.
    pub fn typed_variable<T: DeserializeOwned>(&self, name: &str) -> Result<T, Problem> {
        Ok(Json::parse(self.variable(name))?.build()?)
    }

    pub fn query<T: Model>(&self) -> Result<T, Problem> {
        parameters::read_query(self.context.query(), self.operation.query)
    }

    pub fn headers<T: Model>(&self) -> Result<T, Problem> {
        let none = HeaderMap::new();
        parameters::read_headers(self.context.headers().unwrap_or(&none), self.operation.headers)
    }

    pub fn cookies<T: Model>(&self) -> Result<T, Problem> {
        let none = HeaderMap::new();
        parameters::read_cookies(self.context.headers().unwrap_or(&none), self.operation.cookies)
    }

    /// Reads the body, and checks it against its whole schema.
    pub fn body<T: Body>(&self) -> Result<T, Problem> {
        if !self.has_body::<T>() {
            return Err(Cause::InvalidMsgFormat.because("the request needs a body"));
        }
        let content = &self.operation.request;
        let given = self.context.known_header(&CONTENT_TYPE).unwrap_or_default();
        if !content.takes(given) {
            let listed = content.media.join(" or ");
            let problem = unsupported(format!("the Content-Type must be {listed}"));
            // TS 29.500 5.2.7.2 has a refused PATCH list the formats that are taken.
            if self.operation.method == http::Method::PATCH {
                let name = http::HeaderName::from_static("accept-patch");
                return Err(problem.with_header(name, &content.media.join(", ")));
            }
            return Err(problem);
        }
        if let Some(coding) = self.context.known_header(&CONTENT_ENCODING)
            && !coding.eq_ignore_ascii_case("identity")
        {
            return Err(unsupported("the body must not be compressed"));
        }
        T::decode_part(given, &self.body, Extent::WHOLE.of(Way::Request).against(content))
    }

    pub fn optional_body<T: Body>(&self) -> Result<Option<T>, Problem> {
        self.has_body::<T>().then(|| self.body()).transpose()
    }

    /// A form without members has no octets either.
    fn has_body<T: Body>(&self) -> bool {
        !self.body.is_empty()
            || self.context.known_header(&CONTENT_TYPE).is_some_and(|given| {
                T::MAY_BE_EMPTY || (media::is(given, FORM) && self.operation.request.takes(given))
            })
    }

    pub fn reply(&self, reply: impl Reply) -> Result<Response, Problem> {
        reply.into_response(Successes(self.operation.successes))
    }
}

fn unsupported(detail: impl Into<String>) -> Problem {
    Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, detail)
}
