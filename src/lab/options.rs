//! How a lab is set up.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use super::error::Error;
use super::import::read_home_keys;
use super::pki::TokenAlgorithm;
use super::subscriber::Subscriber;
use super::trace::Trace;
use crate::config::{Core, Settings};
use crate::keys::suci::HomeKey;
use crate::sbi::Front;

/// How a [`Lab`](crate::lab::Lab) is set up. By default it has the built-in subscribers, and
/// listens on free loopback ports.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The address of the UDM, the NRF, the USS and the AMF's callbacks.
    pub listen: SocketAddr,
    /// The address of the first AAA server. The second has the next port.
    pub radius: SocketAddr,
    /// The subscribers that the UDM knows.
    pub subscribers: Vec<Subscriber>,
    /// Where certificates and keys are kept from one start to the next.
    pub dir: Option<PathBuf>,
    /// Whether to serve TLS, with a certificate of the lab's CA.
    pub tls: bool,
    /// The open core that the UDM, the NRF and [`Lab::amf`](crate::lab::Lab::amf) behave as.
    /// Without one they keep to the standards.
    pub core: Option<Core>,
    /// The file that `subscribers` came from, if the UDM is to follow its changes.
    pub(crate) subscriber_file: Option<PathBuf>,
    /// Whether the UDM keeps its sequence numbers in `dir`.
    pub(crate) keeps_sqns: bool,
    /// The keys with which the UDM opens SUCIs, beside those of TS 33.501 C.4.
    pub(crate) home_keys: Vec<HomeKey>,
    /// What the neighbours demand of their callers.
    pub(crate) demands: Demands,
    /// What the NRF signs tokens with, if not with what its core does.
    pub(crate) token_algorithm: Option<TokenAlgorithm>,
    /// Where the messages that the neighbours receive are recorded.
    pub(crate) trace: Option<Trace>,
    /// A layer in front of the neighbours. It is not used if there is a trace.
    pub(crate) front: Option<Front>,
}

/// The proofs that a caller must give.
#[derive(Clone, Copy, Default)]
pub(crate) struct Demands {
    /// A certificate of the lab's CA, which implies TLS.
    pub(crate) certificates: bool,
    /// A token of the lab's NRF.
    pub(crate) tokens: bool,
}

impl Default for Options {
    fn default() -> Self {
        let free = (Ipv4Addr::LOCALHOST, 0).into();
        Self {
            listen: free,
            radius: free,
            subscribers: Subscriber::built_in(),
            dir: None,
            tls: false,
            core: None,
            subscriber_file: None,
            keeps_sqns: false,
            home_keys: Vec::new(),
            demands: Demands::default(),
            token_algorithm: None,
            trace: None,
            front: None,
        }
    }
}

impl Options {
    /// The options of the lab that a node with these settings starts.
    pub(crate) fn of(settings: &Settings) -> Result<Self, Error> {
        let lab = &settings.lab;
        let default = Self::default();
        let subscribers = match &lab.subscribers {
            Some(path) => Subscriber::read_csv(path)?,
            None => Subscriber::built_in_for_all(settings.network.networks()),
        };
        Ok(Self {
            listen: lab.listen.map_or(default.listen, |socket| socket.0),
            dir: lab.dir.clone(),
            subscribers,
            subscriber_file: lab.subscribers.clone(),
            keeps_sqns: lab.dir.is_some(),
            home_keys: read_home_keys(&lab.suci_key)?,
            demands: Demands { certificates: lab.mutual, tokens: lab.tokens },
            core: settings.peers.core,
            ..default
        })
    }
}
