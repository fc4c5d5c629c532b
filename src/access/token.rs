//! Access tokens, as a producer checks them (TS 33.501 13.4.1, TS 29.500 6.7.3).

use std::sync::Arc;

use serde_json::Value;
use serde_json::value::RawValue;

use super::claims::{Producer, consumer_network};
use super::key::VerifyingKey;
use super::roaming::{has_foreign_origin, is_foreign};
use super::token_keys::TokenKeys;
use super::{challenge, identity_scope, scope};
use crate::config::Core;
use crate::generated::nnrf_access_token::AccessTokenClaims;
use crate::peers::Recognition;
use crate::sbi::{Api, Cause, Context, Model, Operation, Problem, time};

/// The consumer to which a token was issued.
pub(super) struct Subject {
    /// Its NF instance id, in lower case.
    pub(super) instance_id: String,
    /// Its network, if the token states it.
    pub(super) network: Option<String>,
    /// The scope of the token, if the function that is called reads it.
    pub(super) scope: Option<String>,
}

/// Checks the signature, the claims and the scope of a request's token, in that order.
pub(super) struct TokenVerifier {
    keys: TokenKeys,
    producer: Producer,
    recognition: Arc<Recognition>,
}

impl TokenVerifier {
    pub(super) fn new(keys: TokenKeys, producer: Producer, recognition: Arc<Recognition>) -> Self {
        Self { keys, producer, recognition }
    }

    /// Returns the subject of a token for our function of `nf_type`, or the refusal to send.
    pub(super) fn verify(
        &self,
        operation: &Operation,
        nf_type: &str,
        context: &Context,
    ) -> Result<Subject, Problem> {
        let api = operation.api;
        let token = bearer_token(context).ok_or_else(|| challenge::missing_token(api, context))?;
        let current = self.keys.current();
        let claims = current.cache.get_or_verify(token, || {
            self.open(&current.keys, token, api, context).inspect_err(|_| self.suggest_core(token))
        })?;

        let home = &self.producer.home;
        let network = consumer_network(&claims);
        let is_roaming = network.as_ref().is_some_and(|network| is_foreign(home, network))
            || has_foreign_origin(home, context);
        let now = time::unix().as_secs() as i64;
        if let Err(mismatch) = self.producer.check(&claims, nf_type, api.name, is_roaming, now) {
            return Err(challenge::invalid_token(api, context, &mismatch.to_string()));
        }
        if !scope::covers(&claims.scope, operation) {
            return Err(challenge::insufficient_scope(api, context));
        }
        let scope = identity_scope::is_read_by(api).then(|| claims.scope.clone());
        Ok(Subject { instance_id: claims.sub.to_lowercase(), network, scope })
    }

    /// Checks the signature, and reads the claims.
    fn open(
        &self,
        keys: &[VerifyingKey],
        token: &str,
        api: &Api,
        context: &Context,
    ) -> Result<AccessTokenClaims, Problem> {
        let Some(json) = keys.iter().find_map(|key| key.verify::<Box<RawValue>>(token)) else {
            let reason = "the token is malformed, or its signature is wrong";
            return Err(challenge::invalid_token(api, context, reason));
        };
        self.read_claims(json.get()).map_err(|problem| {
            let reason = "the token's claims are incomplete or malformed";
            let refusal = challenge::invalid_token(api, context, reason).with_note(&problem);
            if problem.is(Cause::MandatoryIeMissing) {
                refusal.with_cause(Cause::AccessTokenClaimMissing.as_str())
            } else {
                refusal
            }
        })
    }

    fn read_claims(&self, json: &str) -> Result<AccessTokenClaims, Problem> {
        if self.recognition.named().is_some_and(Core::has_anonymous_tokens) {
            AccessTokenClaims::from_json(self.producer.complete_anonymous(json).as_bytes())
        } else {
            AccessTokenClaims::from_json(json.as_bytes())
        }
    }

    /// Says in the log if a token that was refused looks like free5GC's.
    fn suggest_core(&self, token: &str) {
        let claims = jsonwebtoken::dangerous::insecure_decode_claims::<Value>(token);
        if claims.is_ok_and(|claims| claims["iss"] == "") {
            self.recognition.suggest(Core::Free5gc, "a token names no issuer, as free5GC's do not");
        }
    }
}

pub(super) fn bearer_token(context: &Context) -> Option<&str> {
    let (scheme, token) = context.header("authorization")?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}
