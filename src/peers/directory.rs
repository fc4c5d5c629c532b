//! Where an AMF takes the notifications that it has given no URI for (TS 29.510 6.1.6.2.4).

use async_trait::async_trait;

use super::nrf::Discovery;
use crate::generated::nnrf_nf_management::NotificationType;
use crate::ids::Network;
use crate::sbi::Problem;

#[async_trait]
pub(crate) trait AmfDirectory: Send + Sync {
    /// The default callback of this kind in the profile of an AMF, which is in `network` if that is
    /// known.
    async fn callback(
        &self,
        instance_id: &str,
        network: Option<&Network>,
        kind: &NotificationType,
    ) -> Result<Option<String>, Problem>;
}

#[async_trait]
impl AmfDirectory for Discovery {
    async fn callback(
        &self,
        instance_id: &str,
        network: Option<&Network>,
        kind: &NotificationType,
    ) -> Result<Option<String>, Problem> {
        self.amf_callback(instance_id, network, kind).await
    }
}
