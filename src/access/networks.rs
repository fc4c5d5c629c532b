//! What the functions of another network may call.

use http::StatusCode;

use crate::config::{Nf, Settings};
use crate::generated::nausf_ue_authentication as nausf;
use crate::ids::Network;
use crate::peers::{ORIGINATING_NETWORK, stated_origin};
use crate::sbi::{Cause, Context, Operation, Problem};

/// What a network needs in order to authenticate the UEs that it takes in during a disaster.
static PRIMARY_AUTHENTICATION: [&Operation; 5] = [
    &nausf::CREATE_UE_AUTHENTICATION,
    &nausf::CONFIRM_5G_AKA,
    &nausf::CONTINUE_EAP_SESSION,
    &nausf::DELETE_5G_AKA_RESULT,
    &nausf::DELETE_EAP_RESULT,
];

/// The home networks, and those that the AUSF serves.
pub(crate) struct Networks {
    home: Vec<Network>,
    /// Without a list, every network is served.
    served: Option<Vec<Network>>,
    /// Those that may take in UEs because of a disaster. Without a list, all that are served may.
    in_disaster: Option<Vec<Network>>,
    /// Each of these is the ids of one network, of which its tokens and its SEPP name only one
    /// (TS 33.501 5.9.3.2).
    equivalent: Vec<Vec<Network>>,
}

impl Networks {
    pub(crate) fn new(settings: &Settings) -> Self {
        let home = settings.network.networks().to_vec();
        let networks =
            Self { equivalent: vec![home.clone()], home, served: None, in_disaster: None };
        #[cfg(feature = "node")]
        let networks = Self {
            served: settings.ausf.serving_networks.clone(),
            in_disaster: settings.ausf.disaster_networks.clone(),
            equivalent: [settings.ausf.equivalent_networks.clone(), networks.equivalent].concat(),
            home: networks.home,
        };
        networks
    }

    /// Whether a serving network may authenticate under this id.
    pub(crate) fn serves(&self, id: &Network) -> bool {
        self.served.as_ref().is_none_or(|served| served.contains(id))
    }

    /// Whether a serving network may authenticate under this id for disaster roaming.
    pub(crate) fn serves_in_disaster(&self, id: &Network) -> bool {
        self.in_disaster.as_ref().map_or_else(|| self.serves(id), |listed| listed.contains(id))
    }

    /// Whether two ids are of one network.
    pub(crate) fn is_same(&self, one: &Network, other: &Network) -> bool {
        one == other || self.equivalent.iter().any(|ids| ids.contains(one) && ids.contains(other))
    }

    /// Refuses a consumer whose token or SEPP names a network that may not call the operation.
    pub(super) fn check(&self, operation: &Operation, context: &Context) -> Result<(), Problem> {
        if operation.api.producer == "AUSF" {
            let is_primary = PRIMARY_AUTHENTICATION.contains(&operation);
            let in_disaster = self.in_disaster.as_deref().filter(|_| is_primary);
            self.require_served_or(in_disaster.unwrap_or_default(), context)?;
        }
        if operation.home_only {
            self.require_home(context)?;
        }
        self.compare_with_token(operation, context)
    }

    /// Refuses a consumer of a network that is not served in ordinary times.
    pub(crate) fn require_served(&self, context: &Context) -> Result<(), Problem> {
        self.require_served_or(&[], context)
    }

    fn require_served_or(&self, others: &[Network], context: &Context) -> Result<(), Problem> {
        let Some(served) = &self.served else { return Ok(()) };
        let admitted = [&self.home[..], served, others];
        let is_admitted = |id: &Network| admitted.iter().any(|ids| self.is_among(id, ids));
        let Some(network) = consumer_networks(context)?.find(|id| !is_admitted(id)) else {
            return Ok(());
        };
        let detail = "the consumer's network is not served here";
        Err(Cause::ServingNetworkNotAuthorized.because(detail).with_note(network))
    }

    /// Refuses a consumer of another network.
    pub(crate) fn require_home(&self, context: &Context) -> Result<(), Problem> {
        let foreign = consumer_networks(context)?.find(|id| !self.is_among(id, &self.home));
        let Some(network) = foreign else { return Ok(()) };
        let detail = "the operation is not offered to other networks";
        let note = format!("{network} is not in network.plmn");
        Err(Problem::new(StatusCode::FORBIDDEN, detail).with_note(note))
    }

    /// The network that a request comes from must be that of its token (TS 33.501 13.4.1.2.2). A
    /// vendor's function is spared this, as it cannot be told which ids are of one network.
    fn compare_with_token(&self, operation: &Operation, context: &Context) -> Result<(), Problem> {
        let producer = operation.api.producer;
        if context.consumer.network.is_none() || Nf::ALL.iter().all(|nf| nf.nf_type() != producer) {
            return Ok(());
        }
        let mut named = consumer_networks(context)?;
        let (Some(origin), Some(of_token)) = (named.next(), named.next()) else { return Ok(()) };
        if self.is_same(&origin, &of_token) {
            return Ok(());
        }
        let detail = "the request comes from another network than its token was issued to";
        let refusal = match producer {
            "AUSF" => Cause::ServingNetworkNotAuthorized.because(detail),
            _ => Problem::new(StatusCode::FORBIDDEN, detail),
        };
        Err(refusal.with_note(format!("{origin} is not {of_token}")))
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
