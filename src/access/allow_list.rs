//! `[access.allow]`: the NF types that may use each service.

use std::collections::BTreeMap;

use http::StatusCode;

use super::consumer_types::{ConsumerTypes, type_in_user_agent};
use super::roaming::{has_foreign_origin, is_foreign};
use crate::config::{Home, Settings};
use crate::generated::nnrf_nf_management::NfType;
use crate::sbi::{Api, Context, Problem};

/// Admits or refuses a consumer by its NF type.
pub(super) struct AllowList {
    /// The NF types by service. A service that is not here is open to all.
    allowed: BTreeMap<String, Vec<String>>,
    home: Home,
    /// Whether a request gets this far only with a good token.
    requires_tokens: bool,
}

impl AllowList {
    pub(super) fn new(settings: &Settings, requires_tokens: bool) -> Self {
        Self {
            allowed: settings.access.allow.clone(),
            home: settings.network.clone(),
            requires_tokens,
        }
    }

    /// Whether the API is offered only to some NF types.
    pub(super) fn restricts(&self, api: &Api) -> bool {
        self.allowed.contains_key(api.name)
    }

    /// Checks a consumer whose type has been looked for, whether or not it was found.
    pub(super) fn check(
        &self,
        api: &Api,
        context: &Context,
        types: &ConsumerTypes,
    ) -> Result<(), Problem> {
        let Some(allowed) = self.allowed.get(api.name) else { return Ok(()) };
        let nf_type = context.consumer.nf_type.as_deref();
        let is_admitted = match nf_type {
            Some(nf_type) => is_listed(allowed, nf_type),
            None => self.is_visitor(context, types) && self.admits_visitor(allowed, context),
        };
        if is_admitted {
            return Ok(());
        }
        let refusal =
            Problem::new(StatusCode::FORBIDDEN, "the service is not offered to this type of NF");
        Err(refusal.with_note(nf_type.unwrap_or("its type is not known")))
    }

    /// Whether our NRF or a SEPP vouches that the consumer is of another network.
    fn is_visitor(&self, context: &Context, types: &ConsumerTypes) -> bool {
        let consumer = &context.consumer;
        if let Some(network) = &consumer.network {
            return is_foreign(&self.home, network);
        }
        let peer_type = consumer.certificate.as_deref().and_then(|peer| types.of_certificate(peer));
        // A request with a foreign origin needs a token that names our network, and the NRF puts
        // that only into the token of a visitor.
        let is_vouched_for = self.requires_tokens || peer_type.as_deref() == Some("SEPP");
        is_vouched_for && has_foreign_origin(&self.home, context)
    }

    /// Judges a visitor by its `User-Agent`, since our NRF has no profile of it. If that names no
    /// type, a token will do: the NRF issues one only to the types that our profile allows
    /// (TS 33.501 13.4.1.2.2).
    fn admits_visitor(&self, allowed: &[String], context: &Context) -> bool {
        match type_in_user_agent(context).map(NfType::from) {
            Some(NfType::Unlisted(_) | NfType::Scp | NfType::Sepp) | None => self.requires_tokens,
            Some(nf_type) => is_listed(allowed, nf_type.as_str()),
        }
    }
}

fn is_listed(allowed: &[String], nf_type: &str) -> bool {
    allowed.iter().any(|name| name.eq_ignore_ascii_case(nf_type))
}
