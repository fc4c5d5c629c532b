//! Withdraws at the UDM the results that an operator has erased (TS 29.503 5.4.2.3.3).

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;

use super::results::Results;
use super::security_context::Reported;
use crate::edition;
use crate::sbi::{Problem, authority_of};
use crate::state::{Attempt, Courier, Delivery, name_of};
use crate::store::Table;

/// The message names the subscriber, so it is not kept for ever for a UDM that will not take it.
const PATIENCE: Duration = Duration::from_secs(24 * 3600);

pub(super) struct Withdrawer(pub(super) Arc<Results>);

#[async_trait]
impl Courier for Withdrawer {
    type Message = Reported;

    const TABLE: Table = Table::RESULT_OUTBOX;
    const KIND: &str = "result_withdrawal";

    fn peer(result: &Reported) -> &str {
        result.event_uri.as_deref().map_or("the UDM", authority_of)
    }

    fn supersedes(_: &Reported, _: &Reported) -> bool {
        true
    }

    fn patience(&self) -> Duration {
        PATIENCE
    }

    /// A UDM may keep one result for a UE and network, so a newer one would go in its place.
    async fn deliver(&self, attempt: &mut Attempt<Reported>) -> Result<Delivery, Problem> {
        let erased = &attempt.message;
        let (_, context) = self.0.contexts.read(&name_of(erased.supi.as_str())).await?;
        let is_newer = |it: &Reported| {
            it.serving_network_name == erased.serving_network_name && it.run != erased.run
        };
        if !edition::RESULT_REMOVAL || context.is_some_and(|it| it.standing().any(is_newer)) {
            return Ok(Delivery::Superseded);
        }
        Delivery::of(self.0.withdraw(erased, &attempt.context).await)
    }
}
