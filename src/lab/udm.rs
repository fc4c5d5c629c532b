//! A UDM with its ARPF and SIDF (TS 29.503 5.4, TS 33.501 6.1.2 and 6.12).

use std::collections::HashMap;
use std::sync::Mutex;

use async_trait::async_trait;

use super::{AMF_INSTANCE_ID, Failure, Method, Subscriber, lock};
use crate::generated::common_data::{Guami, PlmnIdNid};
use crate::generated::nudm_sdm::{IdTranslationResult, Sdm};
use crate::generated::nudm_ueau::*;
use crate::generated::nudm_uecm::{Amf3GppAccessRegistration, AmfNon3GppAccessRegistration, Uecm};
use crate::keys::milenage::{MAX_SQN, Milenage};
use crate::keys::suci::{HomeKey, Profile, Suci, SuciError};
use crate::keys::{self, Key, octets};
use crate::sbi::{Cause, Context, Created, Problem, Secret};

/// The low five bits of an SQN are its index (TS 33.102 C.3.2), which stays as it is.
const SQN_STEP: u64 = 32;

/// The private keys of TS 33.501 C.4.3 and C.4.4. Each has the number of its profile as its id.
pub(super) fn home_key(profile: Profile) -> HomeKey {
    let halves: [u128; 2] = match profile {
        Profile::A => {
            [0xc53c2220_8b61860b_06c62e54_06a7b330, 0xc2b577aa_55589815_10d12824_7d38bd1d]
        }
        Profile::B => {
            [0xf1ab1074_477ebcc7_f554ea1c_5fc368b1, 0x61673015_5e0041ac_447d6301_975fecda]
        }
    };
    let [first, second] = halves.map(|half| Key::new(half.to_be_bytes()));
    HomeKey::new(profile as u8, profile, Key::join(&first, &second))
}

/// The lab's UDM. It is a [`Ueau`], so it can also be a node's own source of vectors.
pub struct Udm(Mutex<HashMap<String, Record>>);

struct Record {
    subscriber: Subscriber,
    /// The latest result, and its number.
    event: Option<AuthEvent>,
    events: u64,
}

impl Udm {
    /// A UDM that knows these.
    pub fn new(subscribers: Vec<Subscriber>) -> Self {
        let udm = Self(Mutex::default());
        subscribers.into_iter().for_each(|subscriber| udm.add(subscriber));
        udm
    }

    /// Adds a subscriber, in place of any with the same SUPI.
    pub fn add(&self, subscriber: Subscriber) {
        lock(&self.0)
            .insert(subscriber.supi.clone(), Record { subscriber, event: None, events: 0 });
    }

    /// A subscriber as it is now.
    pub fn subscriber(&self, supi: &str) -> Option<Subscriber> {
        Some(lock(&self.0).get(supi)?.subscriber.clone())
    }

    /// The latest result that an AUSF has reported and not withdrawn.
    pub fn result(&self, supi: &str) -> Option<AuthEvent> {
        lock(&self.0).get(supi)?.event.clone()
    }

    fn with<T>(
        &self,
        supi: &str,
        work: impl FnOnce(&mut Record) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        work(lock(&self.0).get_mut(supi).ok_or(Cause::UserNotFound)?)
    }

    /// By SUPI or GPSI.
    fn find(&self, ue_id: &str) -> Result<Subscriber, Problem> {
        let by_gpsi = || {
            Some(
                lock(&self.0)
                    .values()
                    .find(|record| record.subscriber.gpsi.as_deref() == Some(ue_id))?
                    .subscriber
                    .clone(),
            )
        };
        Ok(self.subscriber(ue_id).or_else(by_gpsi).ok_or(Cause::UserNotFound)?)
    }

    /// The SUPI behind an identity, unless its subscriber is marked to fail at once.
    async fn admit(&self, supi_or_suci: &str) -> Result<String, Problem> {
        let supi = Self::reveal(supi_or_suci)?;
        match self.with(&supi, |record| Ok(record.subscriber.failure))? {
            Some(Failure::Cause(cause)) => Err(cause.because("the subscriber is marked to fail")),
            Some(Failure::Status(status)) => {
                Err(Problem::new(status, "the subscriber is marked to fail"))
            }
            Some(Failure::Silence) => std::future::pending().await,
            Some(Failure::Malformed) | None => Ok(supi),
        }
    }

