//! The NSSAAF's records, as an operator's commands see them.

use std::time::Duration;

use async_trait::async_trait;

use super::admissions::{self, Admission};
use super::notification::Notification;
use super::notifier::SliceNotifier;
use super::records::{Amf, Demand, NF_TYPE, Owner};
use super::sessions::{Termination, Terminator};
use crate::config::Settings;
use crate::diameter::dictionary::value;
use crate::function::{Erasure, Holding, Keeper, Restored};
use crate::ids::{Gpsi, Slice};
use crate::state::{Change, Opened, Sought, name_of};
use crate::store::{Error, Table};

pub(crate) struct NssaafKeeper;

#[async_trait]
impl Keeper for NssaafKeeper {
    fn nf_type(&self) -> &'static str {
        NF_TYPE
    }

    fn link(&self, sought: &mut Sought, _: &[Opened], settings: &Settings) {
        let names = Vec::from_iter(likely_owners(sought, settings).map(|owner| name(&owner)));
        sought.names.extend(names);
    }

    fn describe(&self, record: &Opened, sought: &Sought, settings: &Settings) -> Option<Holding> {
        let words = match record.key.table {
            Table::SLICE_CONTEXTS => {
                let (Owner { slice, .. }, admission) = admission(record, sought, settings)?;
                let amfs = Vec::from_iter(admission.amfs.iter().map(Amf::key)).join(" and ");
                format!("the admission to slice {slice}, through the AMF {amfs}")
            }
            Table::DIAMETER_SESSIONS => "the link from a Diameter session".into(),
            Table::SLICE_TIMERS => "the session timer of a slice".into(),
            Table::SLICE_OUTBOX => return Some(Holding::Message("a notification for an AMF")),
            Table::DIAMETER_OUTBOX => {
                return Some(Holding::Message("the end of a session at an AAA server"));
            }
            _ => return None,
        };
        Some(Holding::Context(words))
    }

    async fn forget(&self, erasure: &Erasure<'_>) -> Result<(), Error> {
        for record in erasure.records {
            if let Some((owner, admission)) = admission(record, erasure.sought, erasure.settings) {
                revoke(owner, admission, erasure).await?;
            } else if [Table::DIAMETER_SESSIONS, Table::SLICE_TIMERS].contains(&record.key.table) {
                erasure.editor.remove(record).await?;
            }
        }
        Ok(())
    }

    fn restore(&self, record: &mut Opened) -> Result<Restored, Error> {
        let is_trace = || record.read::<Admission>().is_some_and(|it| it.amfs.is_empty());
        Ok(match record.key.table {
            Table::SLICE_CONTEXTS if !is_trace() => Restored::Right("admissions to slices"),
            Table::DIAMETER_SESSIONS | Table::SLICE_TIMERS => Restored::WithRights,
            _ => Restored::Whole,
        })
    }
}

fn name(owner: &Owner) -> String {
    admissions::name(&owner.gpsi, owner.slice)
}

/// An admission of an earlier release is found only by its name, for which the slice is guessed.
fn likely_owners(sought: &Sought, settings: &Settings) -> impl Iterator<Item = Owner> {
    let configured = settings.nssaaf.aaa.iter().flat_map(|aaa| &aaa.slices);
    let mut slices = Vec::from_iter(configured.chain(&settings.network.slices).copied());
    slices.extend((0..=u8::MAX).map(|sst| Slice { sst, sd: None }));
    let gpsis = sought.gpsis.iter().filter_map(|gpsi| Gpsi::parse(gpsi.clone()).ok());
    gpsis.flat_map(move |gpsi| {
        slices.clone().into_iter().map(move |slice| Owner { gpsi: gpsi.clone(), slice })
    })
}

fn admission(record: &Opened, sought: &Sought, settings: &Settings) -> Option<(Owner, Admission)> {
    let mut admission = record.read::<Admission>().filter(|it| !it.amfs.is_empty())?;
    let guess = || likely_owners(sought, settings).find(|owner| name(owner) == record.key.name);
    Some((admission.owner.take().or_else(guess)?, admission))
}

async fn revoke(owner: Owner, admission: Admission, erasure: &Erasure<'_>) -> Result<(), Error> {
    let Erasure { editor, generation, .. } = *erasure;
    let Owner { gpsi, slice } = &owner;
    for notification in
        Notification::for_all(Demand::Revocation, gpsi, *slice, &admission.amfs, true)
    {
        let (queue, notification) = notification.queued();
        editor.post::<SliceNotifier>(&queue, generation, &notification).await?;
    }

    let end = |old: Option<Admission>| {
        let mut right = old.unwrap_or_default().right;
        if right.is_granted_since(generation, editor.clock()) {
            return Change::Keep;
        }
        right.revoke(generation, editor.clock());
        Change::End(Admission { right, ..Admission::default() })
    };
    editor.change(&name(&owner), end).await?;

    // These come last, as an STR is dropped for as long as its session is in the admission.
    for session in admission.sessions() {
        let termination = Termination {
            owner: owner.clone(),
            session: session.clone(),
            cause: value::ADMINISTRATIVE,
            due: Duration::ZERO,
        };
        editor.post::<Terminator>(&name_of(&session.id), generation, &termination).await?;
    }
    Ok(())
}
