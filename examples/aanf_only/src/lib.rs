//! A vendor's own crate, built with only the function that it needs: the AAnF.
//!
//! It is a library because a second binary in the repository would make `cargo install --git`
//! ask which one is meant.

use std::error::Error;

use auth5g::Node;

const CONFIG: &str = "
server.listen = '127.0.0.1:0'
store.url = 'memory:'
aanf.af = [{ fqdn = 'app.example.org' }]
";

/// Starts every function that this build has, with `settings` added to the fixed ones.
pub async fn start(settings: &str) -> Result<Node, Box<dyn Error>> {
    Ok(Node::start(format!("{CONFIG}{settings}").parse()?).await?)
}

#[cfg(test)]
mod tests {
    use auth5g::generated::naanf_akma::{self, Akma, AkmaKeyInfo};
    use auth5g::generated::nnef_akma::AkmaAfKeyRequest;
    use auth5g::keys::{self, AfId, Key};
    use auth5g::sbi::{Client, Context, Secret};

    use super::{Error, start};

    #[tokio::test]
    async fn the_aanf_gives_out_keys() -> Result<(), Box<dyn Error>> {
        let node = start("").await?;
        let as_ausf = naanf_akma::Client(Client::new(node.api_root().clone(), "AUSF"));
        let as_af = naanf_akma::Client(Client::new(node.api_root().clone(), "AF"));

        let a_kid = "0.cafe@example.org";
        let k_akma = Key::new([7; 32]);
        let supi = "imsi-001010000000001".into();
        let anchor = AkmaKeyInfo::new(a_kid.into(), Secret::hex(k_akma.expose()), supi);
        as_ausf.register_anchor_key(anchor, &Context::default()).await?;

        let af = AfId { fqdn: "app.example.org".into(), protocol: [1, 0, 0, 0, 2] };
        let request = AkmaAfKeyRequest::new(a_kid.into(), af.to_string());
        let key = as_af.retrieve_application_key(request, &Context::default()).await?;
        assert_eq!(key.map(|key| key.kaf), Some(Secret::hex(keys::k_af(&k_akma, &af).expose())));
        Ok(())
    }

    #[tokio::test]
    async fn the_other_functions_are_left_out() {
        let refusal = start("server.nf = ['nssaaf']").await.err().map(|error| error.to_string());
        assert_eq!(refusal.as_deref(), Some("this build has no NSSAAF"));
    }
}
