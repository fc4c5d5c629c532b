//! Denies AKMA to a UE in a network where it is not allowed (TS 29.535 4.2.2.3.2, 4.2.2.5).
//!
//! The UDM tells where a UE is. A subscription there answers key requests for one key lifetime,
//! and is deleted after a second, when the last of those keys has expired. So none is kept for a
//! UE whose keys nobody uses, and one that the UDM has lost is soon replaced.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use super::couriers::{DisablementNotifier, Removal, Unsubscriber};
use super::whereabouts::{Status, Verdict, Whereabouts};
use crate::generated::common_data::AccessType;
use crate::generated::nudm_ee::{
    EeSubscription, EventType, MonitoringConfiguration, MonitoringReport, NOTIFY_UDM_EVENTS,
    UdmEvents, UdmEventsCallbacks,
};
use crate::ids::{Network, Supi};
use crate::peers::{KeyHolder, OwnRoot, upstream};
use crate::sbi::{Cause, Context, Need, Problem, Selection, check_callback};
use crate::state::{Change, Contexts, Outbox, Stored, name_of};
use crate::store::Table;

const FIRST_REPORTS: &[Need] = &[Need::checked("eventReports").of_which(&[
    Need::checked("eventType"),
    Need::checked("report"),
    Need::if_valid("timeStamp"),
])];

/// A reference id is all that a notification says of its subscription, so it must not be guessed.
/// It stays below 2^53, which every JSON parser holds exactly.
const REFERENCE_BITS: u32 = 53;

/// Leads from the reference id of a subscription to the name of its subscriber's record.
#[derive(Serialize, Deserialize)]
pub(super) struct Reference {
    subscriber: String,
}

impl Stored for Reference {
    const TABLE: Table = Table::AKMA_ROAMING;
}

pub(super) struct Roaming {
    /// The networks in which AKMA is allowed, the home networks among them.
    pub(super) allowed: Vec<Network>,
    pub(super) key_lifetime: Duration,
    pub(super) udm: Arc<dyn UdmEvents>,
    /// Where the UDM reaches us.
    pub(super) root: OwnRoot,
    pub(super) whereabouts: Contexts<Whereabouts>,
    pub(super) references: Contexts<Reference>,
    pub(super) notifications: Outbox<DisablementNotifier>,
    pub(super) removals: Outbox<Unsubscriber>,
}

impl Roaming {
    /// How long a subscription, and what it has told, is kept.
    pub(super) fn span(key_lifetime: Duration) -> Duration {
        2 * key_lifetime
    }

    /// Refuses a key request if the UE is where AKMA is not allowed. Otherwise `holder` is notified
    /// if the UE goes there while its key lasts.
    pub(super) async fn admit(
        &self,
        supi: &Supi,
        holder: Option<KeyHolder>,
        context: &Context,
    ) -> Result<(), Problem> {
        let name = name_of(supi.as_str());
        let asked = self.whereabouts.clock().now();
        let found = self.whereabouts.read(&name).await?;
        let is_current =
            found.1.as_ref().is_some_and(|it| asked < it.subscribed + self.key_lifetime);
        let mut first = None;
        if !is_current {
            first = Some(self.subscribe(supi, &name, context).await?);
        }

        let decide = |old: Option<Whereabouts>| {
            let mut ue = old.unwrap_or_default();
            if let Some(first) = &first {
                ue.renew(first, asked);
            }
            let verdict = self.judge(&ue);
            let holder = holder.clone().filter(|_| matches!(verdict, Verdict::Allowed));
            if first.is_none() && holder.is_none() {
                return (Change::Keep, verdict);
            }
            if let Some(holder) = holder {
                ue.holders.add(holder, asked);
            }
            (Change::Replace(rand::random(), ue), verdict)
        };
        match self.whereabouts.change_from(&name, found, decide).await? {
            Verdict::Allowed => Ok(()),
            Verdict::Barred(holders) => {
                self.disable(&name, &holders).await?;
                let detail = "the UE is in a network where AKMA is not allowed";
                Err(Cause::RoamingAkmaServiceDenied.because(detail))
            }
        }
    }

    fn judge(&self, ue: &Whereabouts) -> Verdict {
        let is_allowed =
            |visited: &str| visited.parse().is_ok_and(|it: Network| self.allowed.contains(&it));
        if ue.visited().all(is_allowed) {
            return Verdict::Allowed;
        }
        Verdict::Barred(ue.holders.alive(self.whereabouts.clock().now()))
    }

