//! Whom the two functions call: the USS, the AMFs, the UDM, the AFs, and each other.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, UNIX_EPOCH};

use async_trait::async_trait;
use tokio::time::Instant;

use super::machines::{Machine, OWN_ROOT};
use crate::function::Services;
use crate::generated::common_data::PlmnId;
use crate::generated::naanf_akma::{Akma, AkmaCallbacks};
use crate::generated::naf_authentication::{self as naf, UssAuthentication};
use crate::generated::namf_event_exposure::{
    AmfCreateEventSubscription, AmfCreatedEventSubscription, AmfEvents,
};
use crate::generated::nnef_akma::{
    AkmaAfKeyData, AkmaAfKeyRequest, AkmaExposureCallbacks, ServiceDisableNotif,
};
use crate::generated::nnef_authentication::{AuthNotification, UavAuthenticationCallbacks};
use crate::generated::nudm_ee::{
    CreatedEeSubscription, EeSubscription, EventType, MonitoringReport, RoamingStatusReport,
    UdmEvents,
};
use crate::generated::nudm_sdm::Sdm;
use crate::node::simulation::history::Link;
use crate::node::simulation::network::Port;
use crate::sbi::{Cause, Context, Created, Problem, Related, time};

/// The UAV ID that the USS refuses.
pub(super) const IMPOSTOR: &str = "impostor";

/// What those outside the functions know.
#[derive(Default)]
pub(super) struct Facts {
    /// How often the UE has moved. Each move has a later time stamp.
    pub(super) moves: u64,
    pub(super) serving_amf: u64,
    /// The correlation id of each subscription that an AMF has made, until it ends. They all move
    /// with the UAV.
    pub(super) subscriptions: Vec<Option<String>>,
    /// The id under which the USS last consented.
    pub(super) uss_correlation_id: Option<String>,
    pub(super) revocations: usize,
    pub(super) is_abroad: bool,
    /// The reference id of each subscription at the UDM.
    pub(super) references: Vec<u64>,
    /// Since when the AAnF has acknowledged that the UE is abroad, if it still is.
    pub(super) known_abroad: Option<Instant>,
    /// The URI and the time of each notification that an AF has had.
    pub(super) disablements: Vec<(String, Instant)>,
}

impl Facts {
    pub(super) fn time_stamp(&self) -> String {
        time::format(UNIX_EPOCH + Duration::from_secs(self.moves))
    }

    pub(super) fn amf_root(&self) -> String {
        format!("http://amf{}.invalid", self.serving_amf)
    }

    pub(super) fn roaming_report(&self, reference: u64) -> MonitoringReport {
        let plmn = PlmnId::new(if self.is_abroad { "999" } else { "001" }.into(), "01".into());
        MonitoringReport {
            report: Some(RoamingStatusReport::new(plmn, self.is_abroad)),
            ..MonitoringReport::new(EventType::RoamingStatus, reference, self.time_stamp())
        }
    }
}

pub(super) struct World {
    pub(super) nef: Machine,
    pub(super) aanf: Machine,
    pub(super) facts: Mutex<Facts>,
}

impl World {
    pub(super) fn facts(&self) -> MutexGuard<'_, Facts> {
        self.facts.lock().unwrap()
    }
}

pub(super) struct Neighbours {
    pub(super) port: Port,
    pub(super) world: Arc<World>,
}

impl Neighbours {
    pub(super) fn of_nef(self) -> Services {
        let this = Arc::new(self);
        let mut services = Services::default();
        services.provide::<dyn UssAuthentication>(this.clone());
        services.provide::<dyn UavAuthenticationCallbacks>(this.clone());
        services.provide::<dyn AmfEvents>(this.clone());
        services.provide::<dyn Akma>(this.clone());
        services.provide::<dyn AkmaExposureCallbacks>(this);
        services
    }

    pub(super) fn of_aanf(self) -> Services {
        let this = Arc::new(self);
        let mut services = Services::default();
        services.provide::<dyn Sdm>(this.clone());
        services.provide::<dyn UdmEvents>(this.clone());
        services.provide::<dyn AkmaCallbacks>(this);
        services
    }

    async fn call<T: Send + 'static>(
        &self,
        link: Link,
        what: &'static str,
        context: &Context,
        answer: impl Fn(&mut Facts) -> Result<T, Problem> + Send + Sync + 'static,
    ) -> Result<T, Problem> {
        let world = self.world.clone();
        self.port.call(link, what, context, move || answer(&mut world.facts())).await
    }

    /// An AMF that does not serve the UAV answers 404.
    async fn call_amf<T: Send + 'static>(
        &self,
        what: &'static str,
        context: &Context,
        answer: impl Fn(&mut Facts) -> T + Send + Sync + 'static,
    ) -> Result<T, Problem> {
        let uri = context.uri().unwrap().to_owned();
        let if_serving = move |facts: &mut Facts| {
            let is_serving = uri.starts_with(&facts.amf_root());
            if is_serving { Ok(answer(facts)) } else { Err(Cause::ContextNotFound.into()) }
        };
        self.call(Link::Consumer, what, context, if_serving).await
    }

    async fn notify_af(&self, context: &Context) -> Result<(), Problem> {
        let uri = context.uri().unwrap().to_owned();
        let answer = move |facts: &mut Facts| {
            facts.disablements.push((uri.clone(), Instant::now()));
            Ok(())
        };
        self.call(Link::Consumer, "disablement", context, answer).await
    }
}

