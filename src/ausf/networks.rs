//! Which serving network may authenticate a subscriber (TS 33.501 6.1.2).

use crate::access::{Networks, consumer_networks};
use crate::config::Settings;
use crate::edition;
use crate::ids::ServingNetwork;
use crate::sbi::{Cause, Context, Problem};

pub(super) struct ServingNetworks {
    networks: Networks,
    serves_nswo: bool,
}

impl ServingNetworks {
    pub(super) fn new(settings: &Settings) -> Self {
        Self { networks: Networks::new(settings), serves_nswo: settings.ausf.nswo }
    }

    /// The name must be one that we serve, and the consumer's own if its network is known.
    pub(super) fn authorise(
        &self,
        name: &str,
        is_nswo: bool,
        context: &Context,
    ) -> Result<(), Problem> {
        if is_nswo && !edition::NSWO {
            return Err(refusal(name, "the release of this AUSF has no WLAN offload"));
        }
        if is_nswo && !self.serves_nswo {
            return Err(refusal(name, "WLAN offload is switched off"));
        }
        let network = match ServingNetwork::parse(name) {
            Some(ServingNetwork::Named(network)) => network,
            Some(ServingNetwork::Nswo) => return Ok(()),
            None => return Err(refusal(name, "this is not the name of a network")),
        };
        if !self.networks.serves(&network) {
            return Err(refusal(name, "this serving network is not served here"));
        }
        if !consumer_networks(context)?.all(|own| self.networks.is_same(&own, &network)) {
            let detail = "the serving network name is not that of the consumer's network";
            return Err(refusal(name, detail));
        }
        Ok(())
    }
}

fn refusal(name: &str, detail: &str) -> Problem {
    Cause::ServingNetworkNotAuthorized.because(detail).with_note(name)
}
