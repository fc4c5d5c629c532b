//! `[access.allow]`: the NF types to which the operator limits each service.

use std::collections::BTreeMap;

use http::StatusCode;

use super::consumer_types::{ConsumerTypes, type_in_user_agent};
use super::roaming::{has_foreign_origin, is_foreign};
use crate::config::{Home, Settings};
use crate::generated::nnrf_nf_management::NfType;
use crate::sbi::{Api, Context, Problem};

/// Admits or refuses a consumer by its NF type.
pub(super) struct AllowList {
    /// The lists as the operator wrote them.
    written: BTreeMap<String, Vec<String>>,
    /// The NF types by service. A service that is not here is open to all.
    allowed: BTreeMap<String, Vec<String>>,
    home: Home,
    /// Whether a request gets this far only with a good token.
    requires_tokens: bool,
}

impl AllowList {
    pub(super) fn new(settings: &Settings, requires_tokens: bool) -> Self {
        let access = &settings.access;
        let allowed = access.allow.keys().map(|name| (name.clone(), access.allowed_types(name)));
        Self {
            written: access.allow.clone(),
            allowed: allowed.collect(),
            home: settings.network.clone(),
            requires_tokens,
        }
    }

    /// Whether the API is offered only to some NF types.
    pub(super) fn restricts(&self, api: &Api) -> bool {
        !api.callback && self.allowed.contains_key(api.name)
    }

    /// Whether the operator's own list for the API has this type.
    pub(super) fn names(&self, api: &Api, nf_type: &str) -> bool {
        let mut names = self.written.get(api.name).into_iter().flatten();
        names.any(|name| name.eq_ignore_ascii_case(nf_type))
    }

    /// Those of a consumer's types to which the API is offered. There must be one, unless the
    /// consumer is a visitor of unknown type that has a token: the NRF issues one only to the types
    /// that our profile allows (TS 33.501 13.4.1.2.2).
    pub(super) fn narrow(
        &self,
        api: &Api,
        mut nf_types: Vec<String>,
        context: &Context,
        types: &ConsumerTypes,
    ) -> Result<Vec<String>, Problem> {
        let Some(allowed) = self.allowed.get(api.name) else { return Ok(nf_types) };
        if nf_types.is_empty() && self.is_visitor(context, types) {
            nf_types.extend(visitor_type(context));
            if nf_types.is_empty() && self.requires_tokens {
                return Ok(nf_types);
            }
        }
        if !nf_types.iter().any(|nf_type| allowed.contains(nf_type)) {
            let refusal = Problem::new(
                StatusCode::FORBIDDEN,
                "the service is not offered to this type of NF",
            );
            return Err(
                refusal.with_note(nf_types.first().map_or("its type is not known", |it| it))
            );
        }
        nf_types.retain(|nf_type| allowed.contains(nf_type));
        Ok(nf_types)
    }

    /// Whether our NRF or a SEPP vouches that the consumer is of another network.
    fn is_visitor(&self, context: &Context, types: &ConsumerTypes) -> bool {
        let consumer = &context.consumer;
        if let Some(network) = &consumer.network {
            return is_foreign(&self.home, network);
        }
        let peer = consumer.certificate.as_deref();
        let is_sepp = peer.is_some_and(|it| types.of_certificate(it).iter().any(|it| it == "SEPP"));
        // A request with a foreign origin needs a token that names our network, and the NRF puts
        // that only into the token of a visitor.
        (self.requires_tokens || is_sepp) && has_foreign_origin(&self.home, context)
    }
}

/// The type in a visitor's `User-Agent`, which is all there is, since our NRF has no profile of it.
fn visitor_type(context: &Context) -> Option<String> {
    match NfType::from(type_in_user_agent(context)?) {
        NfType::Unlisted(_) | NfType::Scp | NfType::Sepp => None,
        nf_type => Some(nf_type.as_str().to_owned()),
    }
}
