//! The numbers that we use, from RFC 6733, RFC 4072, RFC 7155 and TS 29.561.

pub const VENDOR_3GPP: u32 = 10415;

pub mod application {
    pub const BASE: u32 = 0;
    pub const NASREQ: u32 = 1;
    pub const EAP: u32 = 5;
    /// A relay agent advertises this, and carries every application.
    pub const RELAY: u32 = u32::MAX;
}

pub mod command {
    pub const CAPABILITIES_EXCHANGE: u32 = 257;
    pub const RE_AUTH: u32 = 258;
    pub const AA: u32 = 265;
    pub const DIAMETER_EAP: u32 = 268;
    pub const ABORT_SESSION: u32 = 274;
    pub const SESSION_TERMINATION: u32 = 275;
    pub const DEVICE_WATCHDOG: u32 = 280;
    pub const DISCONNECT_PEER: u32 = 282;
}

pub mod avp {
    use super::VENDOR_3GPP;
    use crate::diameter::avp::AvpCode;

    pub const USER_NAME: AvpCode = AvpCode::ietf(1);
    pub const USER_PASSWORD: AvpCode = AvpCode::ietf(2);
    pub const FRAMED_MTU: AvpCode = AvpCode::ietf(12);
    pub const STATE: AvpCode = AvpCode::ietf(24);
    pub const SESSION_TIMEOUT: AvpCode = AvpCode::ietf(27);
    pub const CALLING_STATION_ID: AvpCode = AvpCode::ietf(31);
    pub const HOST_IP_ADDRESS: AvpCode = AvpCode::ietf(257);
    pub const AUTH_APPLICATION_ID: AvpCode = AvpCode::ietf(258);
    pub const VENDOR_SPECIFIC_APPLICATION_ID: AvpCode = AvpCode::ietf(260);
    pub const SESSION_ID: AvpCode = AvpCode::ietf(263);
    pub const ORIGIN_HOST: AvpCode = AvpCode::ietf(264);
    pub const SUPPORTED_VENDOR_ID: AvpCode = AvpCode::ietf(265);
    pub const VENDOR_ID: AvpCode = AvpCode::ietf(266);
    pub const RESULT_CODE: AvpCode = AvpCode::ietf(268);
    pub const PRODUCT_NAME: AvpCode = AvpCode::ietf(269);
    pub const DISCONNECT_CAUSE: AvpCode = AvpCode::ietf(273);
    pub const AUTH_REQUEST_TYPE: AvpCode = AvpCode::ietf(274);
    pub const AUTH_SESSION_STATE: AvpCode = AvpCode::ietf(277);
    pub const FAILED_AVP: AvpCode = AvpCode::ietf(279);
    pub const DESTINATION_REALM: AvpCode = AvpCode::ietf(283);
    pub const PROXY_INFO: AvpCode = AvpCode::ietf(284);
    pub const RE_AUTH_REQUEST_TYPE: AvpCode = AvpCode::ietf(285);
    pub const AUTHORIZATION_LIFETIME: AvpCode = AvpCode::ietf(291);
    pub const DESTINATION_HOST: AvpCode = AvpCode::ietf(293);
    pub const TERMINATION_CAUSE: AvpCode = AvpCode::ietf(295);
    pub const ORIGIN_REALM: AvpCode = AvpCode::ietf(296);
    pub const EAP_PAYLOAD: AvpCode = AvpCode::ietf(462);
    pub const EAP_REISSUED_PAYLOAD: AvpCode = AvpCode::ietf(463);
    pub const EAP_MASTER_SESSION_KEY: AvpCode = AvpCode::ietf(464);

    pub const EXTERNAL_IDENTIFIER: AvpCode = AvpCode { vendor: VENDOR_3GPP, code: 28 };
    pub const S_NSSAI: AvpCode = AvpCode { vendor: VENDOR_3GPP, code: 200 };
}

/// Values of Result-Code.
pub mod result {
    pub const MULTI_ROUND_AUTH: u32 = 1001;
    pub const SUCCESS: u32 = 2001;
    pub const COMMAND_UNSUPPORTED: u32 = 3001;
    pub const UNABLE_TO_DELIVER: u32 = 3002;
    pub const TOO_BUSY: u32 = 3004;
    pub const APPLICATION_UNSUPPORTED: u32 = 3007;
    pub const AUTHENTICATION_REJECTED: u32 = 4001;
    pub const AVP_UNSUPPORTED: u32 = 5001;
    pub const UNKNOWN_SESSION_ID: u32 = 5002;
    pub const AUTHORIZATION_REJECTED: u32 = 5003;
    pub const MISSING_AVP: u32 = 5005;
    pub const UNABLE_TO_COMPLY: u32 = 5012;

    /// Whether it is about the way to the server, so that another peer may do better.
    pub fn is_protocol_error(code: u32) -> bool {
        code / 1000 == 3
    }
}

/// Values of the enumerated AVPs.
pub mod value {
    /// Of Auth-Request-Type.
    pub const AUTHORIZE_AUTHENTICATE: u32 = 3;
    /// Of Auth-Session-State.
    pub const NO_STATE_MAINTAINED: u32 = 1;
    /// Of Disconnect-Cause.
    pub const REBOOTING: u32 = 0;
    /// Of Termination-Cause.
    pub const LOGOUT: u32 = 1;
    /// Of Termination-Cause.
    pub const ADMINISTRATIVE: u32 = 4;
}
