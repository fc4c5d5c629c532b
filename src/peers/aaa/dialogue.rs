//! What a link needs to know about the protocol on it.

use std::io;
use std::sync::Arc;

use futures::future::BoxFuture;
use tokio::sync::oneshot;
use zeroize::Zeroizing;

use crate::diameter::Malformed;
use crate::sbi::Problem;

/// One encoded message.
pub(super) type Frame = Zeroizing<Vec<u8>>;

/// Answers a request that a server has sent. `None` means that it gets no answer.
pub(crate) type Responder<Request, Answer> =
    Arc<dyn Fn(Request) -> BoxFuture<'static, Option<Answer>> + Send + Sync>;

/// Where the answer to one of our requests goes. If this is dropped, the request fails over.
pub(super) type Caller<Answer> = oneshot::Sender<Result<Answer, Problem>>;

/// Why a connection has ended, or never opened.
#[derive(Debug, thiserror::Error)]
pub(super) enum LinkError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("the peer has closed the connection")]
    Closed,
    #[error("the peer does not answer")]
    Silent,
    #[error("the peer does not read")]
    Stalled,
    #[error("a Diameter message is malformed: {0}")]
    Diameter(#[from] Malformed),
    #[error("the capabilities exchange has failed with Result-Code {0}")]
    Refused(u32),
    #[error("{0}")]
    Violation(&'static str),
}

/// What a message from the peer amounts to.
pub(super) enum Event {
    /// It has been dealt with.
    Done,
    GreetingAnswered,
    ProbeAnswered,
    /// The peer has asked something, and this gives the answer.
    Asked(BoxFuture<'static, Option<Frame>>),
    /// The connection ends, after this last answer. A peer that is not restarting wants a rest.
    Leaving {
        answer: Option<Frame>,
        wants_rest: bool,
    },
}

/// The state of a protocol on one connection. It does no I/O.
pub(super) trait Dialogue: Send + 'static {
    type Request: Send + 'static;
    type Answer: Send + 'static;

    /// The length of the message that starts with these octets, which is at least four.
    fn length(start: [u8; 4]) -> Result<usize, LinkError>;

    /// What must be sent and answered before anything else.
    fn greeting(&mut self) -> Option<Frame> {
        None
    }

    /// What is sent before we close the connection.
    fn farewell(&mut self) -> Option<Frame> {
        None
    }

    fn probe(&mut self) -> Option<Frame>;

    /// Encodes a request and notes who waits for it, or else tells that caller why it cannot go.
    fn request(&mut self, request: Self::Request, caller: Caller<Self::Answer>) -> Option<Frame>;

    fn receive(&mut self, frame: &[u8]) -> Result<Event, LinkError>;

    /// Lets go of every caller that waits.
    fn fail_over(&mut self);
}

pub(super) fn too_many_requests() -> Problem {
    Problem::congestion("too many requests are waiting for the AAA server")
}
