//! The refusals of an access token, each with its `WWW-Authenticate` header (RFC 6750 3,
//! TS 29.500 6.7.3).

use http::StatusCode;
use http::header::WWW_AUTHENTICATE;

use crate::sbi::{Api, Context, Problem};

/// The 401 for a request that has no token.
pub(super) fn missing_token(api: &Api, context: &Context) -> Problem {
    let problem = Problem::new(StatusCode::UNAUTHORIZED, "an access token is required");
    with_challenge(problem, api, context, "")
}

/// The 401 for a token that is not genuine, or not for us.
pub(super) fn invalid_token(api: &Api, context: &Context, reason: &str) -> Problem {
    let problem = Problem::new(StatusCode::UNAUTHORIZED, reason);
    with_challenge(problem, api, context, r#", error="invalid_token""#)
}

/// The 403 for a good token that does not cover the operation.
pub(super) fn insufficient_scope(api: &Api, context: &Context) -> Problem {
    narrow_scope(api, context, api.name)
}

/// The same, for a request that takes the scopes in `needed`.
pub(super) fn narrow_scope(api: &Api, context: &Context, needed: &str) -> Problem {
    let problem =
        Problem::new(StatusCode::FORBIDDEN, "the token's scope does not cover this operation");
    let parameters = format!(r#", error="insufficient_scope", scope="{needed}""#);
    with_challenge(problem, api, context, &parameters)
}

fn with_challenge(problem: Problem, api: &Api, context: &Context, parameters: &str) -> Problem {
    let challenge = format!(r#"Bearer realm="{}"{parameters}"#, context.api_uri(api));
    problem.with_header(WWW_AUTHENTICATE, &challenge)
}
