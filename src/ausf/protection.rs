//! SoR and UPU protection (TS 29.509 5.3, 5.4; TS 33.501 6.14, 6.15).

use async_trait::async_trait;

use super::containers;
use super::results::no_security_context;
use super::security_context::SecurityContext;
use crate::config;
use crate::generated::nausf_sor_protection::{SorInfo, SorProtection, SorSecurityInfo};
use crate::generated::nausf_upu_protection::{UpuInfo, UpuProtection, UpuSecurityInfo};
use crate::keys::{self, Key};
use crate::sbi::{Cause, Context, Problem, Secret};
use crate::state::{Contexts, name_of};
use crate::store::Counter;

pub(super) struct Protection {
    pub(super) sor: config::Sor,
    pub(super) security_contexts: Contexts<SecurityContext>,
}

#[async_trait]
impl SorProtection for Protection {
    async fn protect_sor(
        &self,
        supi: &str,
        info: SorInfo,
        _: &Context,
    ) -> Result<SorSecurityInfo, Problem> {
        let header = containers::header(&info, &self.sor)?;
        let data = containers::steering_data(&info, &self.sor)?;
        let (k_ausf, counter) = self.next_count(supi, Counter::Sor).await?;
        let mac = keys::sor_mac_i_ausf(&k_ausf, header, counter, &data);
        let mut reply = SorSecurityInfo::new(format!("{counter:04x}"), Secret::hex(mac.expose()));
        if info.ack_ind {
            reply.sor_xmac_iue = Some(Secret::hex(keys::sor_mac_i_ue(&k_ausf, counter).expose()));
        }
        Ok(reply)
    }
}

#[async_trait]
impl UpuProtection for Protection {
    async fn protect_upu(
        &self,
        supi: &str,
        info: UpuInfo,
        _: &Context,
    ) -> Result<UpuSecurityInfo, Problem> {
        let data = containers::update_list(&info)?;
        let (k_ausf, counter) = self.next_count(supi, Counter::Upu).await?;
        let mac = keys::upu_mac_i_ausf(&k_ausf, counter, &data);
        let mut reply = UpuSecurityInfo::new(format!("{counter:04x}"), Secret::hex(mac.expose()));
        if info.upu_ack_ind {
            reply.upu_xmac_iue = Some(Secret::hex(keys::upu_mac_i_ue(&k_ausf, counter).expose()));
        }
        Ok(reply)
    }
}

impl Protection {
    /// Key and count come from one step of the store, so they always belong together.
    async fn next_count(&self, supi: &str, counter: Counter) -> Result<(Key<32>, u16), Problem> {
        let counted = self.security_contexts.count(&name_of(supi), counter).await?;
        let Some((SecurityContext { k_ausf: Some(k_ausf), .. }, count)) = counted else {
            return Err(no_security_context());
        };
        let count = u16::try_from(count).map_err(|_| {
            Cause::CounterWrap.because("the counter is used up until the UE authenticates again")
        })?;
        Ok((k_ausf, count))
    }
}