#[async_trait]
impl UssAuthentication for Neighbours {
    async fn request_auth(
        &self,
        request: Related<naf::UavAuthInfo>,
        context: &Context,
    ) -> Result<Related<naf::UavAuthResponse>, Problem> {
        let answer = move |facts: &mut Facts| {
            let mut result = naf::AuthResult::AuthFail;
            if request.json.service_level_id != IMPOSTOR {
                result = naf::AuthResult::AuthSuccess;
                facts.uss_correlation_id.clone_from(&request.json.notify_corr_id);
            }
            Ok(naf::UavAuthResponse { auth_result: Some(result), ..Default::default() }.into())
        };
        self.call(Link::Uss, "authentication", context, answer).await
    }
}

#[async_trait]
impl UavAuthenticationCallbacks for Neighbours {
    async fn notify_uav(
        &self,
        _: Related<AuthNotification>,
        context: &Context,
    ) -> Result<(), Problem> {
        self.call_amf("revocation", context, |facts| facts.revocations += 1).await
    }
}

#[async_trait]
impl AmfEvents for Neighbours {
    async fn create_amf_subscription(
        &self,
        request: AmfCreateEventSubscription,
        context: &Context,
    ) -> Result<Created<AmfCreatedEventSubscription>, Problem> {
        let answer = move |facts: &mut Facts| {
            let subscription = request.subscription.clone();
            let location = format!("{}/{}", facts.amf_root(), facts.subscriptions.len());
            facts.subscriptions.push(Some(subscription.notify_correlation_id.clone()));
            Created {
                body: AmfCreatedEventSubscription::new(subscription, location.clone()),
                location,
            }
        };
        self.call_amf("subscription", context, answer).await
    }

    async fn delete_amf_subscription(&self, _: &str, context: &Context) -> Result<(), Problem> {
        let index: usize = context.uri().unwrap().rsplit('/').next().unwrap().parse().unwrap();
        self.call_amf("removal", context, move |facts| facts.subscriptions[index] = None).await
    }
}

/// The AAnF translates no identity here.
impl Sdm for Neighbours {}

#[async_trait]
impl UdmEvents for Neighbours {
    async fn create_ee_subscription(
        &self,
        _: &str,
        request: EeSubscription,
        context: &Context,
    ) -> Result<Created<CreatedEeSubscription>, Problem> {
        let reference = request.monitoring_configurations.keys().next().unwrap().parse().unwrap();
        let answer = move |facts: &mut Facts| {
            facts.references.push(reference);
            let event_reports = Some(vec![facts.roaming_report(reference)]);
            let body = CreatedEeSubscription {
                event_reports,
                ..CreatedEeSubscription::new(request.clone())
            };
            Ok(Created { location: format!("http://udm.invalid/{}", facts.references.len()), body })
        };
        self.call(Link::Udm, "subscription", context, answer).await
    }
}

#[async_trait]
impl Akma for Neighbours {
    async fn retrieve_application_key(
        &self,
        request: AkmaAfKeyRequest,
        context: &Context,
    ) -> Result<Option<AkmaAfKeyData>, Problem> {
        let world = self.world.clone();
        let receive = move || {
            let world = world.clone();
            let request = request.clone();
            let ask = move |aanf: Arc<dyn Akma>| async move {
                aanf.retrieve_application_key(request, &Context::default()).await
            };
            async move { world.aanf.ask(ask).await }
        };
        let key = self.port.carry(Link::Aanf, "key request", context.deadline(), receive).await??;
        // The AAnF dates a key by the machine's clock, which a history does not run on.
        let expiry = "2100-01-01T00:00:00Z".to_owned();
        Ok(key.map(|key| AkmaAfKeyData { expiry, ..key }))
    }
}

#[async_trait]
impl AkmaCallbacks for Neighbours {
    async fn notify_service_disabled(
        &self,
        notice: ServiceDisableNotif,
        context: &Context,
    ) -> Result<(), Problem> {
        if !context.uri().unwrap().starts_with(OWN_ROOT) {
            return self.notify_af(context).await;
        }
        let world = self.world.clone();
        let receive = move || {
            let world = world.clone();
            let notice = notice.clone();
            let ask = move |nef: Arc<dyn AkmaCallbacks>| async move {
                nef.notify_service_disabled(notice, &Context::default()).await
            };
            async move { world.nef.ask(ask).await }
        };
        self.port.carry(Link::Consumer, "disablement", context.deadline(), receive).await?
    }
}

#[async_trait]
impl AkmaExposureCallbacks for Neighbours {
    async fn notify_key_disabled(
        &self,
        _: ServiceDisableNotif,
        context: &Context,
    ) -> Result<(), Problem> {
        self.notify_af(context).await
    }
}
