//! Which serving network may authenticate a subscriber (TS 33.501 6.1.2).

use crate::config::Settings;
use crate::ids::{Network, ServingNetwork};
use crate::peers::{ORIGINATING_NETWORK, stated_origin};
use crate::sbi::{Cause, Context, Problem};

pub(super) struct ServingNetworks {
    /// Without a list, every network is served.
    served: Option<Vec<Network>>,
    /// Each of these is the ids of one network, of which its tokens and its SEPP name only one
    /// (TS 33.501 5.9.3.2).
    equivalent: Vec<Vec<Network>>,
    serves_nswo: bool,
}

impl ServingNetworks {
    pub(super) fn new(settings: &Settings) -> Self {
        let mut equivalent = settings.ausf.equivalent_networks.clone();
        equivalent.push(settings.network.networks().to_vec());
        Self {
            served: settings.ausf.serving_networks.clone(),
            equivalent,
            serves_nswo: settings.ausf.nswo,
        }
    }

    /// The name must be one that we serve, and the consumer's own if its network is known.
    pub(super) fn authorise(
        &self,
        name: &str,
        is_nswo: bool,
        context: &Context,
    ) -> Result<(), Problem> {
        if is_nswo && !self.serves_nswo {
            return Err(refusal(name, "WLAN offload is switched off"));
        }
        let network = match ServingNetwork::parse(name) {
            Some(ServingNetwork::Named(network)) => network,
            Some(ServingNetwork::Nswo) => return Ok(()),
            None => return Err(refusal(name, "this is not the name of a network")),
        };
        if self.served.as_ref().is_some_and(|served| !served.contains(&network)) {
            return Err(refusal(name, "this serving network is not served here"));
        }
        let by_token = context.consumer.network.as_ref().and_then(|id| id.parse().ok());
        for consumers in [originating_network(context)?, by_token].iter().flatten() {
            if !self.is_same(consumers, &network) {
                let detail = "the serving network name is not that of the consumer's network";
                return Err(refusal(name, detail));
            }
        }
        Ok(())
    }

    fn is_same(&self, one: &Network, other: &Network) -> bool {
        one == other || self.equivalent.iter().any(|ids| ids.contains(one) && ids.contains(other))
    }
}

fn originating_network(context: &Context) -> Result<Option<Network>, Problem> {
    let Some(id) = stated_origin(context) else { return Ok(None) };
    id.parse().map(Some).map_err(|_| {
        let header = format!("header: {ORIGINATING_NETWORK}");
        Cause::OptionalIeIncorrect.at(header, "must be MCC-MNC or MCC-MNC-NID")
    })
}

fn refusal(name: &str, detail: &str) -> Problem {
    Cause::ServingNetworkNotAuthorized.because(detail).with_note(name)
}
