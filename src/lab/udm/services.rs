//! The UDM's subscribers, and its three services: UEAU, UECM and SDM.

use std::collections::HashMap;
use std::sync::Mutex;

use async_trait::async_trait;

use super::{arpf, sidf};
use crate::generated::common_data::{Guami, PlmnIdNid};
use crate::generated::nudm_sdm::{IdTranslationResult, Sdm};
use crate::generated::nudm_ueau::{
    AuthEvent, AuthenticationInfoRequest, AuthenticationInfoResult, DELETE_AUTH,
    GetRgAuthDataQuery, ProSeAuthenticationInfoRequest, ProSeAuthenticationInfoResult, RgAuthCtx,
    Ueau,
};
use crate::generated::nudm_uecm::{
    self, Amf3GppAccessRegistration, AmfNon3GppAccessRegistration, Uecm,
};
use crate::ids::Nai;
use crate::lab::failure::Failure;
use crate::lab::lock::lock;
use crate::lab::method::Method;
use crate::lab::names::AMF_INSTANCE_ID;
use crate::lab::subscriber::Subscriber;
use crate::sbi::{Cause, Context, Created, Problem};

/// The lab's UDM. It is a [`Ueau`], so it can also be a node's own source of vectors.
pub struct Udm(Mutex<HashMap<String, Record>>);

struct Record {
    subscriber: Subscriber,
    /// The latest result, unless it has been withdrawn.
    event: Option<AuthEvent>,
    /// The id of the latest result. They are numbered from 1.
    event_id: u64,
}

impl Udm {
    /// A UDM that knows these subscribers.
    pub fn new(subscribers: Vec<Subscriber>) -> Self {
        let udm = Self(Mutex::default());
        for subscriber in subscribers {
            udm.add(subscriber);
        }
        udm
    }

    /// Adds a subscriber, in place of any with the same SUPI.
    pub fn add(&self, subscriber: Subscriber) {
        lock(&self.0)
            .insert(subscriber.supi.clone(), Record { subscriber, event: None, event_id: 0 });
    }

    /// A subscriber as it is now.
    pub fn subscriber(&self, supi: &str) -> Option<Subscriber> {
        Some(lock(&self.0).get(supi)?.subscriber.clone())
    }

    /// The latest result that an AUSF has reported and not withdrawn.
    pub fn result(&self, supi: &str) -> Option<AuthEvent> {
        lock(&self.0).get(supi)?.event.clone()
    }

    /// Forgets the latest result, as if the UDR had lost it, and returns it.
    pub(crate) fn lose_result(&self, supi: &str) -> Option<AuthEvent> {
        lock(&self.0).get_mut(supi)?.event.take()
    }

    /// Works on the record of a SUPI, with the lock held.
    fn with_record<T>(
        &self,
        supi: &str,
        work: impl FnOnce(&mut Record) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        work(lock(&self.0).get_mut(supi).ok_or(Cause::UserNotFound)?)
    }

    /// Finds a subscriber by SUPI or by GPSI.
    fn find(&self, ue_id: &str) -> Result<Subscriber, Problem> {
        let records = lock(&self.0);
        let record = records.get(ue_id).or_else(|| {
            records.values().find(|record| record.subscriber.gpsi.as_deref() == Some(ue_id))
        });
        Ok(record.ok_or(Cause::UserNotFound)?.subscriber.clone())
    }

    /// The SUPI behind an identity, unless its subscriber is marked to fail at once.
    async fn admit(&self, supi_or_suci: &str) -> Result<String, Problem> {
        let supi = Self::reveal(supi_or_suci)?;
        // One subscriber stands for all the anonymous names of a realm.
        let anonymous = Nai::of_supi(&supi).filter(|nai| nai.is_anonymous());
        let supi = anonymous.map(|nai| Nai { user: "anonymous", ..nai }.to_supi()).unwrap_or(supi);
        match self.with_record(&supi, |record| Ok(record.subscriber.failure))? {
            Some(Failure::Cause(cause)) => Err(cause.because("the subscriber is marked to fail")),
            Some(Failure::Status(status)) => {
                Err(Problem::new(status, "the subscriber is marked to fail"))
            }
            Some(Failure::Silence) => std::future::pending().await,
            Some(Failure::Malformed) | None => Ok(supi),
        }
    }

    /// The SUPI in a SUCI, which the keys of TS 33.501 C.4 open.
    pub(crate) fn reveal(supi_or_suci: &str) -> Result<String, Problem> {
        sidf::reveal(supi_or_suci)
    }

    /// Chooses the method and makes its vector, for a subscriber that no UDM has to keep.
    pub(crate) fn generate(
        subscriber: &mut Subscriber,
        request: &AuthenticationInfoRequest,
    ) -> Result<AuthenticationInfoResult, Problem> {
        arpf::generate(subscriber, request)
    }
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
        self.with_record(&supi, |record| Self::generate(&mut record.subscriber, &request))
    }

    async fn generate_prose_av(
        &self,
        supi_or_suci: &str,
        request: ProSeAuthenticationInfoRequest,
        _: &Context,
    ) -> Result<ProSeAuthenticationInfoResult, Problem> {
        let supi = self.admit(supi_or_suci).await?;
        self.with_record(&supi, |record| arpf::generate_for_prose(&mut record.subscriber, request))
    }

    async fn get_rg_auth_data(
        &self,
        supi_or_suci: &str,
        query: GetRgAuthDataQuery,
        _: &Context,
    ) -> Result<RgAuthCtx, Problem> {
        let supi = self.admit(supi_or_suci).await?;
        let subscriber = self.find(&supi)?;
        let admitted = query.authenticated_ind && subscriber.method == Method::Gateway;
        Ok(RgAuthCtx { supi: admitted.then_some(subscriber.supi), ..RgAuthCtx::new(admitted) })
    }

    async fn confirm_auth(
        &self,
        supi: &str,
        event: AuthEvent,
        context: &Context,
    ) -> Result<Created<AuthEvent>, Problem> {
        self.with_record(supi, |record| {
            record.event = Some(event.clone());
            record.event_id += 1;
            let location = context.link(&DELETE_AUTH, &[supi, &record.event_id.to_string()]);
            Ok(Created { location, body: event })
        })
    }

    async fn delete_auth(
        &self,
        supi: &str,
        auth_event_id: &str,
        event: AuthEvent,
        _: &Context,
    ) -> Result<(), Problem> {
        self.with_record(supi, |record| {
            if event.auth_removal_ind != Some(true) {
                return Err(Cause::MandatoryIeMissing.at("/authRemovalInd", "must be true"));
            }
            match auth_event_id.parse::<u64>() {
                Ok(0) | Err(_) => return Err(Cause::DataNotFound.into()),
                Ok(id) if id > record.event_id => return Err(Cause::DataNotFound.into()),
                Ok(id) if id == record.event_id => record.event = None,
                // Removing a result that a later one has replaced changes nothing.
                Ok(_) => {}
            }
            Ok(())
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
        let callback = context.api_uri(&nudm_uecm::API);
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
        self.find(ue_id)?;
        Err(Cause::ContextNotFound.into())
    }
}

#[async_trait]
impl Sdm for Udm {
    async fn translate_id(&self, ue_id: &str, _: &Context) -> Result<IdTranslationResult, Problem> {
        let Subscriber { supi, gpsi, .. } = self.find(ue_id)?;
        Ok(IdTranslationResult { gpsi, ..IdTranslationResult::new(supi) })
    }
}
