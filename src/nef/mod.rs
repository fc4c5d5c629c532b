//! The two parts of a NEF that authenticate: the UAS-NF, and the AKMA API for outside AFs.

mod akma;
mod notify;
mod translate;
mod uas;

pub(crate) use akma::AkmaGateway;
pub(crate) use notify::UavNotifier;
pub(crate) use uas::UasNf;