    /// Subscribes to the roaming status, and returns what the UDM reports at once.
    async fn subscribe(
        &self,
        supi: &Supi,
        name: &str,
        context: &Context,
    ) -> Result<Vec<Status>, Problem> {
        let reference = rand::random::<u64>() >> (u64::BITS - REFERENCE_BITS);
        let pointer = Reference { subscriber: name.to_owned() };
        self.references.set(&reference_name(reference), rand::random(), &pointer).await?;

        let callback = format!("{}{}", self.root.get().await, NOTIFY_UDM_EVENTS.path(&[]));
        let event = MonitoringConfiguration {
            immediate_flag: Some(true),
            ..MonitoringConfiguration::new(EventType::RoamingStatus)
        };
        let request = EeSubscription::new(callback, [(reference.to_string(), event)].into());
        let selection = Selection { ue: Some(supi.as_str().into()), ..context.selection.clone() };
        let context = context.onward().selecting(selection).needing(FIRST_REPORTS);
        let created = self.udm.create_ee_subscription(supi.as_str(), request, &context).await;
        let created = created.map_err(upstream)?;
        check_callback("header: Location", Some(&created.location)).map_err(unusable)?;

        let clock = self.whereabouts.clock();
        let queue = name_of(&created.location);
        let due = clock.now() + Self::span(self.key_lifetime);
        let removal = Removal { uri: created.location, due };
        self.removals.post(&queue, clock.next(), removal, Duration::ZERO).await?;

        let reports = created.body.event_reports.unwrap_or_default();
        let statuses = reports.iter().filter_map(|report| self.status(report).transpose());
        statuses.collect::<Result<_, _>>().map_err(unusable)
    }

    /// What a report says of the UE, if it is about roaming.
    fn status(&self, report: &MonitoringReport) -> Result<Option<Status>, Problem> {
        if report.event_type != EventType::RoamingStatus {
            return Ok(None);
        }
        let Some(status) = &report.report else {
            return Err(Cause::MandatoryIeMissing.because("a ROAMING_STATUS has no report"));
        };
        let plmn = &status.new_serving_plmn;
        let is_visiting = status.roaming && status.purged != Some(true);
        Ok(Some(Status {
            is_3gpp_access: status.access_type != Some(AccessType::Non3gppAccess),
            visited: is_visiting.then(|| format!("{}-{}", plmn.mcc, plmn.mnc)),
            time: self.whereabouts.clock().time_of_report(&report.time_stamp),
            heard: self.whereabouts.clock().now(),
        }))
    }

    /// A holder is forgotten only once its notification is stored.
    async fn disable(&self, name: &str, holders: &[KeyHolder]) -> Result<(), Problem> {
        if holders.is_empty() {
            return Ok(());
        }
        let clock = self.whereabouts.clock();
        for holder in holders {
            let queue = holder.queue();
            self.notifications.post(&queue, clock.next(), holder.clone(), Duration::ZERO).await?;
        }
        let forget = |old: Option<Whereabouts>| {
            let Some(mut ue) = old else { return (Change::Keep, ()) };
            ue.holders.remove(holders);
            (Change::Amend(ue), ())
        };
        Ok(self.whereabouts.change(name, forget).await?)
    }
}

#[async_trait]
impl UdmEventsCallbacks for Roaming {
    async fn notify_udm_events(
        &self,
        reports: Vec<MonitoringReport>,
        _: &Context,
    ) -> Result<(), Problem> {
        let mut result =
            Err(Cause::ContextNotFound.because("no subscription has this referenceId"));
        for report in &reports {
            let reference = reference_name(report.reference_id);
            let Some((_, Reference { subscriber })) = self.references.get(&reference).await? else {
                continue;
            };
            result = Ok(());
            let Some(status) = self.status(report)? else { continue };
            let update = |old: Option<Whereabouts>| {
                let mut ue = old.unwrap_or_default();
                ue.update(&status);
                let verdict = self.judge(&ue);
                (Change::Replace(rand::random(), ue), verdict)
            };
            if let Verdict::Barred(holders) = self.whereabouts.change(&subscriber, update).await? {
                self.disable(&subscriber, &holders).await?;
            }
        }
        result
    }
}

fn reference_name(reference: impl std::fmt::Display) -> String {
    name_of(&format!("reference {reference}"))
}

fn unusable(fault: Problem) -> Problem {
    Problem::malformed_reply(format!("the UDM's subscription: {}", fault.reasons()))
}
