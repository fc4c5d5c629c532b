//! All the AAA servers, each reached by its own protocol.

use std::sync::Arc;

use async_trait::async_trait;

use super::backend::{Answer, EapRelay, Response, Subject};
use super::diameter::DiameterRelay;
use super::radius::RadiusRelay;
use super::records::{Conversation, Session};
use crate::ids::Slice;
use crate::sbi::Problem;

/// The settings have been checked to give no slice and no realm to both.
pub(super) struct Servers {
    pub(super) radius: RadiusRelay,
    pub(super) diameter: Arc<DiameterRelay>,
}

#[async_trait]
impl EapRelay for Servers {
    fn serves(&self, subject: Subject<'_>) -> bool {
        self.radius.serves(subject) || self.diameter.serves(subject)
    }

    fn has_sessions(&self, subject: Subject<'_>) -> bool {
        self.diameter.serves(subject)
    }

    async fn send(
        &self,
        subject: Subject<'_>,
        conversation: &mut Conversation,
        response: Response<'_>,
    ) -> Result<Answer, Problem> {
        if self.diameter.serves(subject) {
            self.diameter.send(subject, conversation, response).await
        } else {
            self.radius.send(subject, conversation, response).await
        }
    }

    async fn terminate(&self, slice: Slice, session: &Session, cause: u32) -> Result<(), Problem> {
        self.diameter.terminate(slice, session, cause).await
    }
}
