//! The application errors that the standards name, each with its status.
//!
//! This is a vocabulary for the code above to use. The runtime itself raises only those of TS
//! 29.500.

use http::StatusCode;

macro_rules! causes {
    ($($variant:ident = $status:literal $name:literal $clause:literal,)*) => {
        /// The `cause` of a `Problem`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Cause {
            $(#[doc = concat!($status, " `", $name, "`, TS ", $clause, ".")] $variant,)*
        }

        impl Cause {
            /// The name on the wire.
            pub fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// The status that goes with it.
            pub fn status(self) -> StatusCode {
                let code = match self { $(Self::$variant => $status,)* };
                StatusCode::from_u16(code).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
            }

            /// The cause with this name on the wire.
            pub fn named(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }
        }
    };
}

causes! {
    InvalidApi                   = 400 "INVALID_API"                      "29.500 5.2.7.2",
    InvalidMsgFormat             = 400 "INVALID_MSG_FORMAT"               "29.500 5.2.7.2",
    InvalidQueryParam            = 400 "INVALID_QUERY_PARAM"              "29.500 5.2.7.2",
    MandatoryIeIncorrect         = 400 "MANDATORY_IE_INCORRECT"           "29.500 5.2.7.2",
    MandatoryIeMissing           = 400 "MANDATORY_IE_MISSING"             "29.500 5.2.7.2",
    MandatoryQueryParamMissing   = 400 "MANDATORY_QUERY_PARAM_MISSING"    "29.500 5.2.7.2",
    OptionalIeIncorrect          = 400 "OPTIONAL_IE_INCORRECT"            "29.500 5.2.7.2",
    ResourceContextNotFound      = 400 "RESOURCE_CONTEXT_NOT_FOUND"       "29.500 5.2.7.2",
    AccessTokenClaimMissing      = 401 "ACCESS_TOKEN_CLAIM_MISSING"       "29.500 5.2.7.2",
    CcaVerificationFailure       = 403 "CCA_VERIFICATION_FAILURE"         "29.500 5.2.7.2",
    TokenCcaMismatch             = 403 "TOKEN_CCA_MISMATCH"               "29.500 5.2.7.2",
    ResourceUriStructureNotFound = 404 "RESOURCE_URI_STRUCTURE_NOT_FOUND" "29.500 5.2.7.2",
    InsufficientResources        = 500 "INSUFFICIENT_RESOURCES"           "29.500 5.2.7.2",
    SystemFailure                = 500 "SYSTEM_FAILURE"                   "29.500 5.2.7.2",
    InboundServerError           = 502 "INBOUND_SERVER_ERROR"             "29.500 5.2.7.2",
    NfCongestion                 = 503 "NF_CONGESTION"                    "29.500 5.2.7.2",
    TargetNfNotReachable         = 504 "TARGET_NF_NOT_REACHABLE"          "29.500 5.2.7.2",
    TimedOutRequest              = 504 "TIMED_OUT_REQUEST"                "29.500 5.2.7.2",

    AuthenticationRejected       = 403 "AUTHENTICATION_REJECTED"          "29.509 6.1.7.3",
    InvalidHnPublicKeyIdentifier = 403 "INVALID_HN_PUBLIC_KEY_IDENTIFIER" "29.509 6.1.7.3",
    InvalidSchemeOutput          = 403 "INVALID_SCHEME_OUTPUT"            "29.509 6.1.7.3",
    ServingNetworkNotAuthorized  = 403 "SERVING_NETWORK_NOT_AUTHORIZED"   "29.509 6.1.7.3",
    ContextNotFound              = 404 "CONTEXT_NOT_FOUND"                "29.509 6.1.7.3",
    UserNotFound                 = 404 "USER_NOT_FOUND"                   "29.509 6.1.7.3",
    AvGenerationProblem          = 500 "AV_GENERATION_PROBLEM"            "29.509 6.1.7.3",
    UnsupportedProtectionScheme  = 501 "UNSUPPORTED_PROTECTION_SCHEME"    "29.509 6.1.7.3",
    NetworkFailure               = 504 "NETWORK_FAILURE"                  "29.509 6.1.7.3",
    UpstreamServerError          = 504 "UPSTREAM_SERVER_ERROR"            "29.509 6.1.7.3",
    CounterWrap                  = 503 "COUNTER_WRAP"                     "29.509 6.2.7.3",

    DataNotFound                 = 404 "DATA_NOT_FOUND"                   "29.503 6.3.7.3",
    SliceAuthRejected            = 403 "SLICE_AUTH_REJECTED"              "29.526 6.1.7.3",
    AuthenticationFailure        = 403 "AUTHENTICATION_FAILURE"           "29.256 6.1.7.3",
    PeerNotResponding            = 504 "PEER_NOT_RESPONDING"              "29.256 6.1.7.3",
    FailedAuth                   = 403 "FAILED_AUTH"                      "29.255 5.1.7.3",
    KAkmaNotPresent              = 403 "K_AKMA_NOT_PRESENT"               "29.535 5.1.7.3",
    AkmaContextNotFound          = 404 "AKMA_CONTEXT_NOT_FOUND"           "29.535 5.1.7.3",
    RoamingAkmaServiceDenied     = 403 "ROAMING_AKMA_SERVICE_DENIED"      "29.535 5.1.7.3",
}