    /// The SUPI behind a SUCI.
    pub(crate) fn reveal(supi_or_suci: &str) -> Result<String, Problem> {
        if !supi_or_suci.starts_with("suci-") {
            return Ok(supi_or_suci.to_owned());
        }
        let suci = Suci::parse(supi_or_suci)
            .ok_or_else(|| Cause::MandatoryIeIncorrect.at("{supiOrSuci}", "is not a SUCI"))?;
        suci.reveal(&[Profile::A, Profile::B].map(home_key)).map_err(|error| {
            let cause = match error {
                SuciError::UnsupportedScheme => Cause::UnsupportedProtectionScheme,
                SuciError::UnknownKey => Cause::InvalidHnPublicKeyIdentifier,
                SuciError::InvalidOutput => Cause::InvalidSchemeOutput,
            };
            cause.because(error.to_string())
        })
    }

    /// Chooses the method, and makes its vector.
    pub(crate) fn generate(
        subscriber: &mut Subscriber,
        request: &AuthenticationInfoRequest,
    ) -> Result<AuthenticationInfoResult, Problem> {
        let (auth_type, authentication_vector) = match subscriber.method {
            _ if subscriber.failure == Some(Failure::Malformed) => {
                (AuthType::FiveGAka, Some(malformed_vector()))
            }
            Method::Gateway => {
                return Err(Cause::AuthenticationRejected.because("a gateway has no credentials"));
            }
            Method::EapTls => (AuthType::EapTls, None),
            Method::FiveGAka if request.nswo_ind != Some(true) => {
                (AuthType::FiveGAka, Some(vector(subscriber, request, false)?))
            }
            Method::FiveGAka | Method::EapAkaPrime => {
                (AuthType::EapAkaPrime, Some(vector(subscriber, request, true)?))
            }
        };
        Ok(AuthenticationInfoResult {
            authentication_vector,
            supi: Some(subscriber.supi.clone()),
            akma_ind: subscriber.akma.then_some(true),
            routing_id: subscriber.akma.then(|| "0".to_owned()),
            ..AuthenticationInfoResult::new(auth_type)
        })
    }
}

/// TS 33.501 6.1.3.1 and 6.1.3.2.0, step 1 of each.
fn vector(
    subscriber: &mut Subscriber,
    request: &AuthenticationInfoRequest,
    eap: bool,
) -> Result<AuthenticationVector, Problem> {
    let milenage = subscriber
        .milenage
        .as_ref()
        .ok_or_else(|| Cause::AvGenerationProblem.because("the subscriber has no K"))?;
    if let Some(info) = &request.resynchronization_info {
        subscriber.sqn = resynchronise(milenage, info)
            .ok_or_else(|| Cause::AuthenticationRejected.because("MAC-S is wrong"))?;
    }
    let (rand, name) =
        (subscriber.rand.unwrap_or_else(rand::random), &request.serving_network_name);
    let autn = milenage.autn(&rand, subscriber.sqn, [subscriber.amf[0] | 0x80, subscriber.amf[1]]);
    subscriber.sqn = subscriber.sqn.wrapping_add(SQN_STEP) & MAX_SQN;

    let out = milenage.outputs(&rand);
    Ok(if eap {
        let (ck, ik) = keys::ck_ik_prime(&out.ck, &out.ik, name, &autn);
        let [ck, ik, xres] = [&ck.expose()[..], ik.expose(), out.res.expose()].map(Secret::hex);
        AuthenticationVector::AvEapAkaPrime(AvEapAkaPrime::new(
            hex::encode(autn),
            AvType::EapAkaPrime,
            ck,
            ik,
            hex::encode(rand),
            xres,
        ))
    } else {
        let k_ausf = Secret::hex(keys::k_ausf(&out.ck, &out.ik, name, &autn).expose());
        let xres_star =
            Secret::hex(keys::res_star(&out.ck, &out.ik, name, &rand, out.res.expose()).expose());
        AuthenticationVector::Av5GHeAka(Av5GHeAka::new(
            hex::encode(autn),
            AvType::FiveGHeAka,
            k_ausf,
            hex::encode(rand),
            xres_star,
        ))
    })
}

