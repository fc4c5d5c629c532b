//! `auth5g demo`: the real functions, with the lab around them.

use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use clap::ValueEnum;

use super::{Outcome, say, start_logging};
use crate::config::LogFormat;
use crate::generated::common_data::{PlmnId, Snssai};
use crate::generated::naf_authentication::NotifyType;
use crate::generated::nausf_sor_protection::{
    self as sor, AccessTech, SorInfo, SorProtection, SteeringContainer, SteeringInfo,
};
use crate::generated::nausf_ue_authentication::{
    self as nausf, AuthenticationInfo, DeregistrationInfo, RgAuthenticationInfo, UeAuthentication,
};
use crate::generated::nausf_upu_protection::{self as upu, UpuData, UpuInfo, UpuProtection};
use crate::generated::nnef_akma;
use crate::keys::container::{UPU_ACK_REQUESTED, UpuDataSet, plmn_entry, sor_header};
use crate::keys::suci::Profile;
use crate::keys::{self, AfId, Key};
use crate::lab::{self, Aaa, Amf, Authenticated, Demand, Lab, Trace, Ue};
use crate::sbi::{Cause, Client, Context, Secret};
use crate::tools::ladder;
use crate::{Node, af};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const GPSI: &str = "msisdn-15550100001";

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The flow to run [default: all]
    flow: Option<Flow>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Flow {
    /// 5G-AKA with a concealed identity
    #[value(name = "5g-aka")]
    FiveGAka,
    /// 5G-AKA with a USIM that is ahead of the network
    Resync,
    /// Removal of a result by the AMF, and of a key by the UDM
    Deregister,
    /// EAP-AKA' with protected result indications
    #[value(alias = "eap-aka-prime")]
    EapAka,
    /// EAP-TLS 1.3, in fragments
    EapTls,
    /// EAP-TLS for a device without 5G keys
    N5gc,
    /// EAP-AKA' for WLAN offload
    Nswo,
    /// A residential gateway that its access network vouches for
    Rg,
    /// Steering of roaming
    Sor,
    /// A UE parameters update
    Upu,
    /// An application key for an AF outside the core
    Akma,
    /// Slice authentication, re-authentication and revocation
    Nssaa,
    /// Authorisation of a drone, and its revocation
    #[value(alias = "uav")]
    Uas,
}

impl Arguments {
    pub(super) async fn run(self) -> Outcome {
        start_logging(LogFormat::Text, "error");
        let trace = Trace::default();
        let config = "server.listen = '127.0.0.1:0'\nstore.url = 'memory:'".parse()?;
        let node = Node::builder(config).traced(trace.clone()).start().await?;
        let demo = Demo { node: &node, lab: node.lab().ok_or("the lab did not start")?, trace };

        let flows = self.flow.as_ref().map_or(Flow::value_variants(), std::slice::from_ref);
        let mut names = Vec::new();
        for (flow, value) in flows.iter().filter_map(|flow| Some((flow, flow.to_possible_value()?)))
        {
            say!("{}: {}\n", value.get_name(), value.get_help().cloned().unwrap_or_default());
            let conclusion = demo.run(*flow).await;
            say!("{}", ladder::draw(&demo.trace.take()));
            say!("{}\n", conclusion?);
            names.push(value.get_name().to_owned());
        }
        if self.flow.is_none() {
            say!("All flows succeeded. `auth5g demo FLOW` runs one of: {}", names.join(", "));
        }
        node.shutdown().await;
        Ok(ExitCode::SUCCESS)
    }
}

struct Demo<'a> {
    node: &'a Node,
    lab: &'a Lab,
    trace: Trace,
}

