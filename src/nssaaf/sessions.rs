//! The Diameter sessions of admitted UEs: finding one by its id, and ending it (TS 29.561 17.2.1).
//!
//! A session belongs to an AMF in an admission, and stands for as long as it is there. The records
//! here only lead from a Session-Id to that admission.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use super::admissions::{Admission, Admissions};
use super::backend::EapRelay;
use super::records::{Owner, Run, Session};
use crate::ids::{Gpsi, Slice};
use crate::sbi::Problem;
use crate::state::{Attempt, Contexts, Courier, Delivery, Outbox, name_of};
use crate::store::Table;

/// An STR that follows an ASR must not overtake our answer to that.
const TERMINATION_DELAY: Duration = Duration::from_millis(200);

/// A server that has been away for longer than this is not told any more.
const PATIENCE: Duration = Duration::from_secs(3600);

/// An STR on its way. This is part of the stored format.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Termination {
    pub(super) owner: Owner,
    pub(super) session: Session,
    pub(super) cause: u32,
    /// When it is to be sent, since 1970.
    pub(super) due: Duration,
}

pub(super) struct Sessions {
    pub(super) admissions: Arc<Admissions>,
    pub(super) owners: Arc<Contexts<Owner>>,
    pub(super) terminations: Outbox<Terminator>,
}

impl Sessions {
    /// The session in which a UE that is admitted through this AMF authenticates again. Any server
    /// may answer the first round, so that it can fail over.
    pub(super) async fn to_continue(&self, run: &Run) -> Result<Option<Session>, Problem> {
        let Admission { amfs, .. } = self.admissions.find(&run.gpsi, run.slice).await?;
        let session =
            amfs.into_iter().find(|amf| amf.key() == run.amf.key()).and_then(|amf| amf.session);
        Ok(session.map(|session| Session { host: None, ..session }))
    }

    /// Makes the session of a run known, before that is admitted.
    pub(super) async fn note(&self, run: &Run) -> Result<(), Problem> {
        let Some(session) = &run.amf.session else { return Ok(()) };
        let owner = Owner { gpsi: run.gpsi.clone(), slice: run.slice };
        Ok(self.owners.set(&name_of(&session.id), rand::random(), &owner).await?)
    }

    /// A session that still stands, with its admission.
    pub(super) async fn find(
        &self,
        id: &str,
    ) -> Result<Option<(Owner, Session, Admission)>, Problem> {
        let Some((_, owner)) = self.owners.get(&name_of(id)).await? else { return Ok(None) };
        let admission = self.admissions.find(&owner.gpsi, owner.slice).await?;
        let session = admission.sessions().find(|session| session.id == id).cloned();
        Ok(session.map(|session| (owner, session, admission)))
    }

    /// Has the servers told of sessions that are no longer in their admission.
    pub(super) async fn end(
        &self,
        gpsi: &Gpsi,
        slice: Slice,
        sessions: &[Session],
        cause: u32,
    ) -> Result<(), Problem> {
        let clock = self.admissions.clock();
        for session in sessions {
            let termination = Termination {
                owner: Owner { gpsi: gpsi.clone(), slice },
                session: session.clone(),
                cause,
                due: clock.now() + TERMINATION_DELAY,
            };
            self.terminations
                .post(&name_of(&session.id), clock.next(), termination, Duration::ZERO)
                .await?;
        }
        Ok(())
    }
}

pub(super) struct Terminator {
    pub(super) admissions: Arc<Admissions>,
    pub(super) owners: Arc<Contexts<Owner>>,
    pub(super) relay: Arc<dyn EapRelay>,
}

#[async_trait]
impl Courier for Terminator {
    type Message = Termination;

    const TABLE: Table = Table::DIAMETER_OUTBOX;
    const KIND: &str = "session_termination";

    fn peer(termination: &Termination) -> &str {
        termination.session.host.as_deref().unwrap_or_default()
    }

    fn supersedes(newer: &Termination, older: &Termination) -> bool {
        newer.session == older.session
    }

    fn not_before(termination: &Termination) -> Duration {
        termination.due
    }

    fn patience(&self) -> Duration {
        PATIENCE
    }

    /// A new authentication may have continued the session meanwhile, perhaps at another server.
    async fn deliver(&self, attempt: &mut Attempt<Termination>) -> Result<Delivery, Problem> {
        let Termination { owner, session, cause, .. } = &attempt.message;
        let name = name_of(&session.id);
        let noted = self.owners.get(&name).await?;
        let admission = self.admissions.find(&owner.gpsi, owner.slice).await?;
        if admission.sessions().any(|standing| standing == session) {
            return Ok(Delivery::Superseded);
        }
        self.relay.terminate(owner.slice, session, *cause).await?;
        if let Some((tag, _)) = noted
            && admission.sessions().all(|standing| standing.id != session.id)
        {
            self.owners.remove(&name, Some(tag)).await?;
        }
        Ok(Delivery::Taken)
    }
}
