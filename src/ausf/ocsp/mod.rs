//! OCSP stapling: proof for the UE that the AUSF's certificate is not revoked (TS 33.501 B.2.2).
//!
//! A UE has no network until it is authenticated, so it cannot ask a responder itself. The
//! `stapler` keeps a current response from its `source`, and gives it to each handshake. Only a
//! `response` that is signed for our very certificate is kept.

mod response;
mod source;
mod stapler;
mod subject;

pub(super) use self::stapler::Stapler;
pub(super) use self::subject::Subject;
