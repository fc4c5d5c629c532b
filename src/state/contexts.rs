//! What a successful authentication leaves behind.
//!
//! Every change is a function of the context as it stands. If another writer gets in between, the
//! function is asked again, so it must do nothing but decide.

use std::marker::PhantomData;
use std::time::Duration;

use super::clock::Clock;
use super::records::{Records, Stored, Version};
use super::run_id::RunId;
use crate::store::{Condition, Counter, Error, Tag};

/// The contexts of one kind, by name.
pub(crate) struct Contexts<T> {
    records: Records,
    lifetime: Option<Duration>,
    /// How long the trace of an ended context stays.
    remembrance: Duration,
    kind: PhantomData<fn() -> T>,
}

/// What becomes of a context.
pub(crate) enum Change<T> {
    Keep,
    /// A new context begins its lifetime. A new tag resets the counters.
    Replace(Tag, T),
    /// The context keeps its tag, its counters and its expiry.
    Amend(T),
    /// The context ends. This trace of it stays until no older run can still be in progress. It
    /// must hold no key, and replicas of earlier releases must find no right in it.
    End(T),
}

/// How long the trace of an ended context stays. An older run may wait one lifetime for its last
/// round, and that round takes time too.
pub(super) fn remembrance(run_lifetime: Duration) -> Duration {
    2 * run_lifetime
}

impl<T: Stored> Contexts<T> {
    pub(super) fn new(records: Records, lifetime: Option<Duration>, remembrance: Duration) -> Self {
        Self { records, lifetime, remembrance, kind: PhantomData }
    }

    pub(crate) fn clock(&self) -> &Clock {
        self.records.clock()
    }

    pub(crate) async fn get(&self, name: &str) -> Result<Option<(Tag, T)>, Error> {
        self.records.get(name).await
    }

    /// Reads a context only if this very run wrote it.
    pub(crate) async fn get_of_run(&self, name: &str, run: &RunId) -> Result<Option<T>, Error> {
        let found = self.get(name).await?;
        Ok(found.filter(|(tag, _)| run.has_tag(tag)).map(|(_, context)| context))
    }

    /// Reads a context that is about to be changed. One that is damaged counts as none, so that
    /// its UE can authenticate again.
    pub(crate) async fn read(&self, name: &str) -> Result<(Version, Option<T>), Error> {
        self.records.read(name).await
    }

    /// Changes a context as `decide` says, and returns what else that has worked out.
    pub(crate) async fn change<R>(
        &self,
        name: &str,
        decide: impl Fn(Option<T>) -> (Change<T>, R),
    ) -> Result<R, Error> {
        self.change_from(name, self.read(name).await?, decide).await
    }

    /// Like [`Self::change`], but the first try rests on what has been read already.
    pub(crate) async fn change_from<R>(
        &self,
        name: &str,
        mut found: (Version, Option<T>),
        decide: impl Fn(Option<T>) -> (Change<T>, R),
    ) -> Result<R, Error> {
        loop {
            let (version, context) = found;
            let (change, result) = decide(context);
            if self.write(name, &version, change).await? {
                return Ok(result);
            }
            found = self.read(name).await?;
        }
    }

    /// Returns whether the context was still as it had been read.
    async fn write(&self, name: &str, old: &Version, change: Change<T>) -> Result<bool, Error> {
        let records = &self.records;
        match &change {
            Change::Keep => Ok(true),
            Change::Replace(tag, new) => records.swap(name, old, *tag, new, self.lifetime).await,
            Change::Amend(new) => records.amend(name, old, new).await,
            Change::End(trace) => {
                records.swap(name, old, rand::random(), trace, Some(self.remembrance)).await
            }
        }
    }

    /// Writes a record that only points to a context or copies one, and so needs no order.
    pub(crate) async fn set(&self, name: &str, tag: Tag, new: &T) -> Result<(), Error> {
        self.records.put(name, tag, new, self.lifetime, Condition::Always).await?;
        Ok(())
    }

    /// Removes such a record, if it has this tag or no tag is given.
    pub(crate) async fn remove(&self, name: &str, tag: Option<Tag>) -> Result<(), Error> {
        self.records.remove(T::TABLE, name, tag).await?;
        Ok(())
    }

    pub(crate) async fn names(&self) -> Result<Vec<String>, Error> {
        self.records.names(T::TABLE).await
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
