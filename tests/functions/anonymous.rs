//! Anonymous SUCIs (TS 33.501 O.3, I.10.5), and devices that get the MSK (7B.7.2).

use std::sync::Arc;

use auth5g::Node;
use auth5g::lab::{Authenticated, Error, Method, Subscriber, Ue};
use auth5g::store::{Memory, Store, Table};
use futures::future::join_all;
use serde_json::json;

use crate::calls::*;
use crate::common::{Act, Peer, config};

const DEVICE: &str = "nai-device@example.org";
const SUCI: &str = "suci-1-example.org-0-0-0-anonymous";

pub fn enrolled(core: &Core, supi: &str, method: Method) -> Ue {
    core.lab().udm().add(Subscriber::new(supi, method));
    core.lab().ue(supi).unwrap()
}

pub async fn under(core: &Core, suci: &str, ue: &mut Ue) -> Result<Authenticated, Error> {
    core.amf().authenticate_with(ue, |info| info.supi_or_suci = suci.into()).await
}

#[tokio::test]
async fn devices_that_share_a_name_authenticate_at_once_and_are_removed_one_by_one() {
    let core = Core::start("").await;
    let supis = ["a", "b", "c"].map(|user| format!("nai-{user}@example.org"));
    let mut ues = supis.each_ref().map(|supi| enrolled(&core, supi, Method::EapTls));
    let results = join_all(ues.iter_mut().map(|ue| under(&core, SUCI, ue))).await;

    for (ue, result) in ues.iter_mut().zip(results) {
        let supi = ue.subscriber.supi.clone();
        let result = result.unwrap();
        assert_eq!(result.supi.as_ref(), Some(&supi));
        assert!(core.shares_a_key_with(ue).await);
        assert!(core.lab().udm().result(&supi).unwrap().success);

        assert_eq!(core.delete(&result.link).await.status, 204);
        assert!(!core.holds_a_key_for(&supi).await && core.lab().udm().result(&supi).is_none());
        assert_no_context(core.delete(&result.link).await);
    }
    assert!(core.lab().udm().result("nai-anonymous@example.org").is_none());
}

#[tokio::test]
async fn every_form_of_the_name_is_anonymous() {
    let core = Core::start("").await;
    for user in ["", "anonymous0123456789abcdef"] {
        let suci = format!("suci-1-example.org-0-0-0-{user}");
        let result = under(&core, &suci, &mut core.lab().ue(DEVICE).unwrap()).await;
        assert_eq!(result.unwrap().supi.unwrap(), DEVICE);
    }
}

#[tokio::test]
async fn the_certificate_must_name_a_subscriber_of_the_realm() {
    let core = Core::start("").await;
    for supi in [TLS_SUPI, "nai-device@elsewhere.org", "nai-anonymous@example.org"] {
        let result = under(&core, SUCI, &mut enrolled(&core, supi, Method::EapTls)).await;
        assert!(matches!(result, Err(Error::Rejected)), "{supi}: {result:?}");
        assert!(!core.holds_a_key_for(supi).await && core.lab().udm().result(supi).is_none());
    }

    // Another lab with the same CA certifies a device that this UDM does not know.
    let other = Core::start(&format!("lab.dir = {:?}", core.lab().dir())).await;
    let mut ue = enrolled(&other, "nai-gone@example.org", Method::EapTls);
    let error = under(&core, SUCI, &mut ue).await.unwrap_err();
    assert!(error.to_string().contains("USER_NOT_FOUND"), "{error}");
    assert!(!core.holds_a_key_for("nai-gone@example.org").await);
}

#[tokio::test]
async fn nothing_stays_of_a_result_that_is_replaced_removed_or_deregistered() {
    let store = Arc::new(Memory::default());
    let core = Core::of(Node::builder(config("")).store(store.clone()).start().await.unwrap());
    let table = *Table::ALL.iter().find(|table| table.name() == "anonymous").unwrap();
    let pointers = async || store.keys(table).await.unwrap().len();
    let mut ue = core.lab().ue(DEVICE).unwrap();

    let replaced = under(&core, SUCI, &mut ue).await.unwrap();
    let latest = under(&core, SUCI, &mut ue).await.unwrap();
    assert_eq!(pointers().await, 1);
    assert_no_context(core.delete(&replaced.link).await);
    assert_eq!(core.delete(&latest.link).await.status, 204);
    assert_eq!(pointers().await, 0);

    under(&core, SUCI, &mut ue).await.unwrap();
    core.registered(DEVICE).await;
    assert_eq!(pointers().await, 0);

    under(&core, SUCI, &mut ue).await.unwrap();
    let path = format!("{AUTHENTICATIONS}/deregister");
    assert_eq!(core.post(&path, json!({"supi": DEVICE})).await.status, 204);
    assert_eq!(pointers().await, 0);
}

#[tokio::test]
async fn wlan_offload_takes_any_eap_method_and_reports_only_a_subscriber_that_it_reveals() {
    let core = Core::start("").await;
    let amf = core.amf();
    let holder = "suci-1-holder.example.org-0-0-0-anonymous";
    for (supi, anonymous) in [
        (DEVICE, SUCI),
        ("nai-user@holder.example.org", holder),
        ("nai-tunnel@holder.example.org", ""),
    ] {
        let mut ue = core.lab().ue(supi).unwrap();
        let named =
            amf.authenticate_with(&mut ue, |info| info.nswo_ind = Some(true)).await.unwrap();
        assert!(named.msk.is_some() && named.k_seaf.is_none());
        assert!(core.lab().udm().result(supi).is_none());
        if !anonymous.is_empty() {
            let hidden = amf.authenticate_with(&mut ue, |info| {
                info.nswo_ind = Some(true);
                info.supi_or_suci = anonymous.into();
            });
            assert!(hidden.await.unwrap().msk.is_some());
            assert_eq!(core.lab().udm().result(supi).unwrap().nswo_ind, Some(true));
        }
        assert!(!core.holds_a_key_for(supi).await);
    }
}

#[tokio::test]
async fn the_udm_decides_whether_a_device_gets_the_msk_or_k_seaf() {
    let home = Core::start("").await;
    let udm = Peer::always(Act::proxy(home.lab())).await;
    let [certificate, key, ca] = ["nf.pem", "nf.key", "ca.pem"].map(|it| home.lab().dir().join(it));
    let tls = format!("{{ certificate = {certificate:?}, key = {key:?}, ca = {ca:?} }}");
    let core = Core::start(&format!("peers.udm = '{}'\nausf.eap_tls = {tls}", udm.root)).await;
    let amf = core.amf();
    for (method, flag) in [(Method::EapAkaPrime, "aun3Ind"), (Method::EapTls, "n5gcInd")] {
        for msk in [false, true] {
            let mut subscriber = Subscriber::new(DEVICE, method);
            subscriber.msk = msk;
            home.lab().udm().add(subscriber);
            let mut ue = home.lab().ue(DEVICE).unwrap();
            let is_aun3 = flag == "aun3Ind";
            let result = amf.authenticate_with(&mut ue, |info| {
                *if is_aun3 { &mut info.aun3_ind } else { &mut info.n5gc_ind } = Some(true);
            });
            let result = result.await.unwrap();

            assert_eq!(udm.take()[0].json()[flag], true);
            assert_eq!([result.msk.is_some(), result.k_seaf.is_some()], [msk, is_aun3 && !msk]);
            assert_eq!(core.holds_a_key_for(DEVICE).await, result.k_seaf.is_some());
            assert!(home.lab().udm().result(DEVICE).unwrap().success);
        }
    }
}
