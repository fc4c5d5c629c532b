//! What a UE sends inside EAP-TTLS to authenticate without EAP (RFC 5281 11.2, TS 33.501 Annex U).

use crate::diameter::{Avp, AvpCode, Avps, Malformed};
use crate::radius::MAX_PASSWORD;
use crate::radius::attribute::{self, microsoft};

const USER_NAME: AvpCode = AvpCode::ietf(attribute::USER_NAME as u32);
const USER_PASSWORD: AvpCode = AvpCode::ietf(attribute::USER_PASSWORD as u32);
pub(super) const EAP_MESSAGE: AvpCode = AvpCode::ietf(attribute::EAP_MESSAGE as u32);

/// The AVPs that PAP, CHAP, MS-CHAP and MS-CHAP-V2 have beside User-Name.
const METHODS: [&[AvpCode]; 4] = [
    &[USER_PASSWORD],
    &[
        AvpCode::ietf(attribute::CHAP_CHALLENGE as u32),
        AvpCode::ietf(attribute::CHAP_PASSWORD as u32),
    ],
    &[of_microsoft(microsoft::CHAP_CHALLENGE), of_microsoft(microsoft::CHAP_RESPONSE)],
    &[of_microsoft(microsoft::CHAP_CHALLENGE), of_microsoft(microsoft::CHAP2_RESPONSE)],
];

pub(super) const fn of_microsoft(kind: u8) -> AvpCode {
    AvpCode { vendor: microsoft::VENDOR, code: kind as u32 }
}

/// Why a container is not relayed.
#[derive(Debug, thiserror::Error)]
pub(super) enum Unusable {
    #[error("is not a sequence of AVPs: {0}")]
    Malformed(#[from] Malformed),
    #[error("has no User-Name")]
    NoUser,
    #[error("holds none of PAP, CHAP, MS-CHAP and MS-CHAP-V2")]
    NoMethod,
    #[error("has a mandatory AVP that is no part of its method")]
    UnknownAvp,
    #[error("has a password of more than {MAX_PASSWORD} octets")]
    LongPassword,
}

/// A user's name and proof. Nothing else that the UE has written reaches the server.
pub(crate) struct InnerMethod {
    avps: Avps,
    proof: &'static [AvpCode],
}

impl InnerMethod {
    pub(super) fn new(avps: Avps) -> Result<Self, Unusable> {
        let is_complete = |codes: &&[AvpCode]| codes.iter().all(|code| avps.get(*code).is_some());
        let proof = METHODS.into_iter().find(is_complete).ok_or(Unusable::NoMethod)?;
        let is_known = |avp: &Avp| avp.code == USER_NAME || proof.contains(&avp.code);
        if avps.iter().any(|avp| avp.is_mandatory && !is_known(avp)) {
            return Err(Unusable::UnknownAvp);
        }
        let method = Self { avps, proof };
        if method.user_name().is_empty() {
            return Err(Unusable::NoUser);
        }
        if method.password().is_some_and(|password| password.len() > MAX_PASSWORD) {
            return Err(Unusable::LongPassword);
        }
        Ok(method)
    }

    pub(crate) fn user_name(&self) -> &[u8] {
        self.avps.get(USER_NAME).unwrap_or_default()
    }

    /// The password of PAP, without the zeros that hide its length (RFC 5281 11.2.5).
    pub(crate) fn password(&self) -> Option<&[u8]> {
        let padded = self.avps.get(USER_PASSWORD)?;
        let length = padded.iter().rposition(|octet| *octet != 0).map_or(0, |last| last + 1);
        Some(&padded[..length])
    }

    /// The challenge and the response of the other methods.
    pub(super) fn challenge_and_response(&self) -> impl Iterator<Item = (AvpCode, &[u8])> {
        let codes = self.proof.iter().filter(|code| **code != USER_PASSWORD);
        codes.filter_map(|code| Some((*code, self.avps.get(*code)?)))
    }
}
