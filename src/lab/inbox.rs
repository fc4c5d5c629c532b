//! The AMF's callbacks, which queue each notification for a test to read.

use std::collections::VecDeque;
use std::sync::Mutex;

use async_trait::async_trait;
use tokio::sync::Notify;

use super::lock::lock;
use crate::generated::nnef_authentication::{AuthNotification, UavAuthenticationCallbacks};
use crate::generated::nnssaaf_nssaa::{
    NssaaCallbacks, SliceAuthReauthNotification, SliceAuthRevocNotification,
};
use crate::sbi::{Context, Problem, Related};

/// Past this many notifications the oldest is dropped, because in lab mode nobody reads them.
const CAPACITY: usize = 1024;

/// What the lab's AMF has been told.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Notification {
    /// A UE is to be authenticated for a slice again.
    SliceReauthentication(SliceAuthReauthNotification),
    /// A slice is withdrawn from a UE.
    SliceRevocation(SliceAuthRevocNotification),
    /// The USS wants a UAV's authorisation renewed, changed or revoked.
    Uav(Related<AuthNotification>),
}

/// The notifications that have not been read yet, the oldest first.
#[derive(Default)]
pub(crate) struct Inbox {
    queue: Mutex<VecDeque<Notification>>,
    arrived: Notify,
}

impl Inbox {
    /// Removes the oldest notification, after waiting for one if there is none.
    pub(crate) async fn next(&self) -> Notification {
        loop {
            if let Some(notification) = lock(&self.queue).pop_front() {
                return notification;
            }
            self.arrived.notified().await;
        }
    }

    fn push(&self, notification: Notification) {
        let mut queue = lock(&self.queue);
        if queue.len() == CAPACITY {
            queue.pop_front();
        }
        queue.push_back(notification);
        self.arrived.notify_one();
    }
}

#[async_trait]
impl NssaaCallbacks for Inbox {
    async fn notify_reauthentication(
        &self,
        body: SliceAuthReauthNotification,
        _: &Context,
    ) -> Result<(), Problem> {
        self.push(Notification::SliceReauthentication(body));
        Ok(())
    }

    async fn notify_revocation(
        &self,
        body: SliceAuthRevocNotification,
        _: &Context,
    ) -> Result<(), Problem> {
        self.push(Notification::SliceRevocation(body));
        Ok(())
    }
}

#[async_trait]
impl UavAuthenticationCallbacks for Inbox {
    async fn notify_uav(
        &self,
        body: Related<AuthNotification>,
        _: &Context,
    ) -> Result<(), Problem> {
        self.push(Notification::Uav(body));
        Ok(())
    }
}
