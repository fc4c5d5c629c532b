//! The names of the parties in a call flow, and their order.

use super::message::Http;

/// The parties, from the UE's side to the home network's. Any others come after them.
const ORDER: [&str; 12] =
    ["UE", "AMF", "SMF", "NSWOF", "AUSF", "NSSAAF", "AF", "NEF", "AANF", "UDM", "PANF", "NRF"];

/// Each party once, in the order of a ladder's columns.
pub(crate) fn in_order<'a>(parties: impl Iterator<Item = &'a String>) -> Vec<String> {
    let mut parties: Vec<_> = parties.cloned().collect();
    parties.sort_by_key(|name| (column(name), name.clone()));
    parties.dedup();
    parties
}

fn column(party: &str) -> usize {
    ORDER.iter().position(|known| *known == party).unwrap_or(ORDER.len())
}

/// The function that sent a request to a neighbour: by its `User-Agent`, or else by the API.
pub(super) fn caller(request: &Http) -> &'static str {
    for function in ["AUSF", "NSSAAF", "NEF", "AANF"] {
        if request.header("user-agent").starts_with(function) {
            return function;
        }
    }
    match request.path.split(['/', '-']).nth(1) {
        Some("nnssaaf") => "NSSAAF",
        Some("naf" | "namf" | "nnef") => "NEF",
        _ => "AUSF",
    }
}

/// The neighbour that a request is for.
pub(super) fn callee(request: &Http) -> &'static str {
    match request.path.split('/').nth(1).unwrap_or_default() {
        api if api.starts_with("nudm") => "UDM",
        api if api.starts_with("npanf") => "PANF",
        api if api.starts_with("nnrf") || api == "oauth2" => "NRF",
        "naanf-akma-callback" => "AF",
        api if api.starts_with("naf") => "USS",
        _ => "AMF",
    }
}
