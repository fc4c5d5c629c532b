//! The UE's side of EAP. `conversation` passes each request to its method: `aka` (RFC 9048), `tls`
//! (RFC 5216, RFC 9190), `ttls` (RFC 5281), or `md5` (RFC 3748 5.4), which only slices use.

mod aka;
mod conversation;
mod md5;
mod tls;
mod ttls;

pub(crate) use self::conversation::Supplicant;
pub(super) use self::md5::md5_response;
