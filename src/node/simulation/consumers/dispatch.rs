//! Hands each call of a history to the consumer that makes it.

use std::sync::Arc;

use super::client::Consumers;
use crate::node::simulation::history::{Call, Route};

impl Consumers {
    /// Makes a call, and waits for its end. One that needs an id which never came is left out.
    pub(crate) async fn send(self: Arc<Self>, call: Call, route: Route) {
        if let Call::Confirm { run, .. }
        | Call::Remove { run }
        | Call::ConfirmProse { run, .. }
        | Call::RemoveProse { run }
        | Call::ConfirmSlice { run, .. } = call
        {
            self.wait_for_challenge(run).await;
        }
        if let Call::ResumeUav { of, is_repeat: false, .. } = call {
            self.wait_for_challenge(of).await;
        }
        let it = self.arrive(call, route).await;
        match call {
            Call::Start { run, ue, network, has_akma } => {
                it.start(run, ue, network, has_akma).await
            }
            Call::StartAnonymous { run, ue, network, has_akma } => {
                it.model().hide(run);
                it.start(run, ue, network, has_akma).await
            }
            Call::Confirm { run, is_right } if it.is_anonymous(run) => {
                it.confirm_anonymous(run, is_right).await
            }
            Call::Confirm { run, is_right } => it.confirm(run, is_right).await,
            Call::Remove { run } => it.remove(run).await,
            Call::Deregister { ue } => it.deregister(ue).await,
            Call::Protect { ue, counter } => it.protect(ue, counter).await,
            Call::FetchKey { run } => it.fetch_key(run).await,
            Call::NotifyLoss { ue } => it.notify_loss(ue).await,
            Call::StartProse { run, ue } => it.start_prose(run, ue).await,
            Call::ConfirmProse { run, is_right } => it.confirm_prose(run, is_right).await,
            Call::RemoveProse { run } => it.remove_prose(run).await,
            Call::StartSlice { run, ue } => it.start_slice(run, ue).await,
            Call::ConfirmSlice { run, is_right } => it.confirm_slice(run, is_right).await,
            Call::NotifySlice { ue, revokes } => it.notify_slice(ue, revokes).await,
            Call::StartUav { run, ue, session, verdict } => {
                it.start_uav(run, ue, session, verdict).await
            }
            Call::ResumeUav { run, of, is_repeat } => it.resume_uav(run, of, is_repeat).await,
            Call::NotifyUav { run, revokes } => it.notify_uav(run, revokes).await,
        }
    }
}
