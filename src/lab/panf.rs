//! A PAnF, which keeps the CP-PRUKs of remote UEs (TS 29.553 5.2).

use std::collections::VecDeque;
use std::sync::Mutex;

use async_trait::async_trait;

use super::lock::lock;
use crate::generated::npanf_prose_key::{
    ProseContextInfo, ProseKey, ProseKeyRequest, ProseKeyResponse,
};
use crate::sbi::{Cause, Context, Problem};

/// Past this many keys the oldest is dropped.
const CAPACITY: usize = 4096;

/// The keys, oldest first. A subscriber has one for each relay service.
#[derive(Default)]
pub(super) struct Panf(Mutex<VecDeque<ProseContextInfo>>);

#[async_trait]
impl ProseKey for Panf {
    async fn register_prose_key(&self, new: ProseContextInfo, _: &Context) -> Result<(), Problem> {
        let mut keys = lock(&self.0);
        keys.retain(|old| old.supi != new.supi || old.relay_service_code != new.relay_service_code);
        if keys.len() == CAPACITY {
            keys.pop_front();
        }
        keys.push_back(new);
        Ok(())
    }

    async fn retrieve_prose_key(
        &self,
        request: ProseKeyRequest,
        _: &Context,
    ) -> Result<ProseKeyResponse, Problem> {
        let keys = lock(&self.0);
        let found = keys.iter().find(|key| {
            key.five_g_pruk_id.eq_ignore_ascii_case(&request.five_g_pruk_id)
                && key.relay_service_code == request.relay_service_code
        });
        Ok(ProseKeyResponse::new(found.ok_or(Cause::DataNotFound)?.five_g_pruk.clone()))
    }
}
