//! The messages of an authentication as arrows between named parties.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};

use http::StatusCode;

use super::step::{Step, UNKNOWN};

pub(crate) struct Arrow {
    /// The parties are given by their index.
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) label: String,
    pub(crate) frame: u64,
    pub(crate) exchange: u64,
    pub(crate) is_response: bool,
    pub(crate) is_error: bool,
}

#[derive(Default)]
pub(crate) struct Ladder {
    /// The names from left to right, which is the order in which they first take part.
    pub(crate) parties: Vec<String>,
    pub(crate) arrows: Vec<Arrow>,
}

impl Ladder {
    /// `roles` has the types of the proxies that have registered at the NRF.
    pub(super) fn of(steps: &[Step], roles: &BTreeMap<IpAddr, &'static str>) -> Self {
        let mut ladder = Self::default();
        let mut proxies = Vec::new();
        let mut receivers = Vec::new();
        for (index, step) in steps.iter().enumerate() {
            let [consumer, producer] = step.kind.parties();
            let from = match step.previous_hop {
                Some(hop) => receivers[hop],
                None => ladder.party(consumer),
            };
            let is_passed_on = steps.iter().any(|later| later.previous_hop == Some(index));
            let to = if is_passed_on || step.is_indirect {
                let role_of = |step: &Step| roles.get(&step.server.ip()).copied();
                // A SEPP does not register the address at which its peer reaches it.
                let previous = step.previous_hop.and_then(|hop| role_of(&steps[hop]));
                let role = role_of(step).or(previous).unwrap_or("SCP");
                ladder.party(&proxy_name(&mut proxies, role, step.server))
            } else {
                ladder.party(producer)
            };
            receivers.push(to);
            ladder.add(step, from, to);
        }
        ladder.arrows.sort_by_key(|arrow| arrow.frame);
        ladder
    }

    fn party(&mut self, name: &str) -> usize {
        self.parties.iter().position(|known| known == name).unwrap_or_else(|| {
            self.parties.push(name.to_owned());
            self.parties.len() - 1
        })
    }

    fn add(&mut self, step: &Step, from: usize, to: usize) {
        // Only the first hop is labelled in full, which keeps a roaming ladder on a screen.
        let is_first = step.previous_hop.is_none();
        let label = match (is_first, step.has_auts) {
            (true, true) => format!("{} {} (AUTS)", step.method, step.kind.resource()),
            (true, false) => format!("{} {}", step.method, step.kind.resource()),
            (false, _) => step.method.to_owned(),
        };
        let exchange = step.exchange;
        let frame = step.request_frame;
        self.arrows.push(Arrow {
            from,
            to,
            label,
            frame,
            exchange,
            is_response: false,
            is_error: false,
        });

        let Some(frame) = step.response_frame else { return };
        let is_error = step.status >= Some(400) || &*step.remark == "AUTHENTICATION_FAILURE";
        let label = if is_first { answer(step) } else { status(step) };
        self.arrows.push(Arrow {
            from: to,
            to: from,
            label,
            frame,
            exchange,
            is_response: true,
            is_error,
        });
    }
}

/// The role of a proxy, with a number from the second on.
fn proxy_name(
    known: &mut Vec<(&'static str, SocketAddr)>,
    role: &'static str,
    address: SocketAddr,
) -> String {
    if !known.contains(&(role, address)) {
        known.push((role, address));
    }
    match known.iter().filter(|it| it.0 == role).position(|it| it.1 == address) {
        Some(index @ 1..) => format!("{role} {}", index + 1),
        _ => role.to_owned(),
    }
}

fn status(step: &Step) -> String {
    step.status.map_or_else(|| UNKNOWN.to_owned(), |status| status.to_string())
}

/// The status, with the member that says most, or else with its reason phrase.
pub(super) fn answer(step: &Step) -> String {
    let code = step.status.and_then(|status| StatusCode::from_u16(status).ok());
    let phrase = code.and_then(|code| code.canonical_reason()).unwrap_or_default();
    let remark = if step.remark.is_empty() { phrase } else { &step.remark };
    format!("{} {remark}", status(step)).trim_end().to_owned()
}
