//! The header that names the network from which a request comes (TS 29.500 5.2.3.2.15).

use http::HeaderName;

use crate::sbi::Context;

pub(crate) static ORIGINATING_NETWORK: HeaderName =
    HeaderName::from_static("3gpp-sbi-originating-network-id");

/// The network id that a request states, without the header's parameters. It is not checked.
pub(crate) fn stated_origin(context: &Context) -> Option<&str> {
    let header = context.known_header(&ORIGINATING_NETWORK)?;
    header.split(';').next().map(str::trim)
}
