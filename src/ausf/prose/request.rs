//! Checks the first request for a remote UE, before anything is asked of a peer.

use crate::ausf::features::negotiate;
use crate::function::incorrect;
use crate::generated::nausf_ue_authentication::ProSeAuthenticationInfo;
use crate::ids::SupiOrSuci;
use crate::keys::RelayService;
use crate::sbi::{ByteArray, Cause, Nullable, Problem, check_size};

/// The schema sets no bound, but the nonce is kept for the length of a run.
const MAX_NONCE: usize = 64;

/// The longest CP-PRUK ID (TS 23.003 28.7.11).
const MAX_KEY_ID: usize = 254;

/// What a remote UE has said of itself.
pub(super) enum Identity {
    Subscriber(SupiOrSuci),
    /// The ID of a CP-PRUK from an earlier authentication.
    KeyId(String),
}

/// What the relay asks for, whoever the UE is.
pub(super) struct Request {
    pub(super) service: RelayService,
    pub(super) nonce_1: Vec<u8>,
    pub(super) serving_network_name: String,
    pub(super) features: Option<String>,
}

pub(super) fn check(info: ProSeAuthenticationInfo) -> Result<(Identity, Request), Problem> {
    let identity = identity(info.supi_or_suci, info.five_g_pruk_id)?;
    let service = RelayService::new(info.relay_service_code).ok_or_else(|| {
        Cause::MandatoryIeIncorrect.at("/relayServiceCode", "must be from 0 to 16777215")
    })?;
    let request = Request {
        service,
        nonce_1: nonce(info.nonce1)?,
        serving_network_name: info.serving_network_name,
        features: negotiate(info.supported_features.as_deref()),
    };
    Ok((identity, request))
}

fn identity(supi_or_suci: Option<String>, key_id: Option<String>) -> Result<Identity, Problem> {
    match (supi_or_suci, key_id) {
        (Some(text), None) => {
            SupiOrSuci::parse(text).map(Identity::Subscriber).map_err(incorrect("/supiOrSuci"))
        }
        (None, Some(id)) => {
            check_size("/5gPrukId", id.len(), MAX_KEY_ID, Cause::MandatoryIeIncorrect)?;
            Ok(Identity::KeyId(id))
        }
        (None, None) => {
            Err(Cause::MandatoryIeMissing.at("/supiOrSuci", "is required without 5gPrukId"))
        }
        (Some(_), Some(_)) => {
            Err(Cause::MandatoryIeIncorrect.at("/5gPrukId", "must not come with supiOrSuci"))
        }
    }
}

fn nonce(given: Nullable<ByteArray>) -> Result<Vec<u8>, Problem> {
    match given {
        Nullable::Present(ByteArray(octets)) if (1..=MAX_NONCE).contains(&octets.len()) => {
            Ok(octets)
        }
        _ => {
            let reason = format!("must have from 1 to {MAX_NONCE} octets");
            Err(Cause::MandatoryIeIncorrect.at("/nonce1", reason))
        }
    }
}
