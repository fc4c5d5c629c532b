//! Finds the URI of an authentication's next step in `_links`, as each core's AMF does.

use crate::config::Core;
use crate::generated::common_data::LinksValueSchema;
use crate::generated::nausf_ue_authentication::CONFIRM_5G_AKA;
use crate::lab::error::Error;
use crate::sbi::{Map, Operation, split_uri};

/// The relation of the link to the next round of EAP.
pub(super) const EAP_SESSION: &str = "eap-session";
/// The relation of the link to the confirmation of 5G-AKA.
const FIVE_G_AKA: &str = "5g-aka";

/// Where the AMF of `core` sends `step`. Each core's AMF reads the link in one form only, and two
/// of them build the URI anew.
pub(super) fn next_uri(
    core: Option<Core>,
    links: &Map<LinksValueSchema>,
    step: &Operation,
    suci: &str,
) -> Result<String, Error> {
    let relation = if *step == CONFIRM_5G_AKA { FIVE_G_AKA } else { EAP_SESSION };
    let Some(core) = core else { return href(links, relation) };

    let relation = core.link_name(relation).unwrap_or(relation);
    let is_list = matches!(links.get(relation), Some(LinksValueSchema::List(_)));
    if is_list != core.reads_link_lists() {
        return Err(Error::Protocol(
            "the link to the next step has a form that this AMF cannot read",
        ));
    }
    let uri = href(links, relation)?;
    let (root, path) = split_uri(&uri).ok_or(Error::Protocol("the link is not absolute"))?;
    let context_id = match core {
        Core::SdCore => suci,
        Core::Free5gc => path.split('/').nth(4).unwrap_or_default(),
        Core::Open5gs | Core::Oai => return Ok(uri),
    };
    Ok(format!("{root}{}", step.path(&[context_id])))
}

/// The URI of a link, in either of the forms that the standard allows.
pub(super) fn href(links: &Map<LinksValueSchema>, relation: &str) -> Result<String, Error> {
    let link = match links.get(relation) {
        Some(LinksValueSchema::Link(link)) => Some(link),
        Some(LinksValueSchema::List(list)) => list.first(),
        _ => None,
    };
    link.and_then(|link| link.href.clone())
        .ok_or(Error::Protocol("the link to the next step is missing"))
}
