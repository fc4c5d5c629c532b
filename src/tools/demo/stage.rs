//! The node and its neighbours, and the steps that several flows share.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::error::DemoError;
use crate::Node;
use crate::generated::nausf_ue_authentication::AuthenticationInfo;
use crate::keys::Key;
use crate::lab::{Amf, Authenticated, Lab, Trace, Ue};
use crate::sbi::Client;

/// The lab's built-in subscriber that uses 5G-AKA.
pub(super) const FIVE_G_AKA_SUPI: &str = "imsi-001010000000001";

pub(super) struct Stage<'a> {
    pub(super) node: &'a Node,
    pub(super) lab: &'a Lab,
    /// The messages of the current flow.
    pub(super) trace: Trace,
}

impl Stage<'_> {
    /// A client of the node whose calls appear in the ladder as those of `caller`.
    pub(super) fn client(&self, caller: &'static str) -> Client {
        self.trace.client(caller, &Client::new(self.node.api_root().clone(), caller))
    }

    pub(super) fn amf(&self) -> Amf {
        Amf { callbacks: Some(self.lab.root().clone()), ..Amf::new(self.client("AMF")) }
    }

    pub(super) async fn authenticate(&self, ue: &mut Ue) -> Result<Authenticated, DemoError> {
        self.authenticate_with(ue, |_| {}).await
    }

    /// Authenticates a UE, after `adjust` has changed the AMF's first request.
    pub(super) async fn authenticate_with(
        &self,
        ue: &mut Ue,
        adjust: impl FnOnce(&mut AuthenticationInfo),
    ) -> Result<Authenticated, DemoError> {
        self.trace.note("UE", "AMF", "SUCI");
        let result = self.amf().authenticate_with(ue, adjust).await?;
        self.trace.note("AMF", "UE", "accept");
        Ok(result)
    }
}

/// Waits for something that a function does after its answer.
pub(super) async fn await_that(
    has_happened: impl Fn() -> bool,
    otherwise: &'static str,
) -> Result<(), DemoError> {
    let deadline = Instant::now() + Duration::from_secs(20);
    while Instant::now() < deadline {
        let is_done = has_happened();
        // The neighbour has yet to answer, and its answer belongs to this flow's ladder.
        sleep(Duration::from_millis(20)).await;
        if is_done {
            return Ok(());
        }
    }
    Err(DemoError::Unexpected(otherwise))
}

/// Compares a value of the UE with that of another party, and words the conclusion.
///
/// The keys of the demo stem from a published test set, so they may be shown.
pub(super) fn compare_keys<const N: usize>(
    name: &str,
    party: &str,
    ue_key: &Key<N>,
    party_key: &Key<N>,
) -> Result<String, DemoError> {
    let ue_hex = hex::encode(ue_key.expose());
    let party_hex = hex::encode(party_key.expose());
    let party = format!("{party}:");
    let both = format!("{name} at the UE:  {ue_hex}\n{name} at the {party:<4} {party_hex}");
    if ue_key != party_key {
        return Err(DemoError::Disagreement(both));
    }
    Ok(format!("{both}\nBoth ends hold the same {name}."))
}
