//! The ARPF, which chooses the method and makes its vector (TS 33.501 6.1.2 and 6.1.3).

use crate::generated::nudm_ueau::{
    AuthType, AuthenticationInfoRequest, AuthenticationInfoResult, AuthenticationVector, Av5GHeAka,
    AvEapAkaPrime, AvType, ProSeAuthenticationInfoRequest, ProSeAuthenticationInfoResult,
    ResynchronizationInfo,
};
use crate::keys::milenage::{MAX_SQN, Outputs};
use crate::keys::{self, octets};
use crate::lab::algorithm::Algorithm;
use crate::lab::failure::Failure;
use crate::lab::method::Method;
use crate::lab::subscriber::Subscriber;
use crate::sbi::{Cause, Problem, Secret};

/// The step between sequence numbers. The low five bits are an index (TS 33.102 C.3.2), which stays
/// as it is.
const SQN_STEP: u64 = 32;

/// The bit in the first octet of the AMF field that marks a vector as one for EPS or 5G.
const SEPARATION_BIT: u8 = 0x80;

/// Answers a request for authentication data, and moves the subscriber's sequence number on.
pub(super) fn generate(
    subscriber: &mut Subscriber,
    request: &AuthenticationInfoRequest,
) -> Result<AuthenticationInfoResult, Problem> {
    let network_name = &request.serving_network_name;
    let (auth_type, authentication_vector) = match subscriber.method {
        _ if subscriber.failure == Some(Failure::Malformed) => {
            (AuthType::FiveGAka, Some(malformed_vector()))
        }
        Method::Gateway => {
            return Err(Cause::AuthenticationRejected.because("a gateway has no credentials"));
        }
        Method::EapTls => (AuthType::EapTls, None),
        Method::EapTtls => (AuthType::EapTtls, None),
        Method::Aaa => (AuthType::None, None),
        Method::FiveGAka if request.nswo_ind != Some(true) => {
            let quintet = Quintet::next(subscriber, request)?;
            (AuthType::FiveGAka, Some(quintet.for_5g_aka(network_name)))
        }
        // WLAN offload always uses EAP-AKA'.
        Method::FiveGAka | Method::EapAkaPrime => {
            let quintet = Quintet::next(subscriber, request)?;
            (AuthType::EapAkaPrime, Some(quintet.for_eap_aka_prime(network_name)))
        }
    };
    Ok(AuthenticationInfoResult {
        authentication_vector,
        auth_aaa: (subscriber.method == Method::Aaa).then_some(true),
        msk_ind: subscriber.msk.then_some(true),
        supi: Some(subscriber.supi.clone()),
        akma_ind: subscriber.akma.then_some(true),
        routing_id: subscriber.akma.then(|| subscriber.suci.routing_indicator().to_owned()),
        ..AuthenticationInfoResult::new(auth_type)
    })
}

/// Answers a request for a remote UE, which always uses EAP-AKA' (TS 33.503 6.3.3.3.2 step 6).
/// Every subscriber with a USIM may use every relay service.
pub(super) fn generate_for_prose(
    subscriber: &mut Subscriber,
    request: ProSeAuthenticationInfoRequest,
) -> Result<ProSeAuthenticationInfoResult, Problem> {
    if !matches!(subscriber.method, Method::FiveGAka | Method::EapAkaPrime) {
        return Err(Cause::AuthenticationRejected.because("a remote UE needs a USIM"));
    }
    let request = AuthenticationInfoRequest {
        resynchronization_info: request.resynchronization_info,
        ..AuthenticationInfoRequest::new(String::new(), request.serving_network_name)
    };
    let quintet = Quintet::next(subscriber, &request)?;
    let vectors = match quintet.for_eap_aka_prime(&request.serving_network_name) {
        AuthenticationVector::AvEapAkaPrime(vector) if subscriber.failure.is_none() => vec![vector],
        // An empty list breaks the schema.
        _ => Vec::new(),
    };
    Ok(ProSeAuthenticationInfoResult {
        prose_authentication_vectors: Some(vectors),
        supi: Some(subscriber.supi.clone()),
        ..ProSeAuthenticationInfoResult::new(AuthType::EapAkaPrime)
    })
}

/// The vector of TS 33.102 6.3.2, from which that of either method is derived.
struct Quintet {
    rand: [u8; 16],
    autn: [u8; 16],
    outputs: Outputs,
}

impl Quintet {
    /// Makes a subscriber's next vector, after resynchronising if the request asks for that.
    fn next(
        subscriber: &mut Subscriber,
        request: &AuthenticationInfoRequest,
    ) -> Result<Self, Problem> {
        let Some(algorithm) = subscriber.algorithm() else {
            return Err(Cause::AvGenerationProblem.because("the subscriber has no K"));
        };
        let mut sqn = subscriber.sqn;
        if let Some(info) = &request.resynchronization_info {
            let highest = sqn_of_usim(algorithm, info)
                .ok_or_else(|| Cause::AuthenticationRejected.because("MAC-S is wrong"))?;
            sqn = next_sqn(highest);
        }
        let rand = subscriber.rand.unwrap_or_else(rand::random);
        let amf = [subscriber.amf[0] | SEPARATION_BIT, subscriber.amf[1]];
        let autn = algorithm.autn(&rand, sqn, amf);
        let outputs = algorithm.outputs(&rand);
        subscriber.sqn = next_sqn(sqn);
        Ok(Self { rand, autn, outputs })
    }

    /// Derives K_AUSF and XRES* (TS 33.501 6.1.3.2.0 step 1).
    fn for_5g_aka(&self, network_name: &str) -> AuthenticationVector {
        let Outputs { res, ck, ik, .. } = &self.outputs;
        let k_ausf = keys::k_ausf(ck, ik, network_name, &self.autn);
        let xres_star = keys::res_star(ck, ik, network_name, &self.rand, res.expose());
        AuthenticationVector::Av5GHeAka(Av5GHeAka::new(
            hex::encode(self.autn),
            AvType::FiveGHeAka,
            Secret::hex(k_ausf.expose()),
            hex::encode(self.rand),
            Secret::hex(xres_star.expose()),
        ))
    }

    /// Derives CK' and IK' (TS 33.501 6.1.3.1 step 1).
    fn for_eap_aka_prime(&self, network_name: &str) -> AuthenticationVector {
        let Outputs { res, ck, ik, .. } = &self.outputs;
        let (ck_prime, ik_prime) = keys::ck_ik_prime(ck, ik, network_name, &self.autn);
        AuthenticationVector::AvEapAkaPrime(AvEapAkaPrime::new(
            hex::encode(self.autn),
            AvType::EapAkaPrime,
            Secret::hex(ck_prime.expose()),
            Secret::hex(ik_prime.expose()),
            hex::encode(self.rand),
            Secret::hex(res.expose()),
        ))
    }
}

/// The highest sequence number that the USIM has accepted, if AUTS is genuine (TS 33.102 6.3.5).
fn sqn_of_usim(algorithm: Algorithm<'_>, info: &ResynchronizationInfo) -> Option<u64> {
    algorithm.open_auts(&octets(&info.rand)?, &octets(&info.auts)?)
}

fn next_sqn(sqn: u64) -> u64 {
    sqn.wrapping_add(SQN_STEP) & MAX_SQN
}

fn malformed_vector() -> AuthenticationVector {
    let vector = Av5GHeAka::new("00".into(), AvType::FiveGHeAka, "".into(), "00".into(), "".into());
    AuthenticationVector::Av5GHeAka(vector)
}
