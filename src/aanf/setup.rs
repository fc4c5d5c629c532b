//! Builds the AAnF.

use std::sync::Arc;

use super::anchor_keys::AnchorKeys;
use super::service::AkmaService;
use crate::config::{Nf, Settings};
use crate::function::{Function, Site, StartError};
use crate::generated::naanf_akma::{self, Akma};
use crate::peers::{Offer, Peers};
use crate::sbi::Operation;

pub(crate) struct Aanf;

impl Function for Aanf {
    fn nf(&self) -> Nf {
        Nf::Aanf
    }

    fn instance_id<'a>(&self, settings: &'a Settings) -> Option<&'a str> {
        Some(&settings.aanf.instance_id.as_ref()?.0)
    }

    fn opening_operations(&self) -> &'static [&'static Operation] {
        static OPENING: &[&Operation] = &[&naanf_akma::REGISTER_ANCHOR_KEY];
        OPENING
    }

    fn install(&self, site: &mut Site<'_>, peers: &Peers) -> Result<(), StartError> {
        let service: Arc<dyn Akma> = Arc::new(AkmaService {
            config: site.settings.aanf.clone(),
            keys: AnchorKeys::new(site.state),
            udm: site.has_udm().then(|| site.udm(peers)),
        });
        site.offer(Offer { api: &naanf_akma::API, features: None }, naanf_akma::routes, service);
        Ok(())
    }
}
