//! Takes the UDM's notifications, and keeps sweeping while the backlog has any.

use std::mem;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use tokio::sync::Notify;
use tokio::time::{sleep, timeout};

use super::backlog::{Backlog, LEASE, Remainder};
use super::loss::Scope;
use super::sweep::Sweep;
use crate::access::Networks;
use crate::ausf::results::Results;
use crate::function::Site;
use crate::generated::nudm_ueau::{self, UeauCallbacks};
use crate::generated::nudm_uecm::DataRestorationNotification;
use crate::sbi::{Context, Problem};
use crate::store::Error;

/// How often a shared store is asked for the work of a replica that has gone, and a store that has
/// failed is asked again.
const POLL_INTERVAL: Duration = Duration::from_secs(10);

/// The pause after the first sweep with failures. It doubles with each further one.
const FIRST_PAUSE: Duration = Duration::from_secs(1);

/// Serves the callback and starts the work behind it, if results are reported with its URI.
pub(in crate::ausf) fn install(site: &mut Site<'_>, results: &Arc<Results>) {
    if results.announcement.is_none() {
        return;
    }
    let restoration = Arc::new(Restoration {
        networks: Networks::new(site.settings),
        backlog: Backlog::new(site.state),
        results: results.clone(),
        period: Duration::from_secs(1) / site.settings.ausf.restoration.rate,
        notified: Notify::new(),
    });
    site.daemons.spawn(restoration.clone().keep_restoring());
    let services = &mut *site.services;
    let routes = nudm_ueau::callback_routes(restoration.clone());
    services.inside = mem::take(&mut services.inside).merge(routes);
    services.provide::<dyn UeauCallbacks>(restoration);
}

struct Restoration {
    networks: Networks,
    backlog: Backlog,
    results: Arc<Results>,
    /// The least time between two reports.
    period: Duration,
    notified: Notify,
}

#[async_trait]
impl UeauCallbacks for Restoration {
    async fn notify_data_restoration(
        &self,
        notification: DataRestorationNotification,
        context: &Context,
    ) -> Result<(), Problem> {
        self.networks.require_home(context)?;
        if notification.no_resynchronization_required == Some(true) {
            return Ok(());
        }
        // A write that is cancelled or reported as failed may still have taken effect.
        let _wake = Wake(&self.notified);
        Ok(self.backlog.add(Scope::of(notification)).await?)
    }
}

/// Has the backlog looked at when it is dropped.
struct Wake<'a>(&'a Notify);

impl Drop for Wake<'_> {
    fn drop(&mut self) {
        self.0.notify_one();
    }
}

impl Restoration {
    async fn keep_restoring(self: Arc<Self>) {
        loop {
            let pause = match self.sweep().await {
                Ok(Some(0)) => continue,
                Ok(Some(failed)) => Some(FIRST_PAUSE * 2_u32.saturating_pow(failed - 1)),
                Ok(None) => self.backlog.is_shared().then_some(POLL_INTERVAL),
                Err(error) => {
                    tracing::debug!(%error, "data restoration waits for the store");
                    Some(POLL_INTERVAL)
                }
            };
            match pause {
                // Whether a notification comes or the time passes, the next step is the same.
                Some(pause) => timeout(pause, self.notified.notified()).await.unwrap_or_default(),
                None => self.notified.notified().await,
            }
        }
    }

    /// Makes one sweep, if there is a loss that no other replica works on. If a loss remains, this
    /// returns how many sweeps it has had.
    async fn sweep(&self) -> Result<Option<u32>, Error> {
        let losses = self.backlog.claim().await?;
        if losses.is_empty() {
            return Ok(None);
        }
        tracing::info!("the UDM may have lost results, so they are reported again");
        let sweep = Sweep::new(&self.results, &losses, self.period);
        let failures = tokio::select! {
            biased;
            failures = sweep.run() => failures?,
            () = self.keep_lease() => return Ok(None),
        };
        let Remainder { failed_sweeps, has_given_up } =
            self.backlog.settle(&losses, failures == 0).await?;
        if has_given_up {
            tracing::error!(failures, "gave up reporting some results to the UDM again");
        } else if failures > 0 {
            tracing::warn!(failures, "some results are yet to be reported to the UDM again");
        } else {
            tracing::info!("the results have been reported again");
        }
        Ok(failed_sweeps)
    }

    /// Returns only if another replica has taken over.
    async fn keep_lease(&self) {
        loop {
            sleep(LEASE / 3).await;
            if self.backlog.claim().await.is_ok_and(|losses| losses.is_empty()) {
                return;
            }
        }
    }
}
