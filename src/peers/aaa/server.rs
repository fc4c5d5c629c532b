//! One RADIUS server, over UDP or over TLS.

use std::net::{IpAddr, SocketAddr};

use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::coverage::Coverage;
use super::dialogue::Responder;
use super::endpoint::{Endpoint, Ends};
use super::health::Health;
use super::link::Link;
use super::radius_request::{RadiusAnswer, RadiusRequest};
use super::radsec::RadSec;
use super::udp::Udp;
use crate::config;
use crate::radius::Packet;
use crate::sbi::{Problem, Secret, TlsError};

pub(crate) struct RadiusServer {
    /// Its address or host name, with the port, as it is configured.
    pub(crate) name: String,
    pub(crate) coverage: Coverage,
    /// Who may make demands about its slices, if that is not the server itself (RFC 5176 6.1).
    senders: Vec<IpAddr>,
    /// What signs those demands over UDP.
    demand_secret: Option<Secret>,
    transport: Transport,
    health: Health,
}

enum Transport {
    Udp(Udp),
    Tls(Link<RadSec>),
}

impl RadiusServer {
    /// One for each configured address, in the order in which they are to be tried.
    pub(crate) fn all_in(config: &config::Nssaaf) -> Result<Vec<Self>, TlsError> {
        let mut servers = Vec::new();
        for aaa in &config.aaa {
            if let Some((names, secret)) = aaa.radius.as_ref().zip(aaa.secret.as_ref()) {
                for name in &names.0 {
                    let udp = Udp::new(name, secret.clone(), config);
                    servers.push(Self::new(&name.0, aaa, Transport::Udp(udp)));
                }
            }
            for name in aaa.radsec.iter().flat_map(|names| &names.0) {
                let link = Link::new(Endpoint::new(name, aaa, config.source)?, config);
                servers.push(Self::new(&name.0, aaa, Transport::Tls(link)));
            }
        }
        Ok(servers)
    }

    fn new(name: &str, aaa: &config::Aaa, transport: Transport) -> Self {
        Self {
            name: name.to_owned(),
            coverage: Coverage::of(aaa),
            senders: aaa.senders.iter().filter_map(|sender| sender.parse().ok()).collect(),
            demand_secret: aaa.sender_secret.clone().or(aaa.secret.clone()),
            transport,
            health: Health::new("radius"),
        }
    }

    /// Its address, as far as that is known.
    pub(crate) fn address(&self) -> Option<SocketAddr> {
        match &self.transport {
            Transport::Udp(udp) => udp.address(),
            Transport::Tls(link) => link.address(),
        }
    }

    /// The address that our datagrams to it come from.
    pub(crate) fn source_address(&self) -> Option<IpAddr> {
        match &self.transport {
            Transport::Udp(udp) => udp.source_address(),
            Transport::Tls(_) => None,
        }
    }

    /// The secret of a datagram from this address that may make demands about its slices.
    pub(crate) fn secret_of_sender(&self, sender: IpAddr) -> Option<&Secret> {
        let is_own = || self.address().is_some_and(|address| address.ip() == sender);
        let is_sender = self.senders.contains(&sender) || (self.senders.is_empty() && is_own());
        self.demand_secret.as_ref().filter(|_| is_sender)
    }

    /// Whether demands about its slices may come down the connection to `other`. A proxy that
    /// several entries name cannot know which of our connections is for which.
    pub(crate) fn heeds_connection_to(&self, other: &Self) -> bool {
        matches!(self.transport, Transport::Tls(_))
            && self.senders.is_empty()
            && self.name == other.name
    }

    pub(crate) fn is_suspect(&self) -> bool {
        self.health.is_suspect() || matches!(&self.transport, Transport::Tls(link) if !link.is_up())
    }

    /// Reads its answers and, over TLS, its requests. A connection ends at `stop`.
    pub(crate) async fn keep_listening(
        &self,
        responder: Responder<(SocketAddr, Packet), Packet>,
        stop: CancellationToken,
    ) {
        match &self.transport {
            Transport::Udp(udp) => udp.keep_listening().await,
            Transport::Tls(link) => {
                link.keep_open(|ends: Ends| RadSec::new(ends.peer, responder.clone()), stop).await;
            }
        }
    }

    /// Sends an Access-Request, and returns the genuine answer. `None` if none comes.
    pub(crate) async fn exchange(
        &self,
        request: &Packet,
        password: Option<&[u8]>,
    ) -> Result<Option<RadiusAnswer>, Problem> {
        let request = RadiusRequest {
            packet: request.clone(),
            password: password.map(|it| it.to_vec().into()),
        };
        let started = Instant::now();
        let answer = match &self.transport {
            Transport::Udp(udp) => udp.exchange(&request, &self.health).await?,
            Transport::Tls(link) => link.exchange(request).await?,
        };
        self.health.record(started, answer.is_some());
        Ok(answer)
    }
}
