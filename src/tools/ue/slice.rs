//! A UE that asks for a slice, and its AMF (TS 33.501 16.3).

use super::fault::Fault;
use super::notifications::Callbacks;
use super::refusal::{self, Step};
use super::target::Target;
use crate::generated::common_data::Snssai;
use crate::generated::nnssaaf_nssaa::API;
use crate::ids::Slice;
use crate::lab::{self, Amf};
use crate::sbi::Secret;
use crate::tools::say;

pub(crate) struct SliceRequest {
    pub(crate) gpsi: String,
    pub(crate) slice: Slice,
    /// The credentials of EAP-MD5.
    pub(crate) user: String,
    pub(crate) password: Secret,
}

impl SliceRequest {
    pub(crate) async fn run(&self, target: &Target, callbacks: &Callbacks) -> Result<(), Fault> {
        let Self { gpsi, slice, user, password } = self;
        let mut amf = Amf::new(target.client("AMF", &API).await?);
        amf.instance_id = target.access.instance_id.clone();
        amf.callbacks = Some(callbacks.root.clone());
        let snssai = Snssai { sd: slice.sd.map(hex::encode), ..Snssai::new(slice.sst) };
        let outcome = amf.authenticate_slice(gpsi, snssai, (user, password.expose()), false).await;
        outcome.map_err(|error| match error {
            lab::Error::Rejected => Fault::SliceRefused,
            lab::Error::Problem(problem) => refusal::of_problem(Step::Slice, problem),
            error => error.into(),
        })?;
        say!("{gpsi} was authenticated for the slice {slice}.");
        Ok(())
    }
}
