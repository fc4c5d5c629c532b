//! An Access-Request and its answer, whose secrets are hidden anew for each server.

use zeroize::Zeroizing;

use crate::keys::Key;
use crate::radius::{Hiding, Packet};
use crate::sbi::{Cause, Problem};

pub(super) struct RadiusRequest {
    pub(super) packet: Packet,
    pub(super) password: Option<Zeroizing<Vec<u8>>>,
}

impl RadiusRequest {
    pub(super) fn encode(&self, identifier: u8, hiding: Hiding<'_>) -> Result<Vec<u8>, Problem> {
        let with_password =
            self.password.as_ref().map(|it| self.packet.clone().with_password(it, hiding));
        let packet = with_password.as_ref().unwrap_or(&self.packet);
        packet.encode(identifier, hiding.authenticator, hiding.secret).ok_or_else(|| {
            let detail = "the GPSI, the EAP identity or the EAP message is too long for RADIUS";
            Cause::MandatoryIeIncorrect.because(detail)
        })
    }
}

/// A genuine answer, with the key that was hidden in it.
pub(crate) struct RadiusAnswer {
    pub(crate) packet: Packet,
    pub(crate) msk: Option<Key<64>>,
}

impl RadiusAnswer {
    pub(super) fn new(packet: Packet, hiding: Hiding<'_>) -> Self {
        Self { msk: packet.msk(hiding), packet }
    }
}
