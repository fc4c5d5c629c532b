//! How a lab is set up.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use super::error::Error;
use super::subscriber::Subscriber;
use super::trace::Trace;
use crate::config::{Core, Settings};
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
    /// Where the messages that the neighbours receive are recorded.
    pub(crate) trace: Option<Trace>,
    /// A layer in front of the neighbours. It is not used if there is a trace.
    pub(crate) front: Option<Front>,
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
            core: settings.peers.core,
            ..default
        })
    }
}
