//! Carries out single runs, and verifies each result with the keys of a simulated UE.

use futures::{StreamExt, TryStreamExt, stream};

use super::floor;
use super::flow::Flow;
use super::obedient::obedient;
use super::plan::{Plan, Subject};
use super::tokens::secure_client;
use crate::generated::naanf_akma::{self, Akma};
use crate::generated::nausf_sor_protection::{self, SorInfo, SorProtection};
use crate::generated::nnef_akma::AkmaAfKeyRequest;
use crate::keys::container::sor_header;
use crate::keys::{self, AfId, Key, octets};
use crate::lab::{self, Amf, Error, Lab, Ue};
use crate::sbi::{ApiRoot, ByteArray, Client, Context};

/// How many UEs are authenticated beforehand, for the flows that use their keys.
const POPULATION: u64 = 10_000;

/// How many of those authentications are in flight at once.
const POPULATION_IN_FLIGHT: usize = 64;

pub(super) struct Runner {
    flow: Flow,
    is_floor: bool,
    amfs: Vec<Amf>,
    /// The UEs that were authenticated beforehand, if the flow needs any.
    population: Vec<Ue>,
}

impl Runner {
    /// Makes the clients, and authenticates the population if the flow needs one.
    pub(super) async fn prepare(plan: &Plan, root: &ApiRoot, lab: &Lab) -> Result<Self, Error> {
        let mut amfs = Vec::new();
        for _ in 0..plan.clients {
            let client = if plan.secure {
                secure_client(root, lab).await?
            } else {
                Client::new(root.clone(), "AMF")
            };
            amfs.push(Amf::new(if plan.obeys { obedient(&client, root) } else { client }));
        }
        let is_floor = matches!(plan.subject, Subject::Floor);
        let mut runner = Self { flow: plan.flow, is_floor, amfs, population: Vec::new() };
        if matches!(plan.flow, Flow::Sor | Flow::Akma) {
            runner.population = runner.populate(POPULATION.min(plan.runs)).await?;
        }
        Ok(runner)
    }

    async fn populate(&self, size: u64) -> Result<Vec<Ue>, Error> {
        let authentications = stream::iter(0..size).map(|number| self.authenticate(number));
        authentications.buffered(POPULATION_IN_FLIGHT).try_collect().await
    }

    /// Whether each run leaves the server with the state of one more UE.
    pub(super) fn adds_ues(&self) -> bool {
        self.population.is_empty() && !self.is_floor
    }

    /// Carries out one run. Its number chooses the AMF and the UE.
    pub(super) async fn run(&self, number: u64) -> Result<(), Error> {
        let client = &self.amf(number).client;
        if self.is_floor {
            return floor::run(client).await;
        }
        match self.flow {
            Flow::FiveGAka | Flow::EapAka => {
                self.authenticate(number).await?;
                Ok(())
            }
            Flow::Sor => steer(client, self.known_ue(number)).await,
            Flow::Akma => retrieve_key(client, self.known_ue(number)).await,
        }
    }

    fn amf(&self, number: u64) -> &Amf {
        &self.amfs[number as usize % self.amfs.len()]
    }

    fn known_ue(&self, number: u64) -> &Ue {
        &self.population[number as usize % self.population.len()]
    }

    async fn authenticate(&self, number: u64) -> Result<Ue, Error> {
        let mut ue = Ue::new(self.flow.subscriber(format!("imsi-00101{number:010}")));
        let result = self.amf(number).authenticate(&mut ue).await?;
        // If there is a K_SEAF, the AMF has already compared it with the UE's.
        if result.k_seaf.is_none() || result.supi.as_ref() != Some(&ue.subscriber.supi) {
            return Err(Error::Protocol("K_SEAF or the SUPI is missing or wrong"));
        }
        Ok(ue)
    }
}

async fn steer(client: &Client, ue: &Ue) -> Result<(), Error> {
    let ausf = nausf_sor_protection::Client(client.clone());
    let context = Context::default();
    let header = sor_header::ACK_REQUESTED;
    let info = SorInfo { sor_header: Some(ByteArray(vec![header])), ..SorInfo::new(true) };
    let reply = ausf.protect_sor(&ue.subscriber.supi, info, &context).await?;
    let counter = octets(&reply.counter_sor).ok_or(Error::Protocol("the counter is malformed"))?;
    let mac = keys::sor_mac_i_ausf(ue.k_ausf()?, header, u16::from_be_bytes(counter), &[]);
    verify(reply.sor_mac_iausf.expose(), mac)
}

async fn retrieve_key(client: &Client, ue: &Ue) -> Result<(), Error> {
    let af = AfId { fqdn: lab::AF_FQDN.into(), protocol: crate::af::Digest::PROTOCOL };
    let request = AkmaAfKeyRequest::new(ue.a_kid("001-01")?, af.to_string());
    let aanf = naanf_akma::Client(client.clone());
    let reply = aanf.retrieve_application_key(request, &Context::default()).await?;
    let key = reply.ok_or(Error::Protocol("the A-KID is unknown"))?;
    verify(key.kaf.expose(), ue.k_af(&af)?)
}

/// Compares a key or a MAC that the network gave in hex with the one that the UE derived.
fn verify<const N: usize>(given: &str, derived: Key<N>) -> Result<(), Error> {
    if Key::from_hex(given) != Some(derived) {
        return Err(Error::Protocol("the UE derives another value than the network"));
    }
    Ok(())
}
