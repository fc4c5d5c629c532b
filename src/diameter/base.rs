//! What every node says of itself, in the messages of the base protocol (RFC 6733 5, 6.2).

use std::net::IpAddr;

use super::avp::Avps;
use super::dictionary::{VENDOR_3GPP, application, avp, result};
use super::message::Message;

/// The applications of TS 29.561 17.1.2.
const APPLICATIONS: [u32; 2] = [application::NASREQ, application::EAP];

/// A node's Origin-Host and Origin-Realm.
#[derive(Clone)]
pub struct Identity {
    pub host: String,
    pub realm: String,
}

impl Identity {
    /// The AVPs with which a message starts. Session-Id must be the first.
    pub fn origin(&self, session_id: Option<&[u8]>) -> Avps {
        let avps = match session_id {
            Some(id) => Avps::default().with(avp::SESSION_ID, id),
            None => Avps::default(),
        };
        avps.with(avp::ORIGIN_HOST, &self.host).with(avp::ORIGIN_REALM, &self.realm)
    }

    /// The answer to a request. The agents on its way get their Proxy-Info back, in its order.
    pub fn answer(&self, request: &Message, code: u32, more: impl FnOnce(Avps) -> Avps) -> Message {
        let origin = self.origin(request.avps.get(avp::SESSION_ID));
        let avps = more(origin.with_integer(avp::RESULT_CODE, code));
        let infos = request.avps.all(avp::PROXY_INFO);
        let avps = infos.fold(avps, |avps, info| avps.with(avp::PROXY_INFO, info));
        request.answered_with(avps, result::is_protocol_error(code))
    }
}

impl Avps {
    /// Adds what a capabilities exchange says of auth5g at this address.
    ///
    /// There is no Origin-State-Id. A new value of it would tell the server that all sessions have
    /// ended, but ours survive a restart.
    pub fn with_capabilities(self, address: IpAddr) -> Self {
        let address = match address.to_canonical() {
            IpAddr::V4(address) => [&[0, 1][..], &address.octets()].concat(),
            IpAddr::V6(address) => [&[0, 2][..], &address.octets()].concat(),
        };
        let mut avps = self
            .with(avp::HOST_IP_ADDRESS, address)
            .with_integer(avp::VENDOR_ID, 0)
            .with_optional(avp::PRODUCT_NAME, "auth5g")
            .with_integer(avp::SUPPORTED_VENDOR_ID, VENDOR_3GPP);
        // A server that knows nothing of 3GPP looks for the plain form.
        for id in APPLICATIONS {
            let of_3gpp = Self::default()
                .with_integer(avp::VENDOR_ID, VENDOR_3GPP)
                .with_integer(avp::AUTH_APPLICATION_ID, id);
            avps = avps
                .with_integer(avp::AUTH_APPLICATION_ID, id)
                .with(avp::VENDOR_SPECIFIC_APPLICATION_ID, of_3gpp.encode());
        }
        avps
    }

    /// Whether these capabilities have one of our applications, or are those of a relay.
    pub fn has_common_application(&self) -> bool {
        let is_common = |avps: &Self| {
            let mut ours = APPLICATIONS.into_iter().chain([application::RELAY]);
            ours.any(|id| avps.all(avp::AUTH_APPLICATION_ID).any(|it| it == id.to_be_bytes()))
        };
        let mut groups = self.all(avp::VENDOR_SPECIFIC_APPLICATION_ID).flat_map(Self::parse);
        is_common(self) || groups.any(|group| is_common(&group))
    }
}
