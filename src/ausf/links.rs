//! The `_links` of a reply, in the form that the AMF can read.

use std::sync::Arc;

use super::records::Method;
use crate::config::Core;
use crate::generated::common_data::{Link, LinksValueSchema};
use crate::generated::nausf_ue_authentication::{CONFIRM_5G_AKA, CONTINUE_EAP_SESSION};
use crate::peers::Recognition;
use crate::sbi::{Context, Map};

/// The clients of free5GC and SD-Core name the generator that made them, and no NF type.
const GENERATED_CLIENT: &str = "OpenAPI-Generator/";

#[derive(Clone)]
pub(super) struct Links {
    /// The schema allows a link as an object or as a list. Open5GS's AMF reads only the first, and
    /// free5GC's only the second. This setting decides, if it is set.
    pub(super) as_lists: Option<bool>,
    pub(super) recognition: Arc<Recognition>,
}

impl Links {
    /// The link to which the AMF sends the UE's next answer.
    pub(super) fn next_step(
        &self,
        method: &Method,
        auth_ctx_id: &str,
        context: &Context,
    ) -> Map<LinksValueSchema> {
        let relation = match method {
            Method::FiveGAka { .. } => "5g-aka",
            _ => "eap-session",
        };
        self.to(relation, next_uri(method, auth_ctx_id, context), context)
    }

    /// The links of a reply that has only this one.
    pub(super) fn to(
        &self,
        relation: &str,
        uri: String,
        context: &Context,
    ) -> Map<LinksValueSchema> {
        let link = Link { href: Some(uri), ..Link::default() };
        let mut links = Map::new();
        if let Some(name) = self.recognition.named().and_then(|core| core.link_name(relation)) {
            links.insert(name.to_owned(), LinksValueSchema::Link(link.clone()));
        }
        let reader = self.reader(context);
        let value = if self.as_lists.unwrap_or(reader.is_some_and(Core::reads_link_lists)) {
            LinksValueSchema::List(vec![link])
        } else {
            LinksValueSchema::Link(link)
        };
        links.insert(relation.to_owned(), value);
        links
    }

    /// The core whose AMF has sent a request, as far as that can be told.
    fn reader(&self, context: &Context) -> Option<Core> {
        let recognition = &self.recognition;
        let user_agent = context.known_header(&http::header::USER_AGENT).unwrap_or_default();
        let seen = if !(user_agent.starts_with(GENERATED_CLIENT) && user_agent.ends_with("/go")) {
            recognition.likely().filter(|_| !user_agent.starts_with("AMF"))
        } else if context.is_http1() {
            recognition.suggest(Core::SdCore, "an AMF calls as SD-Core's does");
            Some(Core::SdCore)
        } else {
            recognition.suggest(Core::Free5gc, "an AMF calls as free5GC's does");
            Some(Core::Free5gc)
        };
        recognition.named().or(seen)
    }
}

/// Where the next answer goes. That of a TLS method must reach the replica that has the handshake.
pub(super) fn next_uri(method: &Method, auth_ctx_id: &str, context: &Context) -> String {
    match (method, method.replica()) {
        (Method::FiveGAka { .. }, _) => context.link(&CONFIRM_5G_AKA, &[auth_ctx_id]),
        (_, Some(root)) => format!("{root}{}", CONTINUE_EAP_SESSION.path(&[auth_ctx_id])),
        (_, None) => context.link(&CONTINUE_EAP_SESSION, &[auth_ctx_id]),
    }
}
