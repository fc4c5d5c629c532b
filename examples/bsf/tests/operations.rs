//! Starts the BSF, and calls it with the generated client.

use auth5g::sbi::{self, Context};
use bsf::generated::nbsf_management::{
    Client, GetPcfBindingsQuery, NbsfManagement, PcfBinding, Snssai,
};

fn binding(address: &str, dnn: &str) -> PcfBinding {
    let mut binding = PcfBinding::new(dnn.into(), Snssai::new(1));
    binding.ipv4_addr = Some(address.into());
    binding.pcf_fqdn = Some("pcf.example.org".into());
    binding
}

fn query(address: &str, dnn: Option<&str>) -> GetPcfBindingsQuery {
    let mut query = GetPcfBindingsQuery::default();
    query.ipv4_addr = Some(address.into());
    query.dnn = dnn.map(str::to_owned);
    query
}

#[tokio::test]
async fn a_binding_is_found_until_it_is_deleted() {
    let config = "server.listen = '127.0.0.1:0'".parse().unwrap();
    let running = bsf::service().start(config).await.unwrap();
    let client = Client(sbi::Client::new(running.api_root().clone(), "PCF"));
    let context = Context::default();

    let created = client.create_pcf_binding(binding("10.45.0.2", "ims"), &context).await.unwrap();
    let found = client.get_pcf_bindings(query("10.45.0.2", None), &context).await.unwrap();
    assert_eq!(found, Some(created.body));

    client.create_pcf_binding(binding("10.45.0.2", "internet"), &context).await.unwrap();
    let problem = client.get_pcf_bindings(query("10.45.0.2", None), &context).await.unwrap_err();
    assert_eq!(problem.cause(), Some("MULTIPLE_BINDING_INFO_FOUND"));

    let id = created.location.rsplit('/').next().unwrap();
    client.delete_ind_pcf_binding(id, &context).await.unwrap();
    let found = client.get_pcf_bindings(query("10.45.0.2", Some("ims")), &context).await.unwrap();
    assert_eq!(found, None);

    // The schema check refuses this before the method sees it.
    let problem = client.create_pcf_binding(binding("10.45.0.256", "ims"), &context).await;
    assert_eq!(problem.unwrap_err().status(), 400);
}