fn malformed_vector() -> AuthenticationVector {
    let vector = Av5GHeAka::new("00".into(), AvType::FiveGHeAka, "".into(), "00".into(), "".into());
    AuthenticationVector::Av5GHeAka(vector)
}

/// The next SQN that the USIM will take (TS 33.102 6.3.5).
fn resynchronise(milenage: &Milenage, info: &ResynchronizationInfo) -> Option<u64> {
    Some((milenage.open_auts(&octets(&info.rand)?, &octets(&info.auts)?)? + SQN_STEP) & MAX_SQN)
}

#[async_trait]
impl Ueau for Udm {
    async fn generate_auth_data(
        &self,
        supi_or_suci: &str,
        request: AuthenticationInfoRequest,
        _: &Context,
    ) -> Result<AuthenticationInfoResult, Problem> {
        let supi = self.admit(supi_or_suci).await?;
        self.with(&supi, |record| Self::generate(&mut record.subscriber, &request))
    }

    async fn get_rg_auth_data(
        &self,
        supi_or_suci: &str,
        query: GetRgAuthDataQuery,
        _: &Context,
    ) -> Result<RgAuthCtx, Problem> {
        let subscriber = self.find(&self.admit(supi_or_suci).await?)?;
        let admitted = query.authenticated_ind && subscriber.method == Method::Gateway;
        Ok(RgAuthCtx { supi: admitted.then_some(subscriber.supi), ..RgAuthCtx::new(admitted) })
    }

    async fn confirm_auth(
        &self,
        supi: &str,
        event: AuthEvent,
        context: &Context,
    ) -> Result<Created<AuthEvent>, Problem> {
        self.with(supi, |record| {
            (record.event, record.events) = (Some(event.clone()), record.events + 1);
            Ok(Created {
                location: context.link(&DELETE_AUTH, &[supi, &record.events.to_string()]),
                body: event,
            })
        })
    }

    async fn delete_auth(
        &self,
        supi: &str,
        auth_event_id: &str,
        event: AuthEvent,
        _: &Context,
    ) -> Result<(), Problem> {
        self.with(supi, |record| match auth_event_id.parse::<u64>() {
            _ if event.auth_removal_ind != Some(true) => {
                Err(Cause::MandatoryIeMissing.at("/authRemovalInd", "must be true"))
            }
            Ok(id) if (1..=record.events).contains(&id) => {
                record.event.take_if(|_| id == record.events);
                Ok(())
            }
            _ => Err(Cause::DataNotFound.into()),
        })
    }
}

/// Every subscriber is at the lab's AMF, over 3GPP access.
#[async_trait]
impl Uecm for Udm {
    async fn get_3gpp_registration(
        &self,
        ue_id: &str,
        context: &Context,
    ) -> Result<Amf3GppAccessRegistration, Problem> {
        let guami = Guami::new("010001".into(), PlmnIdNid::new("001".into(), "01".into()));
        let callback = context.api_uri(&crate::generated::nudm_uecm::API);
        Ok(Amf3GppAccessRegistration {
            supi: Some(self.find(ue_id)?.supi),
            ..Amf3GppAccessRegistration::new(AMF_INSTANCE_ID.into(), callback, guami, "NR".into())
        })
    }

    async fn get_non_3gpp_registration(
        &self,
        ue_id: &str,
        _: &Context,
    ) -> Result<AmfNon3GppAccessRegistration, Problem> {
        self.find(ue_id).and(Err(Cause::ContextNotFound.into()))
    }
}

#[async_trait]
impl Sdm for Udm {
    async fn translate_id(&self, ue_id: &str, _: &Context) -> Result<IdTranslationResult, Problem> {
        let Subscriber { supi, gpsi, .. } = self.find(ue_id)?;
        Ok(IdTranslationResult { gpsi, ..IdTranslationResult::new(supi) })
    }
}
