//! Brings a source of authentication vectors, so that the AUSF needs no UDM.
//!
//! This one knows a single USIM. A real one would ask an HSM, and handle resynchronisation.

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use async_trait::async_trait;
use auth5g::Node;
use auth5g::generated::nudm_ueau::{
    AuthEvent, AuthType, AuthenticationInfoRequest, AuthenticationInfoResult, AuthenticationVector,
    Av5GHeAka, AvType, Ueau,
};
use auth5g::keys::milenage::{Milenage, Outputs};
use auth5g::keys::suci::Suci;
use auth5g::keys::{self, Key};
use auth5g::lab::{Amf, Method, Subscriber, Ue};
use auth5g::sbi::{Cause, Client, Context, Created, Problem, Secret};

const SUPI: &str = "imsi-001019999999999";

struct Vault {
    usim: Milenage,
    sqn: AtomicU64,
    successes: AtomicU64,
}

#[async_trait]
impl Ueau for Vault {
    async fn generate_auth_data(
        &self,
        supi_or_suci: &str,
        request: AuthenticationInfoRequest,
        _: &Context,
    ) -> Result<AuthenticationInfoResult, Problem> {
        let revealed = Suci::parse(supi_or_suci).and_then(|suci| suci.reveal(&[]).ok());
        if revealed.as_deref().unwrap_or(supi_or_suci) != SUPI {
            return Err(Cause::UserNotFound.into());
        }
        let rand = rand::random();
        let network = &request.serving_network_name;
        let sqn = self.sqn.fetch_add(32, Ordering::Relaxed);
        let autn = self.usim.autn(&rand, sqn, [0x80, 0]);
        let Outputs { res, ck, ik, .. } = self.usim.outputs(&rand);
        let vector = Av5GHeAka::new(
            hex::encode(autn),
            AvType::FiveGHeAka,
            Secret::hex(keys::k_ausf(&ck, &ik, network, &autn).expose()),
            hex::encode(rand),
            Secret::hex(keys::res_star(&ck, &ik, network, &rand, res.expose()).expose()),
        );
        let mut result = AuthenticationInfoResult::new(AuthType::FiveGAka);
        result.authentication_vector = Some(AuthenticationVector::Av5GHeAka(vector));
        result.supi = Some(SUPI.into());
        Ok(result)
    }

    /// The AUSF reports each result here, and hands out no key unless that succeeds.
    async fn confirm_auth(
        &self,
        _: &str,
        event: AuthEvent,
        _: &Context,
    ) -> Result<Created<AuthEvent>, Problem> {
        self.successes.fetch_add(event.success.into(), Ordering::Relaxed);
        Ok(Created { location: "latest".into(), body: event })
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let usim = Milenage::with_opc(Key::new(rand::random()), Key::new(rand::random()));
    let vault = Arc::new(Vault { usim: usim.clone(), sqn: 32.into(), successes: 0.into() });
    let config = "server = { listen = '127.0.0.1:0', nf = ['ausf'] }\nstore.url = 'memory:'";
    let node = Node::builder(config.parse()?).vectors(vault.clone()).start().await?;
    assert!(node.lab().is_none());

    let mut subscriber = Subscriber::new(SUPI, Method::FiveGAka);
    subscriber.milenage = Some(usim);
    let amf = Amf::new(Client::new(node.api_root().clone(), "AMF"));
    let result = amf.authenticate(&mut Ue::new(subscriber)).await?;
    assert_eq!(result.supi.as_deref(), Some(SUPI));
    assert_eq!(vault.successes.load(Ordering::Relaxed), 1);
    println!("{SUPI} was authenticated with a vector from the vault.");
    Ok(())
}
