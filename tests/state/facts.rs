//! What the functions have acknowledged, how to make them do so, and how to hold them to it.

use std::sync::Arc;

use auth5g::af;
use auth5g::generated::common_data::{LinksValueSchema, Snssai};
use auth5g::generated::naanf_akma;
use auth5g::generated::naf_authentication::{
    CallbackClient, NotifyType, ReauthRevokeNotify, UssAuthenticationCallbacks,
};
use auth5g::generated::nausf_sor_protection::{self as sor, SorInfo, SorProtection};
use auth5g::generated::nausf_ue_authentication::{self as nausf, *};
use auth5g::generated::nausf_upu_protection::{self as upu, UpuData, UpuInfo, UpuProtection};
use auth5g::keys::{self, AfId, Key};
use auth5g::lab::{self, Aaa, Challenged, Demand, Error, Method, Notification, Subscriber, Ue};
use auth5g::sbi::{Cause, Context, Nullable, Problem, Secret};
use auth5g::store::Counter;
use serde::{Deserialize, Serialize};

use crate::common::{PATIENCE, eventually};
use crate::site::Core;

pub const COUNTERS: [Counter; 2] = [Counter::Sor, Counter::Upu];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Fact {
    /// The AUSF has this key, and the AAnF the K_AKMA that stems from it.
    Key(Held),
    /// The AUSF has no key for this SUPI any more.
    Deregistered(String),
    /// This GPSI is admitted to slice 1.
    Slice(String),
    Uav(Uav),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Held {
    pub supi: String,
    pub k_ausf: Key<32>,
    /// The highest Counter_SoR and Counter_UPU that were given out under it.
    pub last: [u16; 2],
    /// The keys of later runs whose answer never came. Any of them may have been stored.
    #[serde(skip)]
    pub in_doubt: Vec<Key<32>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Uav {
    pub gpsi: String,
    correlation_id: String,
}

/// A run of 5G-AKA that lacks only its last step.
pub struct Run {
    pub link: String,
    res_star: Key<16>,
    pub k_ausf: Key<32>,
}

/// An answer of SoR or UPU protection.
pub struct Counted {
    counter: Counter,
    pub value: u16,
    mac: Key<16>,
}

impl Counted {
    pub fn is_under(&self, k_ausf: &Key<32>) -> bool {
        self.mac
            == match self.counter {
                Counter::Sor => keys::sor_mac_i_ue(k_ausf, self.value),
                Counter::Upu => keys::upu_mac_i_ue(k_ausf, self.value),
            }
    }
}

impl Held {
    pub fn new(ue: &Ue, k_ausf: Key<32>) -> Self {
        Self { supi: ue.subscriber.supi.clone(), k_ausf, last: [0; 2], in_doubt: Vec::new() }
    }

    /// Takes a count as a UE does: only under its key, and only if it is higher than the last.
    pub fn accept(&mut self, counted: &Counted) {
        if let Some(key) = self.in_doubt.iter().find(|key| counted.is_under(key)).cloned() {
            (self.k_ausf, self.last) = (key, [0; 2]);
        }
        self.in_doubt.clear();
        assert!(counted.is_under(&self.k_ausf), "{} has lost its key", self.supi);
        let last = std::mem::replace(&mut self.last[counted.counter as usize], counted.value);
        assert!(counted.value > last, "{} got count {} after {last}", self.supi, counted.value);
    }

    pub fn ue(&self) -> Ue {
        let mut ue = Ue::new(Subscriber::new(&self.supi, Method::FiveGAka));
        ue.adopt(self.k_ausf.clone());
        ue
    }
}

impl Core<'_> {
    pub async fn begin(&self, ue: &mut Ue) -> Result<Run, Error> {
        let network = &self.amf.serving_network_name;
        let info = AuthenticationInfo::new(network.clone(), ue.subscriber.supi.clone());
        let ausf = nausf::Client(self.client());
        let run = ausf.create_ue_authentication(info, &Context::default()).await?.body;
        let (AuthData::Av5gAka(challenge), LinksValueSchema::Link(link)) =
            (&run.five_g_auth_data, &run.links["5g-aka"])
        else {
            panic!("not 5G-AKA: {run:?}")
        };
        let [rand, autn] =
            [&challenge.rand, &challenge.autn].map(|hex| Key::<16>::from_hex(hex).unwrap());
        match ue.challenge(rand.expose(), autn.expose(), network)? {
            Challenged::Accepted { res_star, k_ausf } => {
                Ok(Run { link: link.href.clone().unwrap(), res_star, k_ausf })
            }
            refused => panic!("{refused:?}"),
        }
    }

    pub async fn confirm(&self, run: &Run) -> Result<(), Problem> {
        let data = ConfirmationData::new(Nullable::Present(Secret::hex(run.res_star.expose())));
        let context = Context::default().at(&run.link);
        let result = nausf::Client(self.client()).confirm_5g_aka("-", data, &context).await?;
        let k_seaf = keys::k_seaf(&run.k_ausf, &self.amf.serving_network_name);
        assert_eq!(Key::from_hex(result.kseaf.unwrap().expose()), Some(k_seaf));
        Ok(())
    }

    pub async fn authenticate(&self, ue: &mut Ue) -> Result<Held, Error> {
        self.amf.authenticate(ue).await?;
        Ok(Held::new(ue, ue.k_ausf()?.clone()))
    }

    pub async fn new_key(&self) -> Result<Held, Error> {
        self.authenticate(&mut self.site.ue()).await
    }

    pub async fn deregister(&self, supi: &str) -> Result<(), Problem> {
        let info = DeregistrationInfo::new(supi.to_owned());
        nausf::Client(self.client()).deregister(info, &Context::default()).await
    }

    pub async fn new_deregistration(&self) -> Result<Fact, Error> {
        let supi = self.new_key().await?.supi;
        self.deregister(&supi).await?;
        Ok(Fact::Deregistered(supi))
    }

    pub async fn admit(&self, gpsi: &str) -> Result<(), Error> {
        self.amf.authenticate_slice(gpsi, Snssai::new(1), ("alice", Aaa::PASSWORD), false).await
    }

    pub async fn new_slice(&self) -> Result<String, Error> {
        let gpsi = self.site.gpsi();
        self.admit(&gpsi).await.map(|()| gpsi)
    }

    pub async fn authorise(&self, gpsi: &str) -> Result<Uav, Error> {
        self.amf.authenticate_uav(gpsi, "lab-0001", |_| {}).await?;
        let request = self.site.lab.uss().authorised(gpsi).unwrap();
        Ok(Uav { gpsi: gpsi.to_owned(), correlation_id: request.notify_corr_id.unwrap() })
    }

    pub async fn new_uav(&self) -> Result<Uav, Error> {
        self.authorise(&self.site.gpsi()).await
    }

    /// One of each kind, with both counters of the key used.
    pub async fn new_facts(&self) -> Vec<Fact> {
        let mut key = Fact::Key(settled(async || self.new_key().await).await);
        self.check(&mut key).await;
        vec![
            key,
            settled(async || self.new_deregistration().await).await,
            Fact::Slice(settled(async || self.new_slice().await).await),
            Fact::Uav(settled(async || self.new_uav().await).await),
        ]
    }

    pub async fn count(&self, supi: &str, counter: Counter) -> Result<Counted, Problem> {
        let context = Context::default();
        let (value, mac) = match counter {
            Counter::Sor => {
                let info = SorInfo::new(true);
                let reply = sor::Client(self.client()).protect_sor(supi, info, &context).await?;
                (reply.counter_sor, reply.sor_xmac_iue)
            }
            Counter::Upu => {
                let mut data = UpuData::default();
                data.default_conf_nssai = Some(vec![Snssai::new(1)]);
                let info = UpuInfo::new(true, vec![data]);
                let reply = upu::Client(self.client()).protect_upu(supi, info, &context).await?;
                (reply.counter_upu, reply.upu_xmac_iue)
            }
        };
        let mac = Key::from_hex(mac.unwrap().expose()).unwrap();
        Ok(Counted { counter, value: u16::from_str_radix(&value, 16).unwrap(), mac })
    }

    /// Whether the AAnF knows the A-KID of this key, in which case it must give the UE's K_AF.
    pub async fn has_anchor(&self, held: &Held) -> Result<bool, Problem> {
        let ue = held.ue();
        let protocol = af::Digest::PROTOCOL;
        let aanf = af::Keys::from_aanf(Arc::new(naanf_akma::Client(self.client())), lab::AF_FQDN);
        let given = aanf.get(&ue.a_kid("001-01").unwrap(), protocol).await?;
        let of_ue = ue.k_af(&AfId { fqdn: lab::AF_FQDN.into(), protocol }).unwrap();
        Ok(given.inspect(|given| assert_eq!(given.k_af, of_ue)).is_some())
    }

    /// Whether the NSSAAF acknowledges.
    pub async fn demand(&self, gpsi: &str, demand: Demand) -> bool {
        let aaa = self.site.lab.aaa()[0];
        let nssaaf = self.radius();
        eventually("the NSSAAF answered", async || {
            aaa.demand(nssaaf, demand, gpsi, &Snssai::new(1)).await.unwrap()
        })
        .await
    }

    pub async fn notify(&self, uav: &Uav, kind: NotifyType) -> Result<(), Problem> {
        let mut notice = ReauthRevokeNotify::new(uav.gpsi.clone(), kind, "lab-0001".into());
        notice.notify_corr_id = Some(uav.correlation_id.clone());
        CallbackClient(self.client()).notify_uas_nf(notice.into(), &Context::default()).await
    }

    /// Waits until the AMF has heard of each of these GPSIs. Others are passed over, since a
    /// notification can come twice after a crash.
    pub async fn notified(&self, gpsis: &[&str]) {
        let mut awaited = gpsis.to_vec();
        while !awaited.is_empty() {
            let next = tokio::time::timeout(PATIENCE, self.site.lab.notification()).await;
            let gpsi = match next.unwrap_or_else(|_| panic!("the AMF never heard of {awaited:?}")) {
                Notification::SliceReauthentication(body) => body.gpsi,
                Notification::SliceRevocation(body) => body.gpsi,
                Notification::Uav(body) => body.json.gpsi,
                other => panic!("{other:?}"),
            };
            awaited.retain(|awaited| *awaited != gpsi);
        }
    }

    pub async fn check_key(&self, held: &mut Held) {
        for counter in COUNTERS {
            held.accept(&settled(async || self.count(&held.supi, counter).await).await);
        }
    }

    pub async fn check(&self, fact: &mut Fact) {
        match fact {
            Fact::Key(held) => {
                self.check_key(held).await;
                eventually(&format!("the AAnF had the key of {}", held.supi), async || {
                    settled(async || self.has_anchor(held).await).await.then_some(())
                })
                .await
            }
            Fact::Deregistered(supi) => {
                let found = settled(async || absent(self.count(supi, Counter::Sor).await)).await;
                assert!(found.is_none(), "the key of {supi} is back");
            }
            Fact::Slice(gpsi) => {
                eventually(&format!("the NSSAAF knew {gpsi}"), async || {
                    self.demand(gpsi, Demand::Reauthentication).await.then_some(())
                })
                .await;
                self.notified(&[gpsi]).await
            }
            Fact::Uav(uav) => {
                settled(async || self.notify(uav, NotifyType::Reauthenticate).await).await;
                self.notified(&[&uav.gpsi]).await
            }
        }
    }

    pub async fn check_all(&self, facts: &mut [Fact]) {
        for fact in facts {
            self.check(fact).await;
        }
    }
}

pub fn absent<T>(result: Result<T, Problem>) -> Result<Option<T>, Problem> {
    match result {
        Err(problem) if problem.is(Cause::ContextNotFound) => Ok(None),
        other => other.map(Some),
    }
}

/// No answer and a 5xx promise nothing, and give `None`. Any other error is wrong.
#[track_caller]
pub fn acknowledged<T>(result: Result<T, impl Into<Error>>) -> Option<T> {
    match result.map_err(Into::into) {
        Ok(value) => Some(value),
        Err(Error::Problem(problem)) if problem.status().is_server_error() => None,
        Err(error) => panic!("{error:?}"),
    }
}

/// Asks until the request is acknowledged.
pub async fn settled<T, E: Into<Error>>(mut ask: impl AsyncFnMut() -> Result<T, E>) -> T {
    let show = |error: &Error| println!("asking again after {error}");
    eventually("a request succeeded", async || {
        acknowledged(ask().await.map_err(Into::into).inspect_err(show))
    })
    .await
}

/// Asserts that the function itself answered that its store failed, and gave nothing else.
#[track_caller]
pub fn is_store_failure<T>(result: Result<T, impl Into<Error>>, cause: Cause) {
    let Err(Error::Problem(problem)) = result.map_err(Into::into) else {
        panic!("the request did not fail with a problem")
    };
    let reply = problem.reply().unwrap_or_else(|| panic!("no answer: {problem}"));
    let body: serde_json::Map<_, _> = serde_json::from_slice(&reply.body).unwrap();
    assert!(reply.status.is_server_error() && problem.is(cause), "{problem}");
    assert_eq!(body["detail"], "the store failed");
    assert!(body.keys().all(|key| ["title", "status", "cause", "detail"].contains(&&**key)));
}
