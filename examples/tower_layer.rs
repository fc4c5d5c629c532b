//! Puts a tower layer in front of the server: every response names the site that it came from.

use std::error::Error;

use auth5g::Node;
use auth5g::lab::{self, Amf};
use auth5g::sbi::{Client, Front};
use http::{HeaderValue, Response};
use tower::ServiceBuilder;

fn name_site<B>(mut response: Response<B>) -> Response<B> {
    response.headers_mut().insert("x-site", HeaderValue::from_static("north"));
    response
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let layers = ServiceBuilder::new().map_response(name_site);
    let node = Node::builder("server.listen = '127.0.0.1:0'\nstore.url = 'memory:'".parse()?)
        .front(Front::new(|endpoint| layers.service(endpoint)))
        .start()
        .await?;
    let amf = Amf::new(Client::new(node.api_root().clone(), "AMF"));
    let lab = node.lab().ok_or("no lab")?;

    assert!(amf.authenticate(&mut lab.ue("imsi-001010000000001")?).await?.k_seaf.is_some());

    // The lab's UDM refuses this subscriber, and a refusal keeps the response that it came in.
    let refusal = amf.authenticate(&mut lab.ue("imsi-001010000000101")?).await;
    let Err(lab::Error::Problem(problem)) = refusal else { panic!("no refusal: {refusal:?}") };
    assert_eq!(problem.reply().and_then(|reply| reply.header("x-site")), Some("north"));
    println!("The answer {} came with x-site: north.", problem.status());
    Ok(())
}
