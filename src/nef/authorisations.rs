//! The authorisations of UAVs.
//!
//! Each is a record that its USS's correlation id leads to. Those of PDU sessions are also listed
//! under their UAV, so that a request which names only a part of a session finds it, and so that a
//! UAV cannot have any number of them.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::records::{
    Authorisation, NF_TYPE, Run, Subscription, address_in, is_about_session, may_be_session, scope,
};
use crate::generated::nnef_authentication::UavAuthInfo;
use crate::ids::Masked;
use crate::sbi::{Problem, authority_of};
use crate::state::{Change, Clock, Contexts, Generation, RunId, Runs, State, Stored, name_of};
use crate::store::{Error, Table};

/// A UE has at most 15 PDU sessions (TS 24.007 11.2.3.1b), but we are not told when one ends.
/// Beyond this many, the one that was authorised longest ago is dropped.
const MAX_SESSIONS: usize = 32;

/// The sessions of a UAV, the latest first.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Sessions(Vec<Session>);

impl Sessions {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Stored for Sessions {
    const TABLE: Table = Table::UAV_CONTEXTS;
}

#[derive(Clone, Serialize, Deserialize)]
struct Session {
    /// The hash of its DNN and slice.
    scope: String,
    uss_correlation_id: String,
}

pub(super) struct Authorisations {
    records: Contexts<Authorisation>,
    sessions: Contexts<Sessions>,
    /// A USS's correlation id has the form of the id of a run.
    ids: Runs<Run>,
}

impl Authorisations {
    pub(super) fn new(state: &State, lifetime: Duration) -> Self {
        Self {
            records: state.contexts(Some(lifetime)),
            sessions: state.contexts(Some(lifetime)),
            ids: state.runs(NF_TYPE),
        }
    }

    pub(super) fn clock(&self) -> &Clock {
        self.records.clock()
    }

    /// The id that a USS's correlation id stands for.
    pub(super) fn id(&self, uss_correlation_id: &str) -> Option<RunId> {
        self.ids.decode_id(uss_correlation_id)
    }

    /// A fresh correlation id, for the record of `earlier` or for a new one.
    pub(super) fn new_id(&self, info: &UavAuthInfo, earlier: Option<&Authorisation>) -> String {
        let mut scope = scope(info);
        if is_about_session(info) {
            let callback = info.auth_notification_uri.as_deref().unwrap_or_default();
            scope += &format!(" {callback} {}", address_in(info).unwrap_or_default());
        }
        let earlier = earlier.and_then(|earlier| self.id(&earlier.uss_correlation_id));
        let id = earlier.unwrap_or_else(|| RunId::new(&info.gpsi, &scope));
        self.ids.encode_id(&id.with_tag(rand::random()))
    }

    /// A subscription at the AMF of an authorisation, with a fresh id that leads to that.
    pub(super) fn new_subscription(&self, authorisation: &Authorisation) -> Option<Subscription> {
        let id = self.id(&authorisation.uss_correlation_id)?;
        Some(Subscription {
            correlation_id: self.ids.encode_id(&id.with_tag(rand::random())),
            amf: authority_of(&authorisation.callback).to_owned(),
            ..Subscription::default()
        })
    }

    /// Changes an authorisation that has not ended, unless `change` returns `None`.
    pub(super) async fn amend<R>(
        &self,
        name: &str,
        change: impl Fn(&mut Authorisation) -> Option<R>,
    ) -> Result<Option<R>, Error> {
        let decide = |old: Option<Authorisation>| {
            let Some(mut it) = old.filter(|it| !it.has_ended()) else {
                return (Change::Keep, None);
            };
            match change(&mut it) {
                Some(result) => (Change::Amend(it), Some(result)),
                None => (Change::Keep, None),
            }
        };
        self.records.change(name, decide).await
    }

    pub(super) async fn get(&self, name: &str) -> Result<Option<Authorisation>, Error> {
        Ok(self.records.read(name).await?.1)
    }

    /// The authorisation that has this very id.
    pub(super) async fn get_of(&self, id: &RunId) -> Result<Option<Authorisation>, Error> {
        self.records.get_of_run(&id.name(), id).await
    }

