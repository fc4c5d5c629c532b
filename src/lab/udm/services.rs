//! The UDM's subscribers, and its three services: UEAU, UECM and SDM.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use async_trait::async_trait;

use super::journal::Journal;
use super::source::Source;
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
use crate::keys::suci::{HomeKey, Profile};
use crate::lab::error::Error;
use crate::lab::failure::Failure;
use crate::lab::lock::lock;
use crate::lab::method::Method;
use crate::lab::names::AMF_INSTANCE_ID;
use crate::lab::subscriber::Subscriber;
use crate::sbi::{Cause, Context, Created, Problem};

/// The lab's UDM. It is a [`Ueau`], so it can also be a node's own source of vectors.
pub struct Udm {
    records: Mutex<HashMap<String, Record>>,
    home_keys: Vec<HomeKey>,
    source: Option<Mutex<Source>>,
    journal: Option<Mutex<Journal>>,
}

struct Record {
    subscriber: Subscriber,
    /// The SQN that the subscriber came with.
    first_sqn: u64,
    /// The latest result, unless it has been withdrawn.
    event: Option<AuthEvent>,
    /// The id of the latest result. They are numbered from 1.
    event_id: u64,
}

impl Record {
    fn new(subscriber: Subscriber) -> Self {
        Self { first_sqn: subscriber.sqn, subscriber, event: None, event_id: 0 }
    }
}

impl Udm {
    /// A UDM that knows these subscribers.
    pub fn new(subscribers: Vec<Subscriber>) -> Self {
        let home_keys = sidf::with_test_keys(Vec::new());
        let udm = Self { records: Mutex::default(), home_keys, source: None, journal: None };
        for subscriber in subscribers {
            udm.add(subscriber);
        }
        udm
    }

    /// Opens SUCIs with these keys too.
    pub(in crate::lab) fn with_home_keys(self, keys: Vec<HomeKey>) -> Self {
        Self { home_keys: sidf::with_test_keys(keys), ..self }
    }

    /// Follows the changes to the file that the subscribers came from.
    pub(in crate::lab) fn following(self, file: PathBuf) -> Self {
        let sqns = self.records().iter().map(|(supi, it)| (supi.clone(), it.first_sqn)).collect();
        Self { source: Some(Mutex::new(Source::new(file, sqns))), ..self }
    }

    /// Goes on from the sequence numbers in a folder, and keeps the new ones there.
    pub(in crate::lab) fn keeping_sqns_in(self, dir: &Path) -> Result<Self, Error> {
        let journal = Journal::open(dir).map_err(|error| {
            Error::Setup(format!("the lab's sequence numbers in {}: {error}", dir.display()))
        })?;
        for (supi, record) in self.records().iter_mut() {
            record.subscriber.sqn = journal.next(supi, record.first_sqn);
        }
        Ok(Self { journal: Some(Mutex::new(journal)), ..self })
    }

    /// Adds a subscriber, in place of any with the same SUPI.
    pub fn add(&self, subscriber: Subscriber) {
        self.records().insert(subscriber.supi.clone(), Record::new(subscriber));
    }

    /// Locks the records, and first brings them up to date with their file. A subscriber keeps its
    /// result, and its SQN unless the file has a new one.
    fn records(&self) -> MutexGuard<'_, HashMap<String, Record>> {
        let mut records = lock(&self.records);
        let Some(change) = self.source.as_ref().and_then(|source| lock(source).change()) else {
            return records;
        };
        for supi in &change.removed {
            records.remove(supi);
        }
        for (mut subscriber, has_same_sqn) in change.subscribers {
            let record = records.entry(subscriber.supi.clone());
            let record = record.or_insert_with(|| Record::new(subscriber.clone()));
            record.first_sqn = subscriber.sqn;
            if has_same_sqn {
                subscriber.sqn = record.subscriber.sqn;
            }
            record.subscriber = subscriber;
        }
        records
    }

    fn keep_sqn(&self, Record { subscriber, first_sqn, .. }: &Record) {
        if let Some(journal) = &self.journal
            && let Err(error) = lock(journal).record(&subscriber.supi, *first_sqn, subscriber.sqn)
        {
            tracing::warn!(%error, "the lab cannot keep a sequence number");
        }
    }

    /// A subscriber as it is now.
    pub fn subscriber(&self, supi: &str) -> Option<Subscriber> {
        Some(self.records().get(supi)?.subscriber.clone())
    }

    /// The latest result that an AUSF has reported and not withdrawn.
    pub fn result(&self, supi: &str) -> Option<AuthEvent> {
        self.records().get(supi)?.event.clone()
    }

    /// Forgets the latest result, as if the UDR had lost it, and returns it.
    pub(crate) fn lose_result(&self, supi: &str) -> Option<AuthEvent> {
        self.records().get_mut(supi)?.event.take()
    }

    /// Works on the record of a SUPI, with the lock held.
    fn with_record<T>(
        &self,
        supi: &str,
        work: impl FnOnce(&mut Record) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        work(self.records().get_mut(supi).ok_or(Cause::UserNotFound)?)
    }

    /// Finds a subscriber by SUPI or by GPSI.
    fn find(&self, ue_id: &str) -> Result<Subscriber, Problem> {
        let records = self.records();
        let record = records.get(ue_id).or_else(|| {
            records.values().find(|record| record.subscriber.gpsi.as_deref() == Some(ue_id))
        });
        Ok(record.ok_or(Cause::UserNotFound)?.subscriber.clone())
    }

    /// The SUPI behind an identity, unless its subscriber is marked to fail at once.
    async fn admit(&self, supi_or_suci: &str) -> Result<String, Problem> {
        let supi = sidf::reveal(supi_or_suci, &self.home_keys)?;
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
        sidf::reveal(supi_or_suci, &[Profile::A, Profile::B].map(sidf::home_key))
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
        self.with_record(&supi, |record| {
            let result = Self::generate(&mut record.subscriber, &request)?;
            self.keep_sqn(record);
            Ok(result)
        })
    }

    async fn generate_prose_av(
        &self,
        supi_or_suci: &str,
        request: ProSeAuthenticationInfoRequest,
        _: &Context,
    ) -> Result<ProSeAuthenticationInfoResult, Problem> {
        let supi = self.admit(supi_or_suci).await?;
        self.with_record(&supi, |record| {
            let result = arpf::generate_for_prose(&mut record.subscriber, request)?;
            self.keep_sqn(record);
            Ok(result)
        })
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
