//! What an EAP method has made of the AMF's message.

use super::records::Identity;
use crate::eap::Step;

pub(super) struct Reaction {
    /// The identifier of the last Request, which a Success or Failure repeats.
    pub(super) identifier: u8,
    pub(super) step: Step,
    /// Who has succeeded, if a certificate or an AAA server had to tell.
    pub(super) identity: Option<Identity>,
}

impl Reaction {
    pub(super) fn new(identifier: u8, step: Step) -> Self {
        Self { identifier, step, identity: None }
    }

    pub(super) fn failure(identifier: u8, reason: &str) -> Self {
        Self::new(identifier, Step::Failure(reason.to_owned()))
    }

    /// The AMF gives up by sending no response.
    pub(super) fn given_up(identifier: u8) -> Self {
        Self::failure(identifier, "the AMF reported a failure")
    }
}
