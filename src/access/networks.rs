//! What the functions of another network may call.

use http::StatusCode;

use crate::config::Settings;
use crate::ids::Network;
use crate::peers::{ORIGINATING_NETWORK, stated_origin};
use crate::sbi::{Cause, Context, Operation, Problem};

/// The home networks, and those that the AUSF serves.
pub(crate) struct Networks {
    home: Vec<Network>,
    /// Without a list, every network is served.
    served: Option<Vec<Network>>,
    /// Each of these is the ids of one network, of which its tokens and its SEPP name only one
    /// (TS 33.501 5.9.3.2).
    equivalent: Vec<Vec<Network>>,
}

impl Networks {
    pub(crate) fn new(settings: &Settings) -> Self {
        let home = settings.network.networks().to_vec();
        let networks = Self { equivalent: vec![home.clone()], home, served: None };
        #[cfg(feature = "node")]
        let networks = Self {
            served: settings.ausf.serving_networks.clone(),
            equivalent: [settings.ausf.equivalent_networks.clone(), networks.equivalent].concat(),
            home: networks.home,
        };
        networks
    }

    /// Whether a serving network may authenticate under this id.
    pub(crate) fn serves(&self, id: &Network) -> bool {
        self.served.as_ref().is_none_or(|served| served.contains(id))
    }

    /// Whether two ids are of one network.
    pub(crate) fn is_same(&self, one: &Network, other: &Network) -> bool {
        one == other || self.equivalent.iter().any(|ids| ids.contains(one) && ids.contains(other))
    }

    /// Refuses a consumer whose token or SEPP names a network that may not call the operation.
    pub(super) fn check(&self, operation: &Operation, context: &Context) -> Result<(), Problem> {
        let served = self.served.as_ref().filter(|_| operation.api.producer == "AUSF");
        if !operation.home_only && served.is_none() {
            return Ok(());
        }
        for network in consumer_networks(context)? {
            if self.is_among(&network, &self.home) {
                continue;
            }
            if served.is_some_and(|served| !self.is_among(&network, served)) {
                let detail = "the consumer's network is not served here";
                return Err(Cause::ServingNetworkNotAuthorized.because(detail).with_note(network));
            }
            if operation.home_only {
                let detail = "the operation is not offered to other networks";
                let note = format!("{network} is not in network.plmn");
                return Err(Problem::new(StatusCode::FORBIDDEN, detail).with_note(note));
            }
        }
        Ok(())
    }

    fn is_among(&self, network: &Network, ids: &[Network]) -> bool {
        let mut groups = self.equivalent.iter().filter(|group| group.contains(network));
        ids.contains(network) || groups.any(|group| group.iter().any(|id| ids.contains(id)))
    }
}

/// The networks that `3gpp-Sbi-Originating-Network-Id` and the token say the consumer is of.
pub(crate) fn consumer_networks(
    context: &Context,
) -> Result<impl Iterator<Item = Network>, Problem> {
    let by_header = stated_origin(context).map(str::parse).transpose().map_err(|_| {
        let header = format!("header: {ORIGINATING_NETWORK}");
        Cause::OptionalIeIncorrect.at(header, "must be MCC-MNC or MCC-MNC-NID")
    })?;
    let by_token = context.consumer.network.as_ref().and_then(|id| id.parse().ok());
    Ok(by_header.into_iter().chain(by_token))
}
