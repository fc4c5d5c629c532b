//! The NEF's records, as an operator's commands see them.

use async_trait::async_trait;

use super::authorisations::Sessions;
use super::disablement::{AfNotifier, Callbacks};
use super::notifier::{Notification, UavNotifier};
use super::records::{Authorisation, NF_TYPE};
use super::subscriptions::{Subscriber, removal};
use crate::config::Settings;
use crate::function::{Erasure, Holding, Keeper, Restored};
use crate::generated::nnef_authentication::{AuthNotification, NotifType};
use crate::state::{Change, Opened, Sought};
use crate::store::{Error, Table};

pub(crate) struct NefKeeper;

#[async_trait]
impl Keeper for NefKeeper {
    fn nf_type(&self) -> &'static str {
        NF_TYPE
    }

    fn describe(&self, record: &Opened, _: &Sought, _: &Settings) -> Option<Holding> {
        if let Some(Authorisation { uav_id, uss, .. }) = standing(record) {
            let words = format!("the authorisation of the UAV {uav_id:?} by the USS {uss}");
            return Some(Holding::Context(words));
        }
        Some(match record.key.table {
            Table::UAV_CONTEXTS if !record.read::<Sessions>()?.is_empty() => {
                Holding::Context("the list of a UAV's PDU sessions".into())
            }
            Table::AF_CALLBACKS if !record.read::<Callbacks>()?.holders.is_empty() => {
                Holding::Context("the AFs to tell if AKMA is disabled".into())
            }
            Table::UAV_OUTBOX => Holding::Message("a notification for an AMF or SMF"),
            Table::UAV_EVENT_OUTBOX => Holding::Message("a subscription at an AMF"),
            Table::AF_OUTBOX => Holding::Message("a notification for an AF"),
            _ => return None,
        })
    }

    async fn forget(&self, erasure: &Erasure<'_>) -> Result<(), Error> {
        let Erasure { editor, generation, .. } = *erasure;
        for record in erasure.records {
            if let Some(authorisation) = standing(record) {
                revoke(&record.key.name, authorisation, erasure).await?;
            } else if let Some(Callbacks { holders, .. }) = record.read() {
                for holder in holders.alive(editor.clock().now()) {
                    editor.post::<AfNotifier>(&holder.queue(), generation, &holder).await?;
                }
                editor.remove(record).await?;
            } else if record.read::<Sessions>().is_some() {
                editor.remove(record).await?;
            }
        }
        Ok(())
    }

    fn restore(&self, record: &mut Opened) -> Result<Restored, Error> {
        Ok(match record.key.table {
            Table::UAV_CONTEXTS if standing(record).is_some() => {
                Restored::Right("authorisations of UAVs")
            }
            Table::UAV_CONTEXTS => Restored::WithRights,
            _ => Restored::Whole,
        })
    }
}

fn standing(record: &Opened) -> Option<Authorisation> {
    record.read::<Authorisation>().filter(|it| !it.has_ended())
}

/// TS 29.255 has no message by which a USS could be told.
async fn revoke(name: &str, it: Authorisation, erasure: &Erasure<'_>) -> Result<(), Error> {
    let Erasure { editor, generation, .. } = *erasure;
    let gpsi = it.gpsi.as_str().to_owned();
    let notice = AuthNotification::new(gpsi, NotifType::Revoke, it.correlation_id, it.uav_id);
    let notification = Notification::new(name.to_owned(), it.callback, notice.into());
    editor.post::<UavNotifier>(name, generation, &notification).await?;
    if let Some((queue, task)) = it.subscription.and_then(|it| it.uri).map(removal) {
        editor.post::<Subscriber>(&queue, generation, &task).await?;
    }

    let end = |old: Option<Authorisation>| {
        let mut right = old.unwrap_or_default().right;
        if right.is_granted_since(generation, editor.clock()) {
            return Change::Keep;
        }
        right.revoke(generation, editor.clock());
        Change::End(Authorisation { right, ..Authorisation::default() })
    };
    editor.change(name, end).await
}
