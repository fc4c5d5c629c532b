//! Access tokens, as a producer checks them (TS 33.501 13.4.1.1.2, 13.4.1.2.2; TS 29.500 6.7.3).

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use http::StatusCode;
use http::header::WWW_AUTHENTICATE;
use serde_json::value::RawValue;
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use super::Guard;
use crate::config::Core;
use crate::generated::common_data::{PlmnId, PlmnIdNid};
use crate::generated::nnrf_access_token::{AccessTokenClaims, AccessTokenClaimsAud};
use crate::ids::{Network, Slice};
use crate::sbi::{Cause, Context, Model, Operation, Problem, time};

/// The claims of tokens whose signature is known to be good, by the token's hash. A consumer sends
/// one token for an hour, and its signature costs more than all the rest of a request. The claims
/// themselves are judged anew each time.
#[derive(Default)]
pub(crate) struct Verified(Mutex<HashMap<[u8; 32], Arc<AccessTokenClaims>>>);

impl Verified {
    fn get_or_try(
        &self,
        token: &str,
        verify: impl FnOnce(&str) -> Result<AccessTokenClaims, Problem>,
    ) -> Result<Arc<AccessTokenClaims>, Problem> {
        const MAX_TOKENS: usize = 4096;
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let hash = Sha256::digest(token).into();
        if let Some(claims) = lock().get(&hash) {
            return Ok(Arc::clone(claims));
        }
        let (claims, mut known) = (Arc::new(verify(token)?), lock());
        if known.len() >= MAX_TOKENS {
            known.clear();
        }
        known.insert(hash, claims.clone());
        Ok(claims)
    }
}

impl Guard {
    /// Returns the consumer's instance id and network.
    pub(super) fn verify_token(
        &self,
        operation: &Operation,
        context: &Context,
    ) -> Result<(String, Option<String>), Problem> {
        let bearer = context.header("authorization").and_then(|value| value.split_once(' '));
        let Some((_, token)) = bearer.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        else {
            return Err(challenge(
                Problem::new(StatusCode::UNAUTHORIZED, "an access token is required"),
                operation,
                context,
                "",
            ));
        };
        let invalid = |reason| invalid(operation, context, reason);
        let claims = self.verified.get_or_try(token.trim(), |token| {
            let json = self.keys.iter().find_map(|key| key.verify::<Box<RawValue>>(token));
            let json = json.ok_or_else(|| {
                self.recognise(token);
                invalid("the token is malformed, or its signature is wrong")
            })?;
            self.read_claims(json.get()).map_err(|problem| {
                self.recognise(token);
                let refusal =
                    invalid("the token's claims are incomplete or malformed").with_note(&problem);
                if problem.is(Cause::MandatoryIeMissing) {
                    refusal.with_cause(Cause::AccessTokenClaimMissing.as_str())
                } else {
                    refusal
                }
            })
        })?;

        let network = network(claims.consumer_plmn_id.as_ref(), claims.consumer_snpn_id.as_ref());
        let from_abroad = network.as_ref().is_some_and(|network| !self.is_home(network))
            || self.says_from_abroad(context);
        if let Some(reason) = self.unfit(&claims, operation.api.producer, from_abroad) {
            return Err(invalid(reason));
        }
        if !covers(&claims.scope, operation) {
            let problem = Problem::new(
                StatusCode::FORBIDDEN,
                "the token's scope does not cover this operation",
            );
            let error = format!(r#", error="insufficient_scope", scope="{}""#, operation.api.name);
            return Err(challenge(problem, operation, context, &error));
        }
        Ok((claims.sub.to_lowercase(), network))
    }

    /// free5GC leaves `iss` empty, and `aud` too unless the token is for one instance. Only the
    /// scope then says whom a token is for, which TS 33.501 13.4.1.1.2 does not allow.
    fn read_claims(&self, json: &str) -> Result<AccessTokenClaims, Problem> {
        if !self.recognition.named().is_some_and(Core::has_anonymous_tokens) {
            return AccessTokenClaims::from_json(json.as_bytes());
        }
        let mut claims: Map<String, Value> = serde_json::from_str(json).unwrap_or_default();
        if claims.get("iss").is_some_and(|issuer| issuer == "") {
            claims.insert("iss".to_owned(), uuid::Uuid::nil().to_string().into());
        }
        let audience = match claims.get("aud").and_then(Value::as_str) {
            Some("") => Some(self.instance_ids.values().cloned().collect()),
            Some(id) if uuid::Uuid::try_parse(id).is_ok() => Some(vec![id.to_owned()]),
            _ => None,
        };
        claims.extend(audience.map(|ids: Vec<String>| ("aud".to_owned(), ids.into())));
        AccessTokenClaims::from_json(Value::Object(claims).to_string().as_bytes())
    }

    /// Says in the log if a token that is refused looks like free5GC's.
    fn recognise(&self, token: &str) {
        let claims = jsonwebtoken::dangerous::insecure_decode_claims::<Value>(token);
        if claims.is_ok_and(|claims| claims["iss"] == "") {
            self.recognition.suggest(Core::Free5gc, "a token names no issuer, as free5GC's do not");
        }
    }

    pub(super) fn is_home(&self, network: &str) -> bool {
        network.parse::<Network>().is_ok_and(|network| self.home.networks().contains(&network))
    }

    /// Why the token is not for this producer. With no slices or NSIs configured, we serve all.
    fn unfit(
        &self,
        claims: &AccessTokenClaims,
        nf_type: &str,
        from_abroad: bool,
    ) -> Option<&'static str> {
        let home = &self.home;
        let for_us = match &claims.aud {
            AccessTokenClaimsAud::NfType(kind) => kind.as_str() == nf_type,
            AccessTokenClaimsAud::List(ids) => self
                .instance_ids
                .get(nf_type)
                .is_some_and(|ours| ids.iter().any(|id| id.eq_ignore_ascii_case(ours))),
        };
        let producer = network(claims.producer_plmn_id.as_ref(), claims.producer_snpn_id.as_ref());
        let slices = claims.producer_snssai_list.as_ref().filter(|_| !home.slices.is_empty());
        let nsis = claims.producer_nsi_list.as_ref().filter(|_| !home.nsis.is_empty());
        let serves =
            |sst, sd| Slice::new(sst, sd).is_some_and(|slice| home.slices.contains(&slice));
        let in_set = |set: &String| home.nf_sets.iter().any(|ours| ours.eq_ignore_ascii_case(set));
        let faults = [
            (claims.exp <= time::unix().as_secs() as i64, "the token has expired"),
            (!for_us, "the token is for another producer"),
            (
                producer.as_ref().is_some_and(|network| !self.is_home(network)),
                "the token is for another network",
            ),
            (from_abroad && producer.is_none(), "a token from another network must name ours"),
            (
                slices.is_some_and(|list| !list.iter().any(|s| serves(s.sst, s.sd.as_deref()))),
                "the token is for other slices",
            ),
            (
                nsis.is_some_and(|list| !list.iter().any(|nsi| home.nsis.contains(nsi))),
                "the token is for other slice instances",
            ),
            (
                claims.producer_nf_set_id.as_ref().is_some_and(|set| !in_set(set)),
                "the token is for another NF set",
            ),
            (claims.producer_nf_service_set_id.is_some(), "the token is for an NF service set"),
        ];
        faults.into_iter().find(|(holds, _)| *holds).map(|(_, reason)| reason)
    }
}

