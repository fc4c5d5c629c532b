//! The way to the slices' AAA servers, whichever protocol it speaks.

use async_trait::async_trait;

use super::records::Run;
use super::relay::{Answer, Relay};
use crate::eap;
use crate::ids::Slice;
use crate::sbi::Problem;

#[async_trait]
pub(crate) trait EapRelay: Send + Sync {
    fn serves(&self, slice: Slice) -> bool;

    /// Sends one response, and notes in the run what the next round will need. After an error the
    /// run is as it was.
    async fn send(&self, run: &mut Run, response: eap::Packet<'_>) -> Result<Answer, Problem>;
}

#[async_trait]
impl EapRelay for Relay {
    fn serves(&self, slice: Slice) -> bool {
        Relay::serves(self, slice)
    }

    async fn send(&self, run: &mut Run, response: eap::Packet<'_>) -> Result<Answer, Problem> {
        Relay::send(self, run, response).await
    }
}
