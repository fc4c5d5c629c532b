//! The headers with which an SCP finds a target for us, and a token for it (TS 29.500 6.10.3.2,
//! 6.10.11.2).

use http::HeaderName;
use serde_json::Value;

use super::Requester;
use super::selection::Factors;
use crate::ids::public_key_id;
use crate::sbi::{Outgoing, Problem, Selection};

/// Each discovery header is a parameter of the NRF's search, under a prefix.
pub(super) fn describe_target(
    request: &mut Outgoing,
    requester: &Requester,
    selection: &Selection,
) -> Result<(), Problem> {
    let api = request.operation.api;
    let mut factors = Factors::of(api, selection, &requester.home);
    factors.name_ue(selection);
    let mut query = factors.query(requester);
    // The key is named only in a network that is divided by keys, as an SCP from before Release 17
    // does not know the parameter. It needs the routing indicator too (TS 29.510 6.2.3.2.3.1).
    if api.producer == "UDM"
        && !requester.home.public_key_ids.is_empty()
        && selection.routing_indicator.is_some()
        && let Some(key_id) = selection.ue.as_deref().and_then(public_key_id)
    {
        query.home_pub_key_id = Some(key_id.into());
        query.routing_indicator = selection.routing_indicator.clone();
    }
    if api.base_path.is_empty() {
        // The token endpoint is no service of its own; the NRF that takes registrations has it.
        query.service_names = Some(vec!["nnrf-nfm".into()]);
    }
    let Ok(Value::Object(parameters)) = serde_json::to_value(query) else { return Ok(()) };
    for (name, value) in parameters {
        let Ok(name) = HeaderName::try_from(format!("3gpp-sbi-discovery-{name}")) else { continue };
        request.set_header(name, &as_parameter(&value))?;
    }
    Ok(())
}

/// A list of strings is joined by commas, and any other structure is JSON (TS 29.501 5.3.13).
fn as_parameter(value: &Value) -> String {
    let strings: Option<Vec<&str>> = match value {
        Value::Array(items) => items.iter().map(Value::as_str).collect(),
        other => other.as_str().map(|text| vec![text]),
    };
    strings.map_or_else(|| value.to_string(), |strings| strings.join(","))
}
