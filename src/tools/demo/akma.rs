//! The flow in which an AF outside the core gets an application key (TS 33.535 6.3).

use std::sync::Arc;

use super::error::DemoError;
use super::stage::{Stage, compare_keys};
use crate::af;
use crate::generated::nnef_akma;
use crate::keys::AfId;
use crate::lab::AF_FQDN;

/// The lab's built-in subscriber that has AKMA.
pub(super) const AKMA_SUPI: &str = "imsi-001010000000004";

pub(super) async fn application_key(stage: &Stage<'_>) -> Result<String, DemoError> {
    let mut ue = stage.lab.ue(AKMA_SUPI)?;
    stage.authenticate(&mut ue).await?;
    stage.trace.note("AUSF", "AUSF", "gives K_AKMA to the AAnF");
    stage.trace.note("UE", "AF", "A-KID");

    let nef = Arc::new(nnef_akma::Client(stage.client("AF")));
    let keys = af::Keys::from_nef(nef, AF_FQDN);
    // The UE logs in with HTTP Digest inside TLS, with TLS_AES_128_GCM_SHA256.
    let protocol = af::Digest::protocol_in_tls(0x1301);
    let fetched = keys.get(&ue.a_kid("001-01")?, protocol).await?;
    let fetched = fetched.ok_or(DemoError::Unexpected("the AAnF does not know the A-KID"))?;

    let derived = ue.k_af(&AfId { fqdn: AF_FQDN.into(), protocol })?;
    compare_keys("K_AF", "AF", &derived, &fetched.k_af)
}
