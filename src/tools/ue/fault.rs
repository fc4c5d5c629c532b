//! Why a procedure did not succeed.

use crate::excerpt::excerpt;
use crate::lab;
use crate::sbi::{Problem, TlsError};
use crate::tools::diagnosis::Diagnosis;

/// As text, a sentence with the cause and what to change.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Fault {
    #[error("{0}")]
    Diagnosed(Diagnosis),
    #[error(
        "Wrong K or OPc: the core does not have the lab's test keys, so give this subscriber's \
         with --subscribers FILE."
    )]
    NotTestKeys,
    #[error("The core did not take up the resynchronisation. {0}")]
    StillStale(Diagnosis),
    /// An error status, in words that `refusal` has chosen.
    #[error("{0}")]
    Refused(String),
    #[error("No answer came: {}.", .0.note().replace("to tls.ca", "with --ca"))]
    NoAnswer(#[source] Problem),
    #[error("The AUSF breaks TS 29.509, and needs mending: {0}.")]
    Ausf(&'static str),
    #[error(
        "The AUSF refused the right answer to its own challenge: look in its log, and check that \
         its UDM takes the report of the result."
    )]
    RightAnswerRefused,
    #[error(
        "The AUSF ended EAP with a failure: check that it trusts the CA of the UE's certificate, \
         and that the certificate names the subscriber."
    )]
    CertificateRefused,
    #[error("The core has chosen EAP-TLS: give --dir with the ca.pem and ca.key that it trusts.")]
    NoCertificate,
    #[error("The USS refused the UAV: check its ID and its payload, or the USS's log.")]
    UavRefused,
    #[error("The slice's AAA server refused the UE: check --user and --password.")]
    SliceRefused,
    #[error("The file has no subscriber {0}: check --supi.")]
    UnknownSupi(String),
    #[error("The subscriber has no MSISDN: add one to its file, or give --gpsi.")]
    NoGpsi,
    #[error("No SUCI can be made: check the SUPI, and the home network's public key.")]
    NoSuci,
    #[error("The AF cannot be reached: {0}.")]
    AfUnreachable(#[source] Box<dyn std::error::Error + Send + Sync>),
    #[error("The AF answered {0} with no Digest challenge for AKMA: see TS 33.535 B.1.2.")]
    NoChallenge(u16),
    #[error("The AF calls itself {realm:?} in its realm, and the UE knows it as {af}: check --af.")]
    WrongRealm { realm: String, af: String },
    #[error(
        "The AF answered the login with {0}: check that the subscriber has AKMA, that the core \
         lists this AF in aanf.af, and that the AF asks for the key of {1}."
    )]
    LoginRefused(u16, String),
    #[error("{}{}.", if matches!(.0, lab::Error::Setup(_)) { "" } else { "The UE stopped: " }, .0)]
    Lab(#[from] lab::Error),
    #[error("A certificate cannot be used: {0}.")]
    Tls(#[from] TlsError),
    #[error("{0} cannot be used: {1}.")]
    Unusable(String, #[source] std::io::Error),
}

/// A peer's text, made fit for a terminal.
pub(super) fn shown(text: &str) -> String {
    excerpt(text, 200).replace(char::is_control, " ")
}