fn network(plmn: Option<&PlmnId>, snpn: Option<&PlmnIdNid>) -> Option<String> {
    match snpn {
        Some(PlmnIdNid { mcc, mnc, nid: Some(nid), .. }) => Some(format!("{mcc}-{mnc}-{nid}")),
        Some(PlmnIdNid { mcc, mnc, .. }) => Some(format!("{mcc}-{mnc}")),
        None => plmn.map(|plmn| format!("{}-{}", plmn.mcc, plmn.mnc)),
    }
}

/// The scope must name the service. If it also names resources of it, as Release 18 allows, the
/// operation's must be among them.
fn covers(scope: &str, operation: &Operation) -> bool {
    let service = operation.api.name;
    let path = operation.path(&[]);
    let resource = match path.rsplit('/').next() {
        Some("register-anchorkey" | "remove-context") => "anchorkey",
        Some("retrieve-applicationkey") => "applicationkeyget",
        _ => path.split('/').skip(3).find(|segment| !segment.starts_with('{')).unwrap_or_default(),
    };
    let mut named = scope
        .split(' ')
        .filter_map(|name| name.strip_prefix(service)?.strip_prefix(':')?.split(':').next())
        .peekable();
    scope.split(' ').any(|name| name == service)
        && (named.peek().is_none() || named.any(|name| name == resource))
}

pub(super) fn invalid(operation: &Operation, context: &Context, reason: &str) -> Problem {
    challenge(
        Problem::new(StatusCode::UNAUTHORIZED, reason),
        operation,
        context,
        r#", error="invalid_token""#,
    )
}

fn challenge(problem: Problem, operation: &Operation, context: &Context, error: &str) -> Problem {
    problem.with_header(
        WWW_AUTHENTICATE,
        &format!(r#"Bearer realm="{}"{error}"#, context.api_uri(operation.api)),
    )
}
