//! Passes a node's sockets and runs on to its successor, and learns whether that serves.
//!
//! The old process sends each socket and then the runs. The new one answers once it serves. If it
//! ends before that, the old one still has all that it needs to serve again.

use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::Duration;

use rustix::io::{FdFlags, fcntl_setfd};
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags, recvmsg, sendmsg,
};
use serde::{Deserialize, Serialize};
use tokio::io::Interest;
use tokio::net::UnixStream;
use tokio::time::timeout;

use super::requests::{Request, Server, promptly};
use super::server::Successor;
use crate::node::Inheritance;
use crate::runtime::sockets::Socket;
use crate::store::{Error, Item, Wire};

/// How long one process may take to stop, and the other to start. That may convert a large store.
const PATIENCE: Duration = Duration::from_secs(600);

const RUNS_AT_ONCE: usize = 1024;

#[derive(Serialize, Deserialize)]
enum Part {
    /// One octet follows, which carries the descriptor.
    Socket {
        name: String,
        is_tcp: bool,
    },
    /// They are in the attachment.
    Runs,
    End,
}

/// The process that has handed over, and waits to hear how that went.
pub(crate) struct Predecessor(Wire<UnixStream>);

impl Successor {
    /// Returns the id of its process once that serves.
    pub(crate) async fn inherits(mut self, inheritance: &Inheritance) -> io::Result<u32> {
        promptly(self.send(inheritance)).await?;
        Ok(timeout(PATIENCE, self.wire.receive()).await??.0)
    }

    async fn send(&mut self, Inheritance { sockets, runs }: &Inheritance) -> io::Result<()> {
        for (name, socket) in sockets {
            let (is_tcp, descriptor) = match socket {
                Socket::Tcp(socket) => (true, socket.as_fd()),
                Socket::Udp(socket) => (false, socket.as_fd()),
            };
            self.wire.send(Part::Socket { name: name.clone(), is_tcp }, &[]).await?;
            let stream = &self.wire.0;
            stream.async_io(Interest::WRITABLE, || send_descriptor(stream, descriptor)).await?;
        }
        for runs in runs.chunks(RUNS_AT_ONCE) {
            self.wire.send(Part::Runs, &Item::encode_all(runs)).await?;
        }
        self.wire.send(Part::End, &[]).await
    }
}

impl Predecessor {
    /// Has a server stop, and takes what it leaves.
    pub(crate) async fn relieve(server: &Server) -> Result<(Self, Inheritance), Error> {
        let version = env!("CARGO_PKG_VERSION").to_owned();
        let mut predecessor = Self(server.begin(Request::TakeOver { version }).await?);
        let received = async { timeout(PATIENCE, predecessor.receive()).await? };
        match received.await {
            Ok(inheritance) => Ok((predecessor, inheritance)),
            Err(error) => {
                Err(Error::Unavailable(format!("its server has not handed over: {error}")))
            }
        }
    }

    async fn receive(&mut self) -> io::Result<Inheritance> {
        let mut inheritance = Inheritance { sockets: Vec::new(), runs: Vec::new() };
        loop {
            match self.0.receive().await? {
                (Part::Socket { name, is_tcp }, _) => {
                    let stream = &self.0.0;
                    let it = stream.async_io(Interest::READABLE, || receive_descriptor(stream));
                    let it = it.await?;
                    let socket =
                        if is_tcp { Socket::Tcp(it.into()) } else { Socket::Udp(it.into()) };
                    inheritance.sockets.push((name, socket));
                }
                (Part::Runs, runs) => {
                    inheritance.runs.extend(Item::decode_all(&runs).map_err(io::Error::other)?);
                }
                (Part::End, _) => return Ok(inheritance),
            }
        }
    }

    /// Tells it that we serve. If it is gone already, it needs no telling.
    pub(crate) async fn dismiss(mut self) {
        let _ = promptly(self.0.send(std::process::id(), &[])).await;
    }
}

fn send_descriptor(stream: &UnixStream, descriptor: BorrowedFd<'_>) -> io::Result<()> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let descriptors = [descriptor];
    let mut control = SendAncillaryBuffer::new(&mut space);
    control.push(SendAncillaryMessage::ScmRights(&descriptors));
    sendmsg(stream, &[IoSlice::new(&[0])], &mut control, SendFlags::empty())?;
    Ok(())
}

fn receive_descriptor(stream: &UnixStream) -> io::Result<OwnedFd> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut control = RecvAncillaryBuffer::new(&mut space);
    recvmsg(stream, &mut [IoSliceMut::new(&mut [0])], &mut control, RecvFlags::empty())?;
    let descriptor = control.drain().find_map(|message| match message {
        RecvAncillaryMessage::ScmRights(mut descriptors) => descriptors.next(),
        _ => None,
    });
    let descriptor = descriptor.ok_or_else(|| io::Error::other("a socket has not arrived"))?;
    fcntl_setfd(&descriptor, FdFlags::CLOEXEC)?;
    Ok(descriptor)
}
