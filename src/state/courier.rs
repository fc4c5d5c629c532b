//! What a function says about one kind of message: where it goes, and how it is sent.

use std::time::Duration;

use async_trait::async_trait;
use http::StatusCode;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::clock::Generation;
use crate::sbi::{Context, Origin, Problem};
use crate::store::Table;

#[async_trait]
pub(crate) trait Courier: Send + Sync + Sized + 'static {
    /// What is stored for each delivery. It is part of the stored format.
    type Message: Clone + Serialize + DeserializeOwned + Send + Sync;

    const TABLE: Table;
    /// The name of this kind in logs and metrics.
    const KIND: &str;

    /// Names the peer that a message goes to. Messages for one that is down wait together.
    fn peer(message: &Self::Message) -> &str;

    /// Whether a message makes an older one about the same context pointless.
    fn supersedes(newer: &Self::Message, older: &Self::Message) -> bool;

    /// The time since 1970 before which a message is not sent.
    fn not_before(_: &Self::Message) -> Duration {
        Duration::ZERO
    }

    /// How long a message is tried for. By default that is until it has been taken.
    fn patience(&self) -> Duration {
        Duration::MAX
    }

    /// Makes one attempt. After an error there is another, with the message as this has left it.
    async fn deliver(&self, attempt: &mut Attempt<Self::Message>) -> Result<Delivery, Problem>;
}

/// One attempt at a message.
pub(crate) struct Attempt<M> {
    pub(crate) message: M,
    pub(crate) generation: Generation,
    /// The context for calls. Its deadline ends the attempt before another replica may begin one.
    pub(crate) context: Context,
    /// Further messages of the same generation, each with the name of its queue. They are posted
    /// however the attempt ends.
    pub(crate) forwarded: Vec<(String, M)>,
}

/// The end of a message's way.
pub(crate) enum Delivery {
    Taken,
    /// Something newer has made it pointless, so it was not sent.
    Superseded,
    /// Its peer has understood it, and would refuse it again.
    Refused(Problem),
    /// The messages that were forwarded take its place.
    Forwarded,
}

impl Delivery {
    /// What a peer's answer means. It is an error if another attempt may do better.
    pub(crate) fn of(answer: Result<(), Problem>) -> Result<Self, Problem> {
        let Err(problem) = answer else { return Ok(Self::Taken) };
        let passing =
            [StatusCode::UNAUTHORIZED, StatusCode::REQUEST_TIMEOUT, StatusCode::TOO_MANY_REQUESTS];
        let is_final = matches!(problem.origin(), Origin::Peer | Origin::Here)
            && problem.status().is_client_error()
            && !passing.contains(&problem.status());
        if is_final { Ok(Self::Refused(problem)) } else { Err(problem) }
    }
}
