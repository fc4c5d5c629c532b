//! Which serving network may authenticate a subscriber (TS 33.501 6.1.2).

use crate::access::{Networks, consumer_networks};
use crate::config::Settings;
use crate::edition;
use crate::ids::{Network, ServingNetwork};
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
        match ServingNetwork::parse(name) {
            Some(ServingNetwork::Named(network)) => self.check_served(name, &network, context),
            Some(ServingNetwork::Nswo) => self.networks.require_served(context),
            None => Err(unnamed(name)),
        }
    }

    /// Like [`Self::authorise`], where the name cannot be that of WLAN offload.
    pub(super) fn authorise_named(&self, name: &str, context: &Context) -> Result<(), Problem> {
        let network = Network::named(name).ok_or_else(|| unnamed(name))?;
        self.check_served(name, &network, context)
    }

    /// Authorises a network that says that it takes the UE in because of a disaster.
    pub(super) fn authorise_in_disaster(
        &self,
        name: &str,
        context: &Context,
    ) -> Result<(), Problem> {
        let network = Network::named(name).ok_or_else(|| unnamed(name))?;
        if !self.networks.serves_in_disaster(&network) {
            return Err(refusal(name, "disaster roaming is not allowed in this serving network"));
        }
        self.check_consumer(name, &network, context)
    }

    fn check_served(&self, name: &str, of: &Network, context: &Context) -> Result<(), Problem> {
        if !self.networks.serves(of) {
            return Err(refusal(name, "this serving network is not served here"));
        }
        self.check_consumer(name, of, context)
    }

    fn check_consumer(&self, name: &str, of: &Network, context: &Context) -> Result<(), Problem> {
        if !consumer_networks(context)?.all(|own| self.networks.is_same(&own, of)) {
            let detail = "the serving network name is not that of the consumer's network";
            return Err(refusal(name, detail));
        }
        Ok(())
    }
}

fn unnamed(name: &str) -> Problem {
    refusal(name, "this is not the name of a network")
}

fn refusal(name: &str, detail: &str) -> Problem {
    Cause::ServingNetworkNotAuthorized.because(detail).with_note(name)
}