    /// The authorisation that a first request renews.
    pub(super) async fn find(&self, info: &UavAuthInfo) -> Result<Option<Authorisation>, Error> {
        let scope = scope(info);
        let mut names = Vec::new();
        if is_about_session(info) {
            let Sessions(sessions) =
                self.sessions.read(&name_of(&info.gpsi)).await?.1.unwrap_or_default();
            let in_scope = sessions.iter().filter(|session| session.scope == name_of(&scope));
            names.extend(in_scope.filter_map(|it| Some(self.id(&it.uss_correlation_id)?.name())));
        }
        // This is where an AMF's is, and where earlier releases kept that of a DNN and slice.
        names.push(RunId::new(&info.gpsi, &scope).name());
        for name in names {
            if let Some(found) = self.get(&name).await?
                && !found.has_ended()
                && may_be_session(info, &found.callback, found.address.as_deref())
            {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// Stores the authorisation of a run that has succeeded, unless something newer has overtaken
    /// that. Returns whether a revocation of an earlier one may still be on its way.
    pub(super) async fn grant(&self, id: &RunId, run: &Run) -> Result<bool, Problem> {
        let clock = self.clock();
        let grant = |old: Option<Authorisation>| {
            let Authorisation { mut right, mut callback, mut subscription, .. } =
                old.unwrap_or_default();
            if right.is_granted_since(run.generation, clock)
                || right.is_denied_since(run.generation, clock)
            {
                return (Change::Keep, None);
            }
            right.grant(run.generation, clock);
            // The UAV may have gone on to another AMF while the USS was deciding.
            if !subscription.as_ref().is_some_and(|it| clock.is_newer(it.moved, run.generation)) {
                callback.clone_from(&run.parties.callback);
            }
            // A subscription that is left at another AMF stays disowned if the UAV returns there.
            if let Some(left) = subscription.as_mut().filter(|it| it.amf != authority_of(&callback))
            {
                left.amf.clear();
            }
            let uav_id = run.uav_id.clone();
            let new =
                Authorisation { uav_id, right, callback, subscription, ..run.parties.clone() };
            (Change::Replace(id.tag, new), Some(right.was_ever_revoked()))
        };
        // A session is listed first, so that whatever a USS can revoke, a later run can find.
        if let Some(scope) = &run.session_scope {
            self.list(id, name_of(scope), &run.parties).await?;
        }
        self.records.change(&id.name(), grant).await?.ok_or_else(RunId::overtaken)
    }

    async fn list(&self, id: &RunId, scope: String, new: &Authorisation) -> Result<(), Error> {
        let session = Session { scope, uss_correlation_id: new.uss_correlation_id.clone() };
        let add = |sessions: Option<Sessions>| {
            let Sessions(mut sessions) = sessions.unwrap_or_default();
            sessions.retain(|other| !self.leads_to(other, id));
            sessions.insert(0, session.clone());
            let dropped = sessions.split_off(sessions.len().min(MAX_SESSIONS));
            (Change::Replace(rand::random(), Sessions(sessions)), dropped)
        };
        for dropped in self.sessions.change(&id.subject_name(), add).await? {
            let subscriber = Masked(new.gpsi.as_str());
            tracing::warn!(%subscriber, "a UAV has too many sessions; the oldest is forgotten");
            if let Some(id) = self.id(&dropped.uss_correlation_id) {
                self.records.remove(&id.name(), None).await?;
            }
        }
        Ok(())
    }

    /// Notes a run that the USS has refused, so that no older one succeeds after it. Returns the
    /// subscription that this ends.
    pub(super) async fn refuse(
        &self,
        id: &RunId,
        run: Generation,
    ) -> Result<Option<Subscription>, Error> {
        let refuse = |old: Option<Authorisation>| {
            let mut it = old.unwrap_or_default();
            it.right.refuse(run, self.clock());
            let is_last_word = !it.right.is_granted_since(run, self.clock());
            let ended = it.subscription.take_if(|_| is_last_word);
            (if it.has_ended() { Change::End(it) } else { Change::Amend(it) }, ended)
        };
        self.records.change(&id.name(), refuse).await
    }

    /// Marks the authorisation with this very id as revoked, and returns it as it now stands.
    pub(super) async fn revoke(
        &self,
        id: &RunId,
        revocation: Generation,
    ) -> Result<Option<Authorisation>, Error> {
        let revoke = |old: Option<Authorisation>| match old {
            Some(mut it)
                if self.id(&it.uss_correlation_id).is_some_and(|it| id.has_tag(&it.tag)) =>
            {
                it.right.revoke(revocation, self.clock());
                (Change::Amend(it.clone()), Some(it))
            }
            _ => (Change::Keep, None),
        };
        self.records.change(&id.name(), revoke).await
    }

    /// Ends an authorisation whose revocation has been taken, unless it has been renewed since.
    /// Returns the subscription that this ends.
    pub(super) async fn end(&self, name: &str) -> Result<Option<Subscription>, Error> {
        let end = |old: Option<Authorisation>| match old {
            Some(it) if it.right.is_revoked(self.clock()) => {
                let trace = Authorisation { right: it.right, ..Authorisation::default() };
                (Change::End(trace), Some(it))
            }
            _ => (Change::Keep, None),
        };
        let Some(ended) = self.records.change(name, end).await? else { return Ok(None) };
        if let Some(id) = self.id(&ended.uss_correlation_id) {
            self.unlist(&id).await?;
        }
        Ok(ended.subscription)
    }

    async fn unlist(&self, id: &RunId) -> Result<(), Error> {
        let unlist = |sessions: Option<Sessions>| {
            let Some(Sessions(mut sessions)) = sessions else { return (Change::Keep, ()) };
            sessions.retain(|it| self.id(&it.uss_correlation_id).is_none_or(|it| it.tag != id.tag));
            if sessions.is_empty() {
                return (Change::End(Sessions(sessions)), ());
            }
            (Change::Replace(rand::random(), Sessions(sessions)), ())
        };
        self.sessions.change(&id.subject_name(), unlist).await
    }

    fn leads_to(&self, session: &Session, id: &RunId) -> bool {
        self.id(&session.uss_correlation_id).is_none_or(|other| other.name() == id.name())
    }
}
