//! Puts a policy in front of every operation: during maintenance, no new authentication starts.

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use async_trait::async_trait;
use auth5g::Node;
use auth5g::generated::nausf_ue_authentication::CREATE_UE_AUTHENTICATION;
use auth5g::lab::{self, Amf};
use auth5g::sbi::{Cause, Client, Context, Layer, Operation, Problem};

#[derive(Default)]
struct Maintenance(AtomicBool);

#[async_trait]
impl Layer for Maintenance {
    async fn before(&self, operation: &'static Operation, _: &mut Context) -> Result<(), Problem> {
        if *operation == CREATE_UE_AUTHENTICATION && self.0.load(Ordering::Relaxed) {
            return Err(Problem::congestion("this AUSF is being serviced"));
        }
        Ok(())
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let maintenance = Arc::<Maintenance>::default();
    let node = Node::builder("server.listen = '127.0.0.1:0'\nstore.url = 'memory:'".parse()?)
        .policy(maintenance.clone())
        .start()
        .await?;
    let amf = Amf::new(Client::new(node.api_root().clone(), "AMF"));
    let mut ue = node.lab().ok_or("no lab")?.ue("imsi-001010000000001")?;

    assert!(amf.authenticate(&mut ue).await?.k_seaf.is_some());

    maintenance.0.store(true, Ordering::Relaxed);
    let refusal = amf.authenticate(&mut ue).await;
    assert!(matches!(refusal, Err(lab::Error::Problem(p)) if p.is(Cause::NfCongestion)));
    println!("The UE was authenticated before the maintenance, and told 503 during it.");
    Ok(())
}
