//! The UDM and the NRF of an older OpenAirInterface, by its source. They speak only HTTP/1.1.

use serde_json::json;

use super::exchange::{Imitation, Kind, Reply, Request, remove};
use crate::ids::is_digits;

pub(super) struct Oai;

impl Imitation for Oai {
    /// OpenAirInterface's UDM knows subscribers by the bare IMSI.
    fn intercept(&self, request: &mut Request) -> Option<Reply> {
        let ue = request.ue().to_owned();
        if request.service().starts_with("nudm-") && is_digits(&ue, 5..=15) {
            request.path = request.path.replacen(&ue, &format!("imsi-{ue}"), 1);
        }
        None
    }

    /// OpenAirInterface's UDM registers no services, and the same ranges whoever its
    /// subscribers are.
    fn rewrite(&self, request: &Request, reply: &mut Reply) {
        if request.kind() != Kind::Search {
            return;
        }
        for udm in reply.profiles("UDM") {
            remove(udm, "nfServices");
            udm["udmInfo"] = json!({
                "routingIndicators": ["0210", "9876"],
                "supiRanges": [{ "start": "208950000000031", "end": "208950000000131" }],
            });
        }
    }
}
