//! The way to the AAA servers, whichever protocol it speaks.

use std::time::Duration;

use async_trait::async_trait;

use super::inner_method::InnerMethod;
use super::records::{Conversation, Demand, Session};
use crate::diameter::Avps;
use crate::eap;
use crate::ids::{Gpsi, Slice};
use crate::keys::Key;
use crate::peers::Coverage;
use crate::sbi::{Cause, Problem};

/// What an authentication is for, which decides the server.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    Slice(&'a Gpsi, Slice),
    /// Primary authentication, at the credentials holder of this realm.
    Realm(&'a str),
}

impl Subject<'_> {
    pub(super) fn is_in(self, coverage: &Coverage) -> bool {
        match self {
            Self::Slice(_, slice) => coverage.slices.contains(&slice),
            Self::Realm(realm) => coverage.has_realm(realm),
        }
    }
}

/// What the UE has sent.
#[derive(Clone, Copy)]
pub(crate) enum Response<'a> {
    Eap(eap::Packet<'a>),
    Inner(&'a InnerMethod),
}

/// What the server has said. The code of its answer decides, never the EAP in it (RFC 3579 2.6.3,
/// RFC 4072 2.2).
pub(crate) enum Answer {
    /// The UE gets this EAP Request.
    Challenge(Vec<u8>),
    Accept(Grant),
    Reject,
}

/// What comes with a success.
#[derive(Default)]
pub(crate) struct Grant {
    pub(crate) limit: Option<SessionLimit>,
    pub(crate) msk: Option<Key<64>>,
    /// The name by which the server knows the user, if it gives one.
    pub(crate) user_name: Option<Vec<u8>>,
    /// What an inner method of EAP-TTLS has for the UE.
    pub(crate) inner: Option<Avps>,
}

/// How long an admission lasts, and what happens then (RFC 2865 5.27, 5.29).
#[derive(Clone, Copy)]
pub(crate) struct SessionLimit {
    pub(crate) after: Duration,
    pub(crate) then: Demand,
}

#[async_trait]
pub(crate) trait EapRelay: Send + Sync {
    fn serves(&self, subject: Subject<'_>) -> bool;

    /// Sends one response, and notes in the conversation what the next round will need.
    async fn send(
        &self,
        subject: Subject<'_>,
        conversation: &mut Conversation,
        response: Response<'_>,
    ) -> Result<Answer, Problem>;

    /// Whether the server keeps a session for each admission.
    fn has_sessions(&self, _: Subject<'_>) -> bool {
        false
    }

    /// Tells the server that a session is over, with this Termination-Cause.
    async fn terminate(&self, _: Slice, _: &Session, _cause: u32) -> Result<(), Problem> {
        Ok(())
    }
}

impl dyn EapRelay {
    /// Takes a conversation one round on. After an error it is as it was.
    pub(super) async fn round(
        &self,
        subject: Subject<'_>,
        conversation: &mut Conversation,
        response: Response<'_>,
    ) -> Result<Answer, Problem> {
        let mut next = conversation.clone();
        match response {
            // A repeated or stray response must not reach the server (RFC 3579 2.2).
            Response::Eap(packet) if packet.identifier != conversation.identifier => {
                let reason = "does not answer the last EAP Request";
                return Err(Cause::MandatoryIeIncorrect.at("/eapMessage", reason));
            }
            Response::Eap(_) if conversation.has_begun() => {}
            Response::Eap(identity) => next.user_name = identity.data.to_vec(),
            Response::Inner(method) => next.user_name = method.user_name().to_vec(),
        }
        if let Subject::Slice(gpsi, _) = subject
            && next.user_name.is_empty()
        {
            next.user_name = gpsi.as_str().into();
        }
        let answer = self.send(subject, &mut next, response).await?;
        *conversation = next;
        Ok(answer)
    }
}

pub(super) fn silence() -> Problem {
    Cause::TimedOutRequest.because("the AAA server does not answer")
}
