//! The AUSF's records, as an operator's commands see them.

use async_trait::async_trait;

use super::akma::{Registrar, Update};
use super::earlier::Earlier;
use super::records::{NF_TYPE, run_id};
use super::security_context::{Reported, SecurityContext};
use super::withdrawals::Withdrawer;
use crate::config::Settings;
use crate::function::{Erasure, Holding, Keeper, Restored};
use crate::ids::Supi;
use crate::state::{Opened, Sought, name_of};
use crate::store::{Error, Table};

pub(crate) struct AusfKeeper;

#[async_trait]
impl Keeper for AusfKeeper {
    fn nf_type(&self) -> &'static str {
        NF_TYPE
    }

    fn describe(&self, record: &Opened, _: &Sought, _: &Settings) -> Option<Holding> {
        let words = match record.key.table {
            Table::SECURITY_CONTEXTS => describe_context(&record.read()?, record.counters)?,
            Table::EARLIER_RESULTS => describe_result(&record.read::<Earlier>()?.0),
            Table::ANONYMOUS_RESULTS => "the link from an anonymous authentication".into(),
            Table::PROSE_RESULTS => "the result of a ProSe authentication".into(),
            Table::AKMA_OUTBOX => return Some(Holding::Message("an update for the AAnF")),
            Table::RESULT_OUTBOX => return Some(Holding::Message("a withdrawal for the UDM")),
            _ => return None,
        };
        Some(Holding::Context(words))
    }

    async fn forget(&self, erasure: &Erasure<'_>) -> Result<(), Error> {
        for record in erasure.records {
            let context = record.read::<SecurityContext>().unwrap_or_default();
            let earlier = record.read::<Earlier>();
            for result in context.standing().chain(earlier.as_ref().map(|earlier| &earlier.0)) {
                withdraw(result, erasure).await?;
            }
        }
        for supi in erasure.sought.supis.iter().filter_map(|it| Supi::parse(it.clone()).ok()) {
            end_context(supi, erasure).await?;
        }
        let others = [Table::EARLIER_RESULTS, Table::ANONYMOUS_RESULTS, Table::PROSE_RESULTS];
        for record in erasure.records.iter().filter(|it| others.contains(&it.key.table)) {
            erasure.editor.remove(record).await?;
        }
        Ok(())
    }

    /// The results come back, so that an AMF can still have them withdrawn.
    fn restore(&self, record: &mut Opened) -> Result<Restored, Error> {
        match record.key.table {
            Table::SECURITY_CONTEXTS => {}
            // It could have a key registered again that has since been removed at the AAnF.
            Table::AKMA_OUTBOX => return Ok(Restored::WithRights),
            _ => return Ok(Restored::Whole),
        }
        let Some(mut context) = record.read::<SecurityContext>() else {
            return Err(Error::Damaged(format!("kausf/{} cannot be read", record.key.name)));
        };
        if context.k_ausf.take().is_none() {
            return Ok(Restored::Whole);
        }
        context.earlier_akma = context.akma_routing_indicator.take().or(context.earlier_akma);
        record.write(&context)?;
        Ok(Restored::WithoutKey)
    }
}

fn describe_context(context: &SecurityContext, [sor, upu]: [u32; 2]) -> Option<String> {
    let mut parts = Vec::new();
    if context.k_ausf.is_some() {
        parts.push(format!("K_AUSF, with Counter_SoR at {sor} and Counter_UPU at {upu}"));
    }
    parts.extend(context.standing().map(describe_result));
    if context.earlier_akma.is_some() {
        parts.push("a note that the AAnF may hold an earlier key".into());
    }
    (!parts.is_empty()).then(|| parts.join("; "))
}

fn describe_result(Reported { method, serving_network_name, .. }: &Reported) -> String {
    format!("a result of {method} in {serving_network_name}")
}

async fn withdraw(result: &Reported, erasure: &Erasure<'_>) -> Result<(), Error> {
    if result.event_uri.is_none() {
        return Ok(());
    }
    let queue = run_id(&result.supi, &result.serving_network_name).name();
    erasure.editor.post::<Withdrawer>(&queue, erasure.generation, result).await
}

/// The update comes last, as it would register the key for as long as that is there. Until it has
/// been delivered, the context notes that the AAnF has a key.
async fn end_context(supi: Supi, erasure: &Erasure<'_>) -> Result<(), Error> {
    let Erasure { editor, generation, .. } = *erasure;
    let name = name_of(supi.as_str());
    let end = |context: Option<SecurityContext>| {
        let mut context = context.unwrap_or_default();
        context.result.generation = generation;
        context.end()
    };
    editor.change(&name, end).await?;

    let records = erasure.records.iter().filter(|record| record.key.name == name);
    let mut contexts = records.filter_map(Opened::read::<SecurityContext>);
    if let Some(routing_indicator) = contexts.find_map(|it| it.key_at_aanf().cloned()) {
        editor.post::<Registrar>(&name, generation, &Update { supi, routing_indicator }).await?;
    }
    Ok(())
}
