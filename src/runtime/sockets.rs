//! The sockets that a process listens on, kept so that they can outlive it in its successor.

use std::io;
use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) enum Socket {
    Tcp(TcpListener),
    Udp(UdpSocket),
}

/// A socket under the setting and the address that it was asked for with. Its own port differs
/// from that if the setting's is 0.
pub(crate) type Named = (String, Socket);

#[derive(Clone, Default)]
pub(crate) struct SocketStock(Arc<Mutex<Stock>>);

#[derive(Default)]
struct Stock {
    inherited: Vec<Named>,
    /// A second handle of each socket that is in use.
    in_use: Vec<Named>,
}

impl SocketStock {
    pub(crate) fn inherit(&self, sockets: Vec<Named>) {
        self.lock().inherited = sockets;
    }

    /// Closes the inherited sockets that the settings have no use for.
    pub(crate) fn close_unused(&self) {
        self.lock().inherited.clear();
    }

    /// Takes out the sockets that are in use. Each stays open until all its handles are dropped.
    pub(crate) fn take(&self) -> Vec<Named> {
        std::mem::take(&mut self.lock().in_use)
    }

    pub(crate) async fn tcp(
        &self,
        setting: &str,
        address: SocketAddr,
    ) -> io::Result<tokio::net::TcpListener> {
        let name = format!("{setting} {address}");
        let socket = match self.inherited(&name) {
            Some(Socket::Tcp(socket)) => socket,
            _ => tokio::net::TcpListener::bind(address).await?.into_std()?,
        };
        self.lock().in_use.push((name, Socket::Tcp(socket.try_clone()?)));
        tokio::net::TcpListener::from_std(socket)
    }

    pub(crate) fn udp(
        &self,
        setting: &str,
        address: SocketAddr,
    ) -> io::Result<tokio::net::UdpSocket> {
        let name = format!("{setting} {address}");
        let socket = match self.inherited(&name) {
            Some(Socket::Udp(socket)) => socket,
            _ => UdpSocket::bind(address)?,
        };
        socket.set_nonblocking(true)?;
        self.lock().in_use.push((name, Socket::Udp(socket.try_clone()?)));
        tokio::net::UdpSocket::from_std(socket)
    }

    fn inherited(&self, name: &str) -> Option<Socket> {
        let inherited = &mut self.lock().inherited;
        let place = inherited.iter().position(|(other, _)| other == name)?;
        Some(inherited.swap_remove(place).1)
    }

    fn lock(&self) -> MutexGuard<'_, Stock> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
