//! Which UE has been admitted to which slice, and through which AMFs.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::records::{Amf, Owner, Run, Session};
use crate::ids::{Gpsi, Slice};
use crate::state::{Change, Clock, Contexts, Generation, Right, State, Stored, name_of};
use crate::store::{Error, Table};

/// A UE has one AMF for 3GPP access and one for other access.
const MAX_AMFS: usize = 2;

/// A UE's admission to a slice. With no AMF it is only a trace.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Admission {
    /// The latest comes first. After a revocation, each stays until it has taken that.
    pub(super) amfs: Vec<Amf>,
    #[serde(default)]
    pub(super) right: Right,
    /// A trace names nobody, and nor do the records of earlier releases.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) owner: Option<Owner>,
    /// The sessions that the change which has returned this has taken out of it.
    #[serde(skip)]
    pub(super) ended: Vec<Session>,
}

impl Admission {
    pub(super) fn sessions(&self) -> impl Iterator<Item = &Session> {
        self.amfs.iter().filter_map(|amf| amf.session.as_ref())
    }

    /// Ends the sessions of some AMFs, unless they have been admitted since `event`.
    fn end_sessions(&mut self, event: Generation, clock: &Clock, is_meant: impl Fn(&Amf) -> bool) {
        for amf in &mut self.amfs {
            if is_meant(amf) && !clock.is_newer(amf.generation, event) {
                amf.session = None;
            }
        }
    }
}

impl Stored for Admission {
    const TABLE: Table = Table::SLICE_CONTEXTS;
}

pub(super) struct Admissions(Contexts<Admission>);

impl Admissions {
    pub(super) fn new(state: &State, lifetime: Duration) -> Self {
        Self(state.contexts(Some(lifetime)))
    }

    pub(super) fn clock(&self) -> &Clock {
        self.0.clock()
    }

    pub(super) async fn find(&self, gpsi: &Gpsi, slice: Slice) -> Result<Admission, Error> {
        Ok(self.0.read(&name(gpsi, slice)).await?.1.unwrap_or_default())
    }

    /// Notes the AMF of a run that has succeeded, beside the UE's other one. Returns `None` if
    /// something newer has overtaken the run.
    pub(super) async fn add(&self, run: &Run) -> Result<Option<Admission>, Error> {
        let clock = self.clock();
        let is_newer = |amf: &Amf| clock.is_newer(amf.generation, run.amf.generation);
        self.change(&run.gpsi, run.slice, |Admission { amfs, right, .. }| {
            if right.is_denied_since(run.amf.generation, clock)
                || amfs.iter().any(|amf| amf.key() == run.amf.key() && is_newer(amf))
            {
                return false;
            }
            amfs.retain(|amf| amf.key() != run.amf.key());
            amfs.insert(amfs.iter().take_while(|amf| is_newer(amf)).count(), run.amf.clone());
            amfs.truncate(MAX_AMFS);
            right.grant(run.amf.generation, clock);
            true
        })
        .await
    }

    /// Notes a run that the server has refused, so that no older one succeeds after it. Returns
    /// the session that this has ended, if any.
    pub(super) async fn refuse(&self, run: &Run) -> Result<Vec<Session>, Error> {
        let refuse = |admission: &mut Admission| {
            admission.right.refuse(run.amf.generation, self.clock());
            admission
                .end_sessions(run.amf.generation, self.clock(), |amf| amf.key() == run.amf.key());
            true
        };
        Ok(self.change(&run.gpsi, run.slice, refuse).await?.unwrap_or_default().ended)
    }

    /// Returns the admission as this leaves it. The UE may have been admitted again since.
    pub(super) async fn revoke(
        &self,
        gpsi: &Gpsi,
        slice: Slice,
        revocation: Generation,
    ) -> Result<Admission, Error> {
        // It is noted even then, as it still ends the runs that began before it.
        let revoke = |admission: &mut Admission| {
            admission.right.revoke(revocation, self.clock());
            admission.end_sessions(revocation, self.clock(), |_| true);
            true
        };
        Ok(self.change(gpsi, slice, revoke).await?.unwrap_or_default())
    }

    /// Drops the AMFs that need not hear of this revocation again.
    pub(super) async fn release(
        &self,
        gpsi: &Gpsi,
        slice: Slice,
        revocation: Generation,
        is_done: impl Fn(&Amf) -> bool,
    ) -> Result<(), Error> {
        let release = |Admission { amfs, .. }: &mut Admission| {
            let before = amfs.len();
            amfs.retain(|amf| !is_done(amf) || self.clock().is_newer(amf.generation, revocation));
            amfs.len() < before
        };
        self.change(gpsi, slice, release).await?;
        Ok(())
    }

    /// Stores and returns the admission as `edit` leaves it, if that returns true.
    async fn change(
        &self,
        gpsi: &Gpsi,
        slice: Slice,
        edit: impl Fn(&mut Admission) -> bool,
    ) -> Result<Option<Admission>, Error> {
        let decide = |admission: Option<Admission>| {
            let mut admission = admission.unwrap_or_default();
            let mut ended: Vec<_> = admission.sessions().cloned().collect();
            if !edit(&mut admission) {
                return (Change::Keep, None);
            }
            ended.retain(|before| admission.sessions().all(|after| after != before));
            admission.ended = ended;
            if admission.amfs.is_empty() {
                admission.owner = None;
                (Change::End(admission.clone()), Some(admission))
            } else {
                admission.owner = Some(Owner { gpsi: gpsi.clone(), slice });
                (Change::Replace(rand::random(), admission.clone()), Some(admission))
            }
        };
        self.0.change(&name(gpsi, slice), decide).await
    }
}

pub(super) fn name(gpsi: &Gpsi, slice: Slice) -> String {
    name_of(&format!("{slice} {}", gpsi.as_str()))
}
