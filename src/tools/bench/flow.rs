//! What one run is, and how its result is verified.

use std::sync::Arc;

use async_trait::async_trait;
use futures::{StreamExt, TryStreamExt, stream};
use http::HeaderValue;
use http::header::AUTHORIZATION;

use super::{Plan, Subject, floor};
use crate::generated::naanf_akma::{self, Akma};
use crate::generated::nausf_sor_protection::{self, SorInfo, SorProtection};
use crate::generated::nausf_ue_authentication;
use crate::generated::nnef_akma::AkmaAfKeyRequest;
use crate::generated::nnrf_access_token::{self, AccessToken, AccessTokenReq};
use crate::keys::container::sor_header;
use crate::keys::{self, AfId, Key, octets};
use crate::lab::{self, Amf, Error, Lab, Method, Subscriber, Ue};
use crate::sbi::{
    Api, ApiRoot, ByteArray, Client, Context, Incoming, Outgoing, Problem, Transport,
};

/// How many UEs are authenticated beforehand, for the flows that use their keys.
const POPULATION: u64 = 10_000;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Flow {
    /// A whole 5G-AKA, up to K_SEAF
    #[value(name = "5g-aka")]
    FiveGAka,
    /// A whole EAP-AKA', up to K_SEAF
    EapAka,
    /// One SoR protection
    Sor,
    /// One retrieval of an AKMA application key
    Akma,
}

impl Flow {
    /// The USIM and the UDM each make their copy from the SUPI, so neither keeps a list.
    pub(super) fn subscriber(self, supi: String) -> Subscriber {
        let method = if self == Self::EapAka { Method::EapAkaPrime } else { Method::FiveGAka };
        let mut subscriber = Subscriber::new(supi, method);
        subscriber.akma = self == Self::Akma;
        subscriber
    }
}

pub(super) struct Runner {
    flow: Flow,
    is_floor: bool,
    amfs: Vec<Amf>,
    population: Vec<Ue>,
}

impl Runner {
    pub(super) async fn prepare(
        plan: &Plan,
        root: &ApiRoot,
        lab: &Lab,
    ) -> Result<Arc<Self>, Error> {
        let mut amfs = Vec::new();
        for _ in 0..plan.clients {
            amfs.push(Amf::new(match plan.secure {
                true => WithTokens::client(root, lab).await?,
                false => Client::new(root.clone(), "AMF"),
            }));
        }
        let is_floor = matches!(plan.subject, Subject::Floor);
        let mut this = Self { flow: plan.flow, is_floor, amfs, population: Vec::new() };
        if matches!(plan.flow, Flow::Sor | Flow::Akma) {
            let ues = stream::iter(0..POPULATION.min(plan.runs)).map(|n| this.authenticate(n));
            let ues = ues.buffered(64).try_collect().await?;
            this.population = ues;
        }
        Ok(Arc::new(this))
    }

    pub(super) fn adds_ues(&self) -> bool {
        self.population.is_empty() && !self.is_floor
    }

    pub(super) async fn run(&self, number: u64) -> Result<(), Error> {
        let client = &self.amf(number).client;
        let known = || &self.population[number as usize % self.population.len()];
        match self.flow {
            _ if self.is_floor => floor::run(client).await,
            Flow::FiveGAka | Flow::EapAka => self.authenticate(number).await.map(drop),
            Flow::Sor => steer(client, known()).await,
            Flow::Akma => retrieve_key(client, known()).await,
        }
    }

    fn amf(&self, number: u64) -> &Amf {
        &self.amfs[number as usize % self.amfs.len()]
    }

    /// The AMF has compared K_SEAF with the UE's.
    async fn authenticate(&self, number: u64) -> Result<Ue, Error> {
        let mut ue = Ue::new(self.flow.subscriber(format!("imsi-00101{number:010}")));
        let result = self.amf(number).authenticate(&mut ue).await?;
        let is_right = result.k_seaf.is_some() && result.supi.as_ref() == Some(&ue.subscriber.supi);
        is_right.then_some(ue).ok_or(Error::Protocol("K_SEAF or the SUPI is missing or wrong"))
    }
}

async fn steer(client: &Client, ue: &Ue) -> Result<(), Error> {
    let (ausf, context) = (nausf_sor_protection::Client(client.clone()), Context::default());
    let header = sor_header::ACK_REQUESTED;
    let info = SorInfo { sor_header: Some(ByteArray(vec![header])), ..SorInfo::new(true) };
    let reply = ausf.protect_sor(&ue.subscriber.supi, info, &context).await?;
    let counter = octets(&reply.counter_sor).ok_or(Error::Protocol("the counter is malformed"))?;
    let mac = keys::sor_mac_i_ausf(ue.k_ausf()?, header, u16::from_be_bytes(counter), &[]);
    agree(reply.sor_mac_iausf.expose(), mac)
}

async fn retrieve_key(client: &Client, ue: &Ue) -> Result<(), Error> {
    let af = AfId { fqdn: lab::AF_FQDN.into(), protocol: crate::af::Digest::PROTOCOL };
    let request = AkmaAfKeyRequest::new(ue.a_kid("001-01")?, af.to_string());
    let aanf = naanf_akma::Client(client.clone());
    let reply = aanf.retrieve_application_key(request, &Context::default()).await?;
    agree(reply.ok_or(Error::Protocol("the A-KID is unknown"))?.kaf.expose(), ue.k_af(&af)?)
}

fn agree<const N: usize>(given: &str, of_ue: Key<N>) -> Result<(), Error> {
    let same = Key::from_hex(given) == Some(of_ue);
    same.then_some(()).ok_or(Error::Protocol("the UE derives another value than the network"))
}

/// Mutual TLS, and for each service a token of the lab's NRF.
struct WithTokens {
    inner: Arc<dyn Transport>,
    tokens: Vec<(&'static Api, HeaderValue)>,
}

impl WithTokens {
    async fn client(root: &ApiRoot, lab: &Lab) -> Result<Client, Error> {
        let tls = lab.consumer_tls()?;
        let client = |root: &ApiRoot| Client::with_tls(root.clone(), "AMF", Some(tls.clone()));
        let (nrf, mut tokens) = (nnrf_access_token::Client(client(lab.root())), Vec::new());
        for api in [&nausf_ue_authentication::API, &nausf_sor_protection::API, &naanf_akma::API] {
            let grant = nnrf_access_token::AccessTokenReqGrantType::ClientCredentials;
            let request = AccessTokenReq {
                target_nf_type: Some(api.producer.into()),
                ..AccessTokenReq::new(grant, lab::AMF_INSTANCE_ID.into(), api.name.into())
            };
            let token = nrf.request_access_token(request, &Context::default()).await?.access_token;
            let bearer = format!("Bearer {}", token.expose()).try_into();
            tokens.push((api, bearer.map_err(|_| Error::Protocol("the token is no text"))?));
        }
        Ok(Client::over(Arc::new(Self { inner: client(root).transport(), tokens })))
    }
}

#[async_trait]
impl Transport for WithTokens {
    async fn send(&self, mut request: Outgoing, context: &Context) -> Result<Incoming, Problem> {
        let token = self.tokens.iter().find(|(api, _)| api.name == request.operation.api.name);
        request.headers.extend(token.map(|(_, token)| (AUTHORIZATION, token.clone())));
        self.inner.send(request, context).await
    }
}
