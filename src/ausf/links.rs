//! The `_links` of a reply, in the form that the AMF can read.

use crate::config::Core;
use crate::generated::common_data::{Link, LinksValueSchema};
use crate::peers::Recognition;
use crate::sbi::{Context, Map};

/// The clients of free5GC and SD-Core name the generator that made them, and no NF type.
const GENERATED_CLIENT: &str = "OpenAPI-Generator/";

/// The schema allows a link as an object or as a list. Open5GS's AMF reads only the first, and
/// free5GC's only the second. `as_lists` is the setting that decides, if it is set.
pub(super) fn links(
    relation: &str,
    href: String,
    as_lists: Option<bool>,
    recognition: &Recognition,
    context: &Context,
) -> Map<LinksValueSchema> {
    let reader = reader(recognition, context);
    let link = Link { href: Some(href), ..Link::default() };
    let mut links = Map::new();
    if let Some(name) = recognition.named().and_then(|core| core.link_name(relation)) {
        links.insert(name.to_owned(), LinksValueSchema::Link(link.clone()));
    }
    let value = if as_lists.unwrap_or(reader.is_some_and(Core::reads_link_lists)) {
        LinksValueSchema::List(vec![link])
    } else {
        LinksValueSchema::Link(link)
    };
    links.insert(relation.to_owned(), value);
    links
}

/// The core whose AMF has sent a request, as far as that can be told.
fn reader(recognition: &Recognition, context: &Context) -> Option<Core> {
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
