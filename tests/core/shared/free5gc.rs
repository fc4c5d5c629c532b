//! Our AUSF between the recorded replies of a real free5GC v4.2.3, with OAuth2 on.

use std::collections::BTreeSet;
use std::path::Path;

use auth5g::lab::{Method, Subscriber, Ue};
use serde_json::json;

use super::capture::{Exchange, Message, exchanges};
use crate::support::*;

const CAPTURE: &str = "../shared/captures/free5gc-v4.2.3.pcap";
const THEIR_NETWORK: &str = "5G:mnc093.mcc208.3gppnetwork.org";
const THEIR_UDM: &str = "127.0.9.3";
const THEIR_AUSF: &str = "127.0.9.9";

struct Recording(Vec<Exchange>);

impl Recording {
    fn all<'a>(&'a self, text: &'a str) -> impl Iterator<Item = &'a Exchange> {
        self.0.iter().filter(move |Exchange { request, .. }| {
            let body = String::from_utf8_lossy(&request.body);
            format!("{} {body}", request.headers[":path"]).contains(text)
        })
    }

    fn reply_to(&self, text: &str) -> Message {
        self.all(text).next().unwrap_or_else(|| panic!("{text} was not recorded")).reply.clone()
    }

    /// The anchor keys that free5GC's own AUSF handed out.
    fn anchor_keys(&self) -> BTreeSet<String> {
        let of_ausf = self.0.iter().filter(|it| it.server.ip().to_string() == THEIR_AUSF);
        let key = |exchange: &Exchange| {
            let reply = exchange.reply.json();
            reply["kseaf"].as_str().or(reply["kSeaf"].as_str()).map(str::to_owned)
        };
        of_ausf.filter_map(key).collect()
    }

    /// The NRF's replies as they were, except for the address of the UDM.
    async fn nrf(&self, udm: &Peer) -> Peer {
        let port = udm.root.rsplit(':').next().unwrap();
        let mut search = self.reply_to("service-names=nudm-ueau&target-nf-type=UDM");
        let found = String::from_utf8(search.body).unwrap().replace(":8000", &format!(":{port}"));
        search.body = found.replace(THEIR_UDM, "127.0.0.1").into_bytes();
        let registration = self.reply_to(r#""nfType":"AUSF""#);
        let tokens = ["nnrf-disc", "nudm-ueau"]
            .map(|scope| (scope, self.reply_to(&format!("nfType=AUSF&scope={scope}"))));
        Peer::new(move |seen| {
            let token = tokens.iter().find(|it| seen.parameter("scope").as_deref() == Some(it.0));
            match token {
                Some((_, token)) => replay(token),
                None if seen.is("PUT") => replay(&registration),
                None if seen.is("GET /nnrf-disc/") => replay(&search),
                None => Act::status(404),
            }
        })
        .await
    }
}

fn replay(reply: &Message) -> Act {
    let kept = ["content-type", "location"].into_iter();
    let headers = kept.filter_map(|name| Some((name, reply.headers.get(name)?.clone())));
    Act::Reply(
        reply.headers[":status"].parse().unwrap(),
        headers.collect(),
        reply.body.clone().into(),
    )
}

#[tokio::test]
#[ignore = "reads ../shared"]
async fn every_recorded_reply_of_the_udm_is_understood() {
    let recording = Recording(exchanges(&Path::new(env!("CARGO_MANIFEST_DIR")).join(CAPTURE)));
    let udm = Peer::always(Act::Silence).await;
    let nrf = recording.nrf(&udm).await;
    let (mut process, root) = serve(&["--nf", "ausf", "--nrf", &nrf.root], &[]).await;
    process.says("registered at the NRF").await;
    let mut amf = amf(&root);
    amf.serving_network_name = THEIR_NETWORK.into();

    let mut anchor_keys = BTreeSet::new();
    let mut refusals = BTreeSet::new();
    for Exchange { request, reply, .. } in recording.all("/generate-auth-data") {
        let suci = request.headers[":path"].split('/').nth(3).unwrap();
        let vector = replay(reply);
        let receipt = replay(&recording.reply_to("/nudm-ueau/v1/imsi-208930000000001/auth-events"));
        udm.follows(move |seen| if seen.is("auth-events") { &receipt } else { &vector }.clone());

        let said = reply.json();
        if let Some(supi) = said["supi"].as_str() {
            let mut ue = Ue::new(Subscriber::new(supi, Method::FiveGAka));
            let result = amf.authenticate_with(&mut ue, |info| info.supi_or_suci = suci.into());
            let result = result.await.unwrap_or_else(|error| panic!("{suci}: {error}"));
            assert_eq!(result.supi.as_deref(), Some(supi));
            anchor_keys.insert(hex::encode(result.k_seaf.unwrap().expose()));
        } else {
            let info = json!({ "supiOrSuci": suci, "servingNetworkName": THEIR_NETWORK });
            let problem = start_with(&root, info, &[]).await.json();
            refusals.insert(format!(
                "{} {}",
                problem["status"],
                problem["cause"].as_str().unwrap()
            ));
            if let Some((_, rest)) = said["detail"].as_str().and_then(|it| it.split_once('[')) {
                let mac_s = &rest[..16];
                assert!(!problem.to_string().contains(mac_s) && !process.output().contains(mac_s));
            }
        }
    }

    assert_eq!(Vec::from_iter(refusals), ["403 AUTHENTICATION_REJECTED", "404 USER_NOT_FOUND"]);
    let theirs = recording.anchor_keys();
    assert!(theirs.len() >= 5, "{theirs:?}");
    assert_eq!(theirs.difference(&anchor_keys).next(), None);
    let token = recording.reply_to("nfType=AUSF&scope=nudm-ueau").json()["access_token"].clone();
    let bearer = format!("Bearer {}", token.as_str().unwrap());
    assert!(udm.seen("").iter().all(|seen| seen.header("authorization") == Some(&bearer)));
}
