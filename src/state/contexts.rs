//! What a successful authentication leaves behind.
//!
//! A context carries the tag of the run that wrote it. Whoever holds the id of an older run can
//! therefore neither read nor remove what a newer one has written.

use std::marker::PhantomData;
use std::time::Duration;

use super::records::{Records, Stored};
use super::run_id::RunId;
use crate::store::{Condition, Counter, Error, Put, Tag};

/// The contexts of one kind, by name.
pub(crate) struct Contexts<T> {
    records: Records,
    lifetime: Option<Duration>,
    kind: PhantomData<fn() -> T>,
}

impl<T: Stored> Contexts<T> {
    pub(super) fn new(records: Records, lifetime: Option<Duration>) -> Self {
        Self { records, lifetime, kind: PhantomData }
    }

    pub(crate) async fn get(&self, name: &str) -> Result<Option<(Tag, T)>, Error> {
        self.records.get(name).await
    }

    /// Reads a context only if this very run wrote it.
    pub(crate) async fn get_of_run(&self, name: &str, run: &RunId) -> Result<Option<T>, Error> {
        let found = self.get(name).await?;
        Ok(found.filter(|(tag, _)| run.has_tag(tag)).map(|(_, context)| context))
    }

    /// Reads a context that is about to be replaced, with the condition that it has not changed
    /// since. One that is damaged counts as none, so that its UE can authenticate again.
    pub(crate) async fn get_to_replace(&self, name: &str) -> Result<(Option<T>, Condition), Error> {
        match self.get(name).await {
            Ok(Some((tag, context))) => Ok((Some(context), Condition::Tagged(tag))),
            Ok(None) => Ok((None, Condition::Absent)),
            Err(error @ Error::Damaged(_)) => {
                tracing::error!(%error, "a context is being replaced");
                Ok((None, Condition::Always))
            }
            Err(error) => Err(error),
        }
    }

    /// Writes a context, and returns the one that it replaces. A new tag resets the counters.
    pub(crate) async fn replace(&self, name: &str, tag: Tag, new: &T) -> Result<Option<T>, Error> {
        match self.records.put(name, tag, new, self.lifetime, Condition::Always).await? {
            Put::Stored(previous) => Ok(previous),
            Put::Refused => Ok(None),
        }
    }

    /// Writes a context over the one with this tag, and does nothing if that one has gone.
    pub(crate) async fn amend(&self, name: &str, tag: Tag, new: &T) -> Result<(), Error> {
        self.records.put(name, tag, new, self.lifetime, Condition::Tagged(tag)).await?;
        Ok(())
    }

    /// Writes what `change` makes of a context. If another writer gets in between, it starts over.
    pub(crate) async fn update(
        &self,
        name: &str,
        change: impl Fn(Option<T>) -> T,
    ) -> Result<(), Error> {
        loop {
            let (old, unchanged) = self.get_to_replace(name).await?;
            let new = change(old);
            let put = self.records.put(name, rand::random(), &new, self.lifetime, unchanged);
            if let Put::Stored(_) = put.await? {
                return Ok(());
            }
        }
    }

    /// Removes a context and returns it, if it has this tag or no tag is given.
    pub(crate) async fn remove(&self, name: &str, tag: Option<Tag>) -> Result<Option<T>, Error> {
        self.records.take(name, tag).await
    }

    /// Adds one to a counter, and returns the count with the context that it belongs to.
    pub(crate) async fn count(
        &self,
        name: &str,
        counter: Counter,
    ) -> Result<Option<(T, u32)>, Error> {
        self.records.count(name, counter).await
    }
}
