//! Replaces one operation and keeps the rest: this AUSF takes only concealed identities.

use std::error::Error;
use std::sync::Arc;

use async_trait::async_trait;
use auth5g::Node;
use auth5g::generated::nausf_ue_authentication::{
    self as nausf, AuthenticationInfo, UeAuthentication, UeAuthenticationCtx,
};
use auth5g::keys::suci::Profile;
use auth5g::lab::{self, Amf};
use auth5g::sbi::{Cause, Client, Context, Created, Problem};

struct ConcealedOnly {
    stock: Arc<dyn UeAuthentication>,
}

#[async_trait]
impl UeAuthentication for ConcealedOnly {
    async fn create_ue_authentication(
        &self,
        info: AuthenticationInfo,
        context: &Context,
    ) -> Result<Created<UeAuthenticationCtx>, Problem> {
        // The sixth part of an IMSI's SUCI is its protection scheme, and 0 is the null scheme.
        match info.supi_or_suci.split('-').collect::<Vec<_>>()[..] {
            ["suci", "0", _, _, _, scheme, ..] if scheme != "0" => {
                self.stock.create_ue_authentication(info, context).await
            }
            _ => Err(Cause::AuthenticationRejected.because("the identity is not concealed")),
        }
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let node = Node::builder("server.listen = '127.0.0.1:0'\nstore.url = 'memory:'".parse()?)
        .replace(&nausf::CREATE_UE_AUTHENTICATION, |stock| {
            nausf::routes(Arc::new(ConcealedOnly { stock }))
        })
        .start()
        .await?;
    let amf = Amf::new(Client::new(node.api_root().clone(), "AMF"));
    let mut ue = node.lab().ok_or("no lab")?.ue("imsi-001010000000001")?;

    let refusal = amf.authenticate(&mut ue).await;
    assert!(matches!(refusal, Err(lab::Error::Problem(p)) if p.is(Cause::AuthenticationRejected)));

    // The run ends with a confirmation, which the stock AUSF still serves.
    ue.profile = Some(Profile::A);
    assert!(amf.authenticate(&mut ue).await?.k_seaf.is_some());
    println!("A SUCI of the null scheme was refused, and one of profile A was authenticated.");
    Ok(())
}
