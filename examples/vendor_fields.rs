//! Reads a `vendorSpecific-032473` member of a request, and writes one into the reply.

use std::error::Error;
use std::sync::Arc;

use async_trait::async_trait;
use auth5g::Node;
use auth5g::generated::nausf_ue_authentication::{
    self as nausf, AuthenticationInfo, UeAuthentication, UeAuthenticationCtx,
};
use auth5g::sbi::{Cause, Client, Context, Created, Problem};
use serde::{Deserialize, Serialize};

/// The IANA enterprise number that is reserved for examples.
const ACME: u32 = 32473;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Journey {
    hops: Vec<String>,
}

struct Tracked(Arc<dyn UeAuthentication>);

#[async_trait]
impl UeAuthentication for Tracked {
    async fn create_ue_authentication(
        &self,
        info: AuthenticationInfo,
        context: &Context,
    ) -> Result<Created<UeAuthenticationCtx>, Problem> {
        let journey = info.vendor_specific.get::<Journey>(ACME)?;
        let mut run = self.0.create_ue_authentication(info, context).await?;
        if let Some(mut journey) = journey {
            journey.hops.push("ausf".into());
            run.body.vendor_specific.set(ACME, journey)?;
        }
        Ok(run)
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let node = Node::builder("server.listen = '127.0.0.1:0'\nstore.url = 'memory:'".parse()?)
        .replace(&nausf::CREATE_UE_AUTHENTICATION, |stock| nausf::routes(Arc::new(Tracked(stock))))
        .start()
        .await?;
    let ausf = nausf::Client(Client::new(node.api_root().clone(), "AMF"));

    let network = "5G:mnc001.mcc001.3gppnetwork.org";
    let mut info = AuthenticationInfo::new(network.into(), "imsi-001010000000001".into());
    info.vendor_specific.set(ACME, Journey { hops: vec!["amf".into()] })?;
    let run = ausf.create_ue_authentication(info.clone(), &Context::default()).await?;
    let journey = run.body.vendor_specific.get(ACME)?;
    assert_eq!(journey, Some(Journey { hops: vec!["amf".into(), "ausf".into()] }));

    info.vendor_specific.set(ACME, "no journey")?;
    let refusal = ausf.create_ue_authentication(info, &Context::default()).await;
    assert!(refusal.is_err_and(|problem| problem.is(Cause::OptionalIeIncorrect)));
    println!("The reply carried {journey:?}, and a malformed member was refused.");
    Ok(())
}
