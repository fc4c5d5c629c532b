//! The AAnF's records, as an operator's commands see them.

use std::time::Duration;

use async_trait::async_trait;

use super::anchor_keys::{AnchorKey, Owner};
use super::couriers::{DisablementNotifier, Removal, Unsubscriber};
use super::whereabouts::Whereabouts;
use crate::config::Settings;
use crate::function::{Erasure, Holding, Keeper, Restored};
use crate::generated::naanf_akma;
use crate::state::{Change, Opened, Sought, name_of};
use crate::store::{Error, Table};

pub(crate) struct AanfKeeper;

#[async_trait]
impl Keeper for AanfKeeper {
    fn nf_type(&self) -> &'static str {
        naanf_akma::API.producer
    }

    fn link(&self, sought: &mut Sought, records: &[Opened], _: &Settings) {
        for key in records.iter().filter_map(standing_key) {
            sought.gpsis.extend(key.gpsi.map(|gpsi| gpsi.as_str().to_owned()));
            sought.a_kids.insert(key.a_kid);
        }
        // Only the record under its A-KID says whose a key is that was found by its GPSI.
        for Owner { supi } in records.iter().filter_map(Opened::read) {
            let name = name_of(supi.as_str());
            if records.iter().any(|it| it.key.name == name && standing_key(it).is_some()) {
                sought.supis.insert(supi.as_str().to_owned());
            }
        }
    }

    fn describe(&self, record: &Opened, _: &Sought, _: &Settings) -> Option<Holding> {
        let words = match record.key.table {
            Table::ANCHOR_KEYS => format!("K_AKMA, with the A-KID {}", standing_key(record)?.a_kid),
            Table::A_KIDS => "the link from an A-KID".into(),
            Table::AKMA_ROAMING => match record.read::<Whereabouts>() {
                Some(ue) => {
                    let visited = ue.visited().next().unwrap_or("no other network");
                    format!("where the UE is (in {visited}), and the AFs to tell if it roams")
                }
                None => "the link from a subscription at the UDM".into(),
            },
            Table::ROAMING_TIMERS => {
                return Some(Holding::Message("the end of a subscription at the UDM"));
            }
            Table::DISABLEMENT_OUTBOX => return Some(Holding::Message("a notification for an AF")),
            _ => return None,
        };
        Some(Holding::Context(words))
    }

    async fn forget(&self, erasure: &Erasure<'_>) -> Result<(), Error> {
        let Erasure { editor, generation, records, .. } = *erasure;
        for ue in records.iter().filter_map(Opened::read::<Whereabouts>) {
            for holder in ue.holders.alive(editor.clock().now()) {
                editor.post::<DisablementNotifier>(&holder.queue(), generation, &holder).await?;
            }
        }
        for record in records {
            end_subscriptions_now(record, erasure).await?;
        }
        for supi in &erasure.sought.supis {
            editor.change(&name_of(supi), |_| Change::End(AnchorKey::trace(generation))).await?;
        }
        for record in records {
            if [Table::A_KIDS, Table::AKMA_ROAMING].contains(&record.key.table) {
                editor.remove(record).await?;
            }
        }
        Ok(())
    }

    fn restore(&self, record: &mut Opened) -> Result<Restored, Error> {
        Ok(match record.key.table {
            Table::ANCHOR_KEYS if standing_key(record).is_some() => Restored::Right("AKMA keys"),
            // Where a UE was at the time of the backup must not let it use AKMA now.
            Table::A_KIDS | Table::AKMA_ROAMING => Restored::WithRights,
            _ => Restored::Whole,
        })
    }
}

fn standing_key(record: &Opened) -> Option<AnchorKey> {
    record.read::<AnchorKey>().filter(|key| !key.a_kid.is_empty())
}

/// Each removal moves to a new queue, as the worker of its old one may sleep for minutes.
async fn end_subscriptions_now(record: &Opened, erasure: &Erasure<'_>) -> Result<(), Error> {
    let Erasure { editor, generation, .. } = *erasure;
    for Removal { uri, due } in record.messages::<Unsubscriber>() {
        if due > editor.clock().now() {
            let queue = name_of(&format!("{uri} now"));
            let removal = Removal { uri, due: Duration::ZERO };
            editor.post::<Unsubscriber>(&queue, generation, &removal).await?;
            editor.remove(record).await?;
        }
    }
    Ok(())
}
