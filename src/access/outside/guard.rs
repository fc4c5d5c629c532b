//! Finds out which AF or USS has sent a request.

use std::collections::BTreeSet;

use http::StatusCode;
use serde_json::Value;

use super::claims::Claims;
use super::issuer::{Issuer, TokenError};
use crate::access::token::bearer_token;
use crate::access::{challenge, scope};
use crate::config::{Settings, same_host};
use crate::sbi::{Context, Operation, Problem};

/// To the core, a USS is an AF like any other.
const NF_TYPE: &str = "AF";

pub(crate) struct OutsideGuard {
    issuers: Vec<Issuer>,
    /// The services that `access.allow` keeps from AFs.
    closed: BTreeSet<String>,
}

impl OutsideGuard {
    /// Returns `None` if there is no issuer. The error is the text of a `StartError::Settings`.
    pub(crate) fn load(settings: &Settings) -> Result<Option<Self>, String> {
        if settings.nef.issuer.is_empty() {
            return Ok(None);
        }
        let issuers: Result<_, _> = settings.nef.issuer.iter().map(Issuer::load).collect();
        let access = &settings.access;
        let mut closed = BTreeSet::from_iter(access.allow.keys().cloned());
        closed.retain(|service| !access.allowed_types(service).iter().any(|it| it == NF_TYPE));
        Ok(Some(Self { issuers: issuers.map_err(|error| format!("nef.issuer: {error}"))?, closed }))
    }

    /// Refuses a request, or notes in its context under which host names its sender may act.
    pub(crate) fn check(
        &self,
        operation: &Operation,
        context: &mut Context,
    ) -> Result<(), Problem> {
        let api = operation.api;
        let certified = context.consumer.certificate.as_ref().map(|it| it.fqdns.clone());
        let (names, claims) = match (bearer_token(context), certified) {
            (Some(token), certified) => {
                let (names, claims) = self.check_token(token, certified, operation, context)?;
                (names, Some(claims))
            }
            // Notifications need no token (TS 29.500 6.7.3), but something must vouch for one.
            (None, Some(certified)) if api.callback => (certified, None),
            (None, _) => return Err(challenge::missing_token(api, context)),
        };

        let consumer = &mut context.consumer;
        consumer.authenticated = true;
        consumer.nf_type = Some(NF_TYPE.to_owned());
        consumer.fqdns = names;
        consumer.client_id = claims.as_ref().and_then(Claims::client).map(Box::from);
        consumer.scope = claims.as_ref().map(Claims::scope);
        if consumer.scope.as_ref().is_some_and(|scope| !scope::covers(scope, operation)) {
            return Err(challenge::insufficient_scope(api, context));
        }
        if self.closed.contains(api.name) {
            let detail = "the service is not offered to this type of NF";
            return Err(Problem::new(StatusCode::FORBIDDEN, detail));
        }
        Ok(())
    }

    /// Returns the host names of the token's client, with the claims. If the sender has shown a
    /// certificate, only names that are also `certified` count, so a stolen token is of no use.
    fn check_token(
        &self,
        token: &str,
        certified: Option<Vec<String>>,
        operation: &Operation,
        context: &Context,
    ) -> Result<(Vec<String>, Claims), Problem> {
        let invalid = |reason: &str| challenge::invalid_token(operation.api, context, reason);
        let (issuer, claims) = self.verify(token).map_err(|error| invalid(&error.to_string()))?;
        let client = claims.client().ok_or_else(|| invalid("the token names no client"))?;
        let mut names = issuer.names_of(client);
        if names.is_empty() {
            let note = format!("{client:?} is not a nef.issuer.client of {}", issuer.name());
            let detail = "the token's client is not known here";
            return Err(Problem::new(StatusCode::FORBIDDEN, detail).with_note(note));
        }
        if let Some(certified) = certified {
            names.retain(|name| certified.iter().any(|own| same_host(own, name)));
            if names.is_empty() {
                return Err(invalid("the token's client is not the holder of the certificate"));
            }
        }
        Ok((names, claims))
    }

    /// The `iss` that has not been verified yet only chooses whose keys are tried. An issuer may
    /// have several entries, as while its key is changed.
    fn verify(&self, token: &str) -> Result<(&Issuer, Claims), TokenError> {
        let unverified = jsonwebtoken::dangerous::insecure_decode_claims::<Value>(token);
        let unverified = unverified.map_err(|_| TokenError::Signature)?;
        let mut refusal = TokenError::Signature;
        for issuer in self.issuers.iter().filter(|issuer| unverified["iss"] == issuer.name()) {
            match issuer.verify(token) {
                Ok(claims) => return Ok((issuer, claims)),
                Err(TokenError::Signature) => {}
                Err(error) => refusal = error,
            }
        }
        Err(refusal)
    }
}
