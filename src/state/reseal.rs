//! Brings the records of some tables under the first encryption key, and says how far it is.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures::{TryStreamExt, stream};
use tokio::task::coop::consume_budget;
use tokio::time::sleep;

use super::seal::Seal;
use crate::store::{Error, Key, Store, Table};

const REPORT_INTERVAL: Duration = Duration::from_secs(2);

pub(super) struct Reseal<'a> {
    pub(super) store: &'a dyn Store,
    pub(super) seal: &'a Seal,
    /// How many records are rewritten at once.
    pub(super) concurrency: usize,
}

impl Reseal<'_> {
    pub(super) async fn tables(&self, tables: &[Table]) -> Result<(), Error> {
        for table in tables {
            let keys = self.store.keys(*table).await?;
            let total = keys.len();
            if total == 0 {
                continue;
            }
            let done = AtomicUsize::new(0);
            let work = stream::iter(keys.into_iter().map(Ok))
                .try_for_each_concurrent(self.concurrency, |key| self.count_record(key, &done));
            tokio::select! {
                biased;
                () = keep_reporting(*table, &done, total) => {}
                result = work => result?,
            }
        }
        Ok(())
    }

    async fn count_record(&self, key: Key, done: &AtomicUsize) -> Result<(), Error> {
        // A store that never has to wait would otherwise keep the thread to itself.
        consume_budget().await;
        match self.record(&key).await {
            // One bad record must not keep every other UE waiting.
            Err(error @ Error::Damaged(_)) => {
                tracing::error!(%error, "a record was not re-encrypted")
            }
            result => result?,
        }
        done.fetch_add(1, Ordering::Relaxed);
        Ok(())
    }

    /// If the record changes meanwhile, it is left as its writer has encrypted it.
    async fn record(&self, key: &Key) -> Result<(), Error> {
        if let Some(record) = self.store.get(key).await?
            && let Some(value) = self.seal.reseal(key, &record)?
        {
            self.store.rewrite(key, &record.value, value).await?;
        }
        Ok(())
    }
}

async fn keep_reporting(table: Table, done: &AtomicUsize, total: usize) {
    loop {
        let done = done.load(Ordering::Relaxed);
        tracing::info!(table = table.name(), done, total, "encrypting the stored records");
        sleep(REPORT_INTERVAL).await;
    }
}
