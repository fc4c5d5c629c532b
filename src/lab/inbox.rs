//! The AMF's callbacks.

use std::collections::VecDeque;
use std::sync::Mutex;

use async_trait::async_trait;
use tokio::sync::Notify;

use super::lock;
use crate::generated::nnef_authentication::{AuthNotification, UavAuthenticationCallbacks};
use crate::generated::nnssaaf_nssaa::{
    NssaaCallbacks, SliceAuthReauthNotification, SliceAuthRevocNotification,
};
use crate::sbi::{Context, Problem, Related};

/// In lab mode nobody reads them, so the oldest make way.
const CAPACITY: usize = 1024;

/// What the lab's AMF has been told.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Notification {
    /// To authenticate a UE for a slice again.
    SliceReauthentication(SliceAuthReauthNotification),
    /// That a slice is withdrawn.
    SliceRevocation(SliceAuthRevocNotification),
    /// What the USS wants for a UAV.
    Uav(Related<AuthNotification>),
}

#[derive(Default)]
pub(super) struct Inbox {
    queue: Mutex<VecDeque<Notification>>,
    arrived: Notify,
}

impl Inbox {
    pub(super) async fn next(&self) -> Notification {
        loop {
            if let Some(notification) = lock(&self.queue).pop_front() {
                return notification;
            }
            self.arrived.notified().await;
        }
    }

    fn take(&self, notification: Notification) -> Result<(), Problem> {
        let mut queue = lock(&self.queue);
        if queue.len() == CAPACITY {
            queue.pop_front();
        }
        queue.push_back(notification);
        self.arrived.notify_one();
        Ok(())
    }
}

#[async_trait]
impl NssaaCallbacks for Inbox {
    async fn notify_reauthentication(
        &self,
        body: SliceAuthReauthNotification,
        _: &Context,
    ) -> Result<(), Problem> {
        self.take(Notification::SliceReauthentication(body))
    }

    async fn notify_revocation(
        &self,
        body: SliceAuthRevocNotification,
        _: &Context,
    ) -> Result<(), Problem> {
        self.take(Notification::SliceRevocation(body))
    }
}

#[async_trait]
impl UavAuthenticationCallbacks for Inbox {
    async fn notify_uav(
        &self,
        body: Related<AuthNotification>,
        _: &Context,
    ) -> Result<(), Problem> {
        self.take(Notification::Uav(body))
    }
}
