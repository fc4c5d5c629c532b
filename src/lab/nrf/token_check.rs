//! Has the neighbours inside the core demand the NRF's access tokens (TS 29.500 6.7.3).

use std::sync::Arc;

use async_trait::async_trait;
use http::StatusCode;
use http::header::WWW_AUTHENTICATE;

use super::issuer::TokenIssuer;
use crate::sbi::{Context, Layer, Operation, Problem};

/// The NRF is where a token comes from, and a USS is outside the core.
const OPEN_PRODUCERS: [&str; 2] = ["NRF", "AF"];

pub(in crate::lab) struct TokenCheck(pub(in crate::lab) Arc<TokenIssuer>);

#[async_trait]
impl Layer for TokenCheck {
    async fn before(
        &self,
        operation: &'static Operation,
        context: &mut Context,
    ) -> Result<(), Problem> {
        let api = operation.api;
        if api.callback || OPEN_PRODUCERS.contains(&api.producer) {
            return Ok(());
        }
        let header = context.header("authorization").and_then(|value| value.split_once(' '));
        let token = header.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        let (detail, error) = match token {
            Some((_, token)) if self.0.has_granted(token.trim(), api.name) => return Ok(()),
            Some(_) => ("the token is not valid for this service", r#", error="invalid_token""#),
            None => ("an access token of the lab's NRF is required", ""),
        };
        let challenge = format!(r#"Bearer realm="{}"{error}"#, context.api_uri(api));
        Err(Problem::new(StatusCode::UNAUTHORIZED, detail)
            .with_header(WWW_AUTHENTICATE, &challenge))
    }
}
