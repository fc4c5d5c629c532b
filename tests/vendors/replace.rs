//! `NodeBuilder::replace`.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use async_trait::async_trait;
use auth5g::generated::naanf_akma::{self as naanf, Akma, AkmaKeyInfo};
use auth5g::generated::nausf_ue_authentication::DEREGISTER;
use auth5g::generated::nnef_akma::AkmaAfKeyRequest;
use auth5g::sbi::{Client, Context, Problem};
use auth5g::{Node, NodeBuilder};

use crate::common::{amf, config, eventually, free_port};

struct Counting(Arc<dyn Akma>, Arc<AtomicUsize>);

#[async_trait]
impl Akma for Counting {
    async fn register_anchor_key(
        &self,
        info: AkmaKeyInfo,
        context: &Context,
    ) -> Result<AkmaKeyInfo, Problem> {
        self.1.fetch_add(1, Ordering::SeqCst);
        self.0.register_anchor_key(info, context).await
    }
}

/// How many registrations the replacement has seen by the time that a UE's key can be fetched.
async fn registrations_seen(toml: &str) -> usize {
    let count = Arc::<AtomicUsize>::default();
    let counted = count.clone();
    let routes = |stock| naanf::routes(Arc::new(Counting(stock, counted)));
    let builder = Node::builder(config(toml)).replace(&naanf::REGISTER_ANCHOR_KEY, routes);
    let node = builder.start().await.unwrap();

    let mut ue = node.lab().unwrap().ue("imsi-001010000000004").unwrap();
    amf(node.api_root()).authenticate(&mut ue).await.unwrap();
    let aanf = naanf::Client(Client::new(node.api_root().clone(), "AF"));
    let request =
        AkmaAfKeyRequest::new(ue.a_kid("001-01").unwrap(), "app.example.org.0100000002".into());
    eventually("the AAnF has the key", async || {
        aanf.retrieve_application_key(request.clone(), &Context::default()).await.ok()
    })
    .await;
    count.load(Ordering::SeqCst)
}

#[tokio::test]
async fn calls_within_the_process_meet_a_replacement_only_if_they_go_over_http() {
    assert_eq!(registrations_seen("").await, 0);

    let own = format!("127.0.0.1:{}", free_port());
    let looped =
        format!("server.listen = '{own}'\npeers = {{ aanf = 'http://{own}', timeout = '60s' }}");
    assert_eq!(registrations_seen(&looped).await, 1);
}

#[tokio::test]
async fn a_replacement_that_would_never_run_stops_the_start() {
    let refusal = async |builder: NodeBuilder| builder.start().await.err().unwrap().to_string();

    let without_aanf = Node::builder(config("server.nf = ['ausf']"));
    let unserved = without_aanf.replace(&naanf::REMOVE_CONTEXT, naanf::routes);
    assert!(refusal(unserved).await.starts_with("remove_context cannot be replaced"));

    let of_another_trait = Node::builder(config("")).replace(&DEREGISTER, naanf::routes);
    assert!(refusal(of_another_trait).await.starts_with("deregister cannot be replaced"));
}
