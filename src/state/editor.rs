//! Changes the records of a store from outside, by the same rules as its servers do.

use std::sync::Arc;
use std::time::Duration;

use super::clock::{Clock, Generation};
use super::contexts::{Change, Contexts, remembrance};
use super::courier::Courier;
use super::instances;
use super::keyring::{Keyring, Opened};
use super::queue::Queue;
use super::records::{Records, Stored};
use crate::store::{Error, Store};

pub(crate) struct Editor {
    records: Records,
    run_lifetime: Duration,
}

impl Editor {
    pub(crate) async fn new(
        store: Arc<dyn Store>,
        keyring: &Keyring,
        run_lifetime: Duration,
    ) -> Result<Self, Error> {
        Ok(Self { records: Records::under(store, keyring.seal.clone()).await?, run_lifetime })
    }

    pub(crate) fn clock(&self) -> &Clock {
        self.records.clock()
    }

    /// Changes a context as `decide` says.
    pub(crate) async fn change<T: Stored>(
        &self,
        name: &str,
        decide: impl Fn(Option<T>) -> Change<T>,
    ) -> Result<(), Error> {
        let contexts = Contexts::new(self.records.clone(), None, remembrance(self.run_lifetime));
        contexts.change(name, |old| (decide(old), ())).await
    }

    /// Removes a record, unless it has been replaced since it was read.
    pub(crate) async fn remove(&self, record: &Opened) -> Result<(), Error> {
        self.records.remove(record.key.table, &record.key.name, Some(record.tag)).await?;
        Ok(())
    }

    /// Stores a message for a server to deliver.
    pub(crate) async fn post<C: Courier>(
        &self,
        name: &str,
        generation: Generation,
        message: &C::Message,
    ) -> Result<(), Error> {
        loop {
            let (version, queue) = self.records.read::<Queue<C>>(name).await?;
            let mut queue = queue.unwrap_or_default();
            if !queue.add(generation, message, self.clock().now()) {
                return Err(Error::Full(format!("too many of the kind {} wait", C::KIND)));
            }
            if self.records.swap(name, &version, rand::random(), &queue, None).await? {
                return Ok(());
            }
        }
    }

    /// Lets the NF instance ids follow records that have come from another store.
    pub(crate) async fn note_move(&self, was_shared: bool) -> Result<(), Error> {
        instances::note_move(&self.records, was_shared).await
    }
}