impl Demo<'_> {
    /// Returns what the flow has shown.
    async fn run(&self, flow: Flow) -> Result<String> {
        let numbered = |number: u8| self.lab.ue(&format!("imsi-00101000000000{number}"));
        match flow {
            Flow::FiveGAka => {
                let mut ue = numbered(1)?;
                ue.profile = Some(Profile::A);
                self.anchor(ue).await
            }
            Flow::Resync => {
                let mut ue = numbered(1)?;
                ue.sqn = 0xff9b_b4d0_b607;
                self.anchor(ue).await
            }
            Flow::EapAka => self.anchor(numbered(2)?).await,
            Flow::EapTls => self.anchor(numbered(3)?).await,
            Flow::N5gc => {
                let result = self
                    .register(&mut self.lab.ue("nai-device@example.org")?, |info| {
                        info.n5gc_ind = Some(true)
                    })
                    .await?;
                let supi = result
                    .supi
                    .filter(|_| result.k_seaf.is_none())
                    .ok_or("the device got a K_SEAF, or no SUPI")?;
                Ok(format!("{supi} is admitted, and no 5G key was made."))
            }
            Flow::Nswo => {
                let result =
                    self.register(&mut numbered(2)?, |info| info.nswo_ind = Some(true)).await?;
                Ok(format!(
                    "The UE and the WLAN hold the same MSK: {}",
                    hex::encode(result.msk.ok_or("there is no MSK")?.expose())
                ))
            }
            Flow::Rg => self.gateway().await,
            Flow::Deregister => self.deregister(numbered(1)?).await,
            Flow::Sor => self.steer(self.registered(numbered(1)?).await?).await,
            Flow::Upu => self.update(self.registered(numbered(1)?).await?).await,
            Flow::Akma => self.akma(numbered(4)?).await,
            Flow::Nssaa => self.slice().await,
            Flow::Uas => self.drone().await,
        }
    }

    fn client(&self, caller: &'static str) -> Client {
        self.trace.client(caller, &Client::new(self.node.api_root().clone(), caller))
    }

    fn amf(&self) -> Amf {
        Amf { callbacks: Some(self.lab.root().clone()), ..Amf::new(self.client("AMF")) }
    }

    async fn register(
        &self,
        ue: &mut Ue,
        adjust: impl FnOnce(&mut AuthenticationInfo),
    ) -> Result<Authenticated> {
        self.trace.note("UE", "AMF", "SUCI");
        let result = self.amf().authenticate_with(ue, adjust).await?;
        self.trace.note("AMF", "UE", "accept");
        Ok(result)
    }

    /// For a flow that starts after the authentication.
    async fn registered(&self, mut ue: Ue) -> Result<Ue> {
        self.register(&mut ue, |_| {}).await?;
        self.trace.take();
        Ok(ue)
    }

    async fn anchor(&self, mut ue: Ue) -> Result<String> {
        let given = self.register(&mut ue, |_| {}).await?.k_seaf.ok_or("there is no K_SEAF")?;
        agree(
            "K_SEAF",
            "AMF",
            &keys::k_seaf(ue.k_ausf()?, &self.amf().serving_network_name),
            &given,
        )
    }

    async fn gateway(&self) -> Result<String> {
        let info = RgAuthenticationInfo::new(true, self.lab.ue("gli-line1@example.org")?.suci()?);
        let result = nausf::Client(self.client("AMF"))
            .create_rg_authentication(info, &Context::default())
            .await?
            .body;
        Ok(format!("{} is admitted.", result.supi.ok_or("the gateway was refused")?))
    }

    async fn deregister(&self, mut ue: Ue) -> Result<String> {
        let link = self.register(&mut ue, |_| {}).await?.link;
        nausf::Client(self.client("AMF"))
            .delete_5g_aka_result("-", &Context::default().at(link))
            .await?;
        self.register(&mut ue, |_| {}).await?;
        nausf::Client(self.client("UDM"))
            .deregister(DeregistrationInfo::new(ue.subscriber.supi.clone()), &Context::default())
            .await?;
        match sor::Client(self.client("UDM"))
            .protect_sor(&ue.subscriber.supi, SorInfo::new(false), &Context::default())
            .await
        {
            Err(problem) if problem.is(Cause::ContextNotFound) => Ok("K_AUSF is gone.".into()),
            _ => Err("K_AUSF is still there".into()),
        }
    }

    async fn steer(&self, mut ue: Ue) -> Result<String> {
        let network = SteeringInfo {
            access_tech_list: Some(vec![AccessTech::Nr]),
            ..SteeringInfo::new(PlmnId::new("001".into(), "02".into()))
        };
        let info = SorInfo {
            steering_container: Some(SteeringContainer::List(vec![network])),
            ..SorInfo::new(true)
        };
        let reply = sor::Client(self.client("UDM"))
            .protect_sor(&ue.subscriber.supi, info, &Context::default())
            .await?;
        let header = sor_header::LIST_PROVIDED | sor_header::PLMN_LIST | sor_header::ACK_REQUESTED;
        let container = container(
            header,
            &reply.sor_mac_iausf,
            &reply.counter_sor,
            &plmn_entry("001", "02", 0x0800),
        )?;
        self.acknowledge("SoR-MAC-I_UE", ue.steer(&container)?, reply.sor_xmac_iue)
    }

    async fn update(&self, mut ue: Ue) -> Result<String> {
        let info = UpuInfo::new(
            true,
            vec![UpuData { default_conf_nssai: Some(vec![Snssai::new(1)]), ..UpuData::default() }],
        );
        let reply = upu::Client(self.client("UDM"))
            .protect_upu(&ue.subscriber.supi, info, &Context::default())
            .await?;
        let mut list = Vec::new();
        UpuDataSet::DefaultConfiguredNssai.append(&mut list, &[1, 1]);
        let container =
            container(UPU_ACK_REQUESTED, &reply.upu_mac_iausf, &reply.counter_upu, &list)?;
        self.acknowledge("UPU-MAC-I_UE", ue.update(&container)?, reply.upu_xmac_iue)
    }

    fn acknowledge(
        &self,
        name: &str,
        given: Option<Key<16>>,
        expected: Option<Secret>,
    ) -> Result<String> {
        self.trace.note("UDM", "UE", "container, by way of the AMF");
        self.trace.note("UE", "UE", "checks MAC and counter");
        self.trace.note("UE", "UDM", "acknowledgement");
        let (given, expected) = given
            .zip(expected.and_then(|mac| Key::from_hex(mac.expose())))
            .ok_or("there is no acknowledgement")?;
        agree(name, "UDM", &given, &expected)
    }

    async fn akma(&self, mut ue: Ue) -> Result<String> {
        self.register(&mut ue, |_| {}).await?;
        self.trace.note("AUSF", "AUSF", "gives K_AKMA to the AAnF");
        self.trace.note("UE", "AF", "A-KID");
        let (keys, protocol) = (
            af::Keys::from_nef(Arc::new(nnef_akma::Client(self.client("AF"))), lab::AF_FQDN),
            af::Digest::PROTOCOL,
        );
        let key = keys
            .get(&ue.a_kid("001-01")?, protocol)
            .await?
            .ok_or("the AAnF does not know the A-KID")?;
        agree("K_AF", "AF", &ue.k_af(&AfId { fqdn: lab::AF_FQDN.into(), protocol })?, &key.k_af)
    }

    async fn slice(&self) -> Result<String> {
        let (slice, nssaaf) = (
            Snssai::new(1),
            self.node.radius_address().ok_or("the NSSAAF takes no RADIUS requests")?,
        );
        for demand in [Demand::Reauthentication, Demand::Revocation] {
            self.amf()
                .authenticate_slice(GPSI, slice.clone(), ("alice", Aaa::PASSWORD), false)
                .await?;
            self.lab.aaa()[0].demand(nssaaf, demand, GPSI, &slice).await?;
            self.notified().await?;
        }
        Ok("The UE was admitted to slice 1, authenticated again, and removed from it.".into())
    }

    async fn drone(&self) -> Result<String> {
        let gpsi = "extid-drone1@example.org";
        self.amf().authenticate_uav(gpsi, "lab-0001", |_| {}).await?;
        self.lab.uss().notify(self.client("USS"), gpsi, NotifyType::Revoke).await?;
        self.notified().await?;
        Ok("The USS authorised the UAV in two rounds, and its revocation reached the AMF.".into())
    }

    async fn notified(&self) -> Result {
        tokio::time::timeout(Duration::from_secs(5), self.lab.notification())
            .await
            .map_err(|_| "the AMF was not notified")?;
        // The AMF's 204 belongs to this flow's ladder.
        tokio::time::sleep(Duration::from_millis(20)).await;
        Ok(())
    }
}

fn container(header: u8, mac: &Secret, counter: &str, data: &[u8]) -> Result<Vec<u8>> {
    Ok([&[header][..], &hex::decode(mac.expose())?, &hex::decode(counter)?, data].concat())
}

/// These keys stem from a published test set, so they may be shown.
fn agree<const N: usize>(
    name: &str,
    party: &str,
    of_ue: &Key<N>,
    of_party: &Key<N>,
) -> Result<String> {
    let both = format!(
        "{name} at the UE:  {}\n{name} at the {:<4} {}",
        hex::encode(of_ue.expose()),
        format!("{party}:"),
        hex::encode(of_party.expose())
    );
    match of_ue == of_party {
        true => Ok(format!("{both}\nBoth ends hold the same {name}.")),
        false => Err(format!("the two ends disagree\n{both}").into()),
    }
}
