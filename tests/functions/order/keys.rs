//! K_AUSF and the AKMA key (TS 33.501 6.2.2.1, 6.3.2.1; TS 33.535 5.2).

use auth5g::keys::Key;
use auth5g::lab::{Challenged, Lab, Method, Options, Subscriber, Ue};
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use super::{cancel, send_again};
use crate::akma::assert_registered;
use crate::calls::*;
use crate::common::{Act, Peer, eventually};

const VECTOR: &str = "generate-auth-data";
const REPORT: &str = "auth-events";

/// An AUSF whose UDM is a lab behind a peer of the test's.
struct Rig {
    core: Core,
    lab: Lab,
    udm: Peer,
}

impl Rig {
    async fn start() -> Self {
        let lab = Lab::start(Options::default()).await.unwrap();
        let udm = Peer::always(Act::proxy(&lab)).await;
        Self { core: Core::start(&format!("peers.udm = '{}'", udm.root)).await, lab, udm }
    }

    /// Does `first` about the next request of this kind, and passes on all others.
    fn once(&self, kind: &'static str, first: Act) {
        let pass = Act::proxy(&self.lab);
        let mut first = Some(first);
        self.udm.follows(move |seen| first.take_if(|_| seen.is(kind)).unwrap_or(pass.clone()));
    }

    fn hold(&self, kind: &'static str) -> CancellationToken {
        let gate = CancellationToken::new();
        self.once(kind, Act::proxy(&self.lab).after(&gate));
        gate
    }

    fn ue(&self) -> Ue {
        self.lab.ue(AKA_SUPI).unwrap()
    }
}

/// A run whose challenge the UE has answered. That UE holds the key of the run.
struct Run {
    link: String,
    answer: Value,
    ue: Ue,
}

impl Run {
    async fn begin(core: &Core, mut ue: Ue, network: &str) -> Self {
        let run = body(core.begin(&ue.suci().unwrap(), network).await, 201);
        let [rand, autn] = ["rand", "autn"]
            .map(|name| *Key::from_hex(text(&run["5gAuthData"][name])).unwrap().expose());
        let Challenged::Accepted { res_star, k_ausf, .. } =
            ue.challenge(&rand, &autn, network).unwrap()
        else {
            panic!("the UE has refused the challenge");
        };
        ue.adopt(k_ausf);
        Self {
            link: link(&run, "5g-aka"),
            answer: json!({"resStar": hex::encode(res_star.expose())}),
            ue,
        }
    }

    async fn confirm(&self, core: &Core) -> crate::common::Answer {
        core.http.json("PUT", &self.link, self.answer.clone()).await
    }

    async fn succeed(self, core: &Core) -> Self {
        assert_eq!(body(self.confirm(core).await, 200)["authResult"], "AUTHENTICATION_SUCCESS");
        self
    }
}

async fn authenticate(core: &Core, ue: Ue, network: &str) -> Run {
    Run::begin(core, ue, network).await.succeed(core).await
}

#[tokio::test]
async fn a_late_report_neither_replaces_the_newer_key_nor_brings_back_a_removed_one() {
    for is_removed in [false, true] {
        let rig = Rig::start().await;
        let old = Run::begin(&rig.core, rig.ue(), HOME).await;
        let gate = rig.hold(REPORT);
        let (late, mut new) = tokio::join!(old.confirm(&rig.core), async {
            rig.udm.sees(1, REPORT).await;
            let new = authenticate(&rig.core, rig.ue(), HOME).await;
            if is_removed {
                assert_eq!(rig.core.delete(&new.link).await.status, 204);
            }
            gate.cancel();
            new
        });
        assert_no_context(late);
        assert_eq!(rig.core.holds_a_key_for(AKA_SUPI).await, !is_removed);
        assert!(is_removed || rig.core.shares_a_key_with(&mut new.ue).await);
    }
}

#[tokio::test]
async fn a_late_vector_does_not_end_the_newer_run() {
    let rig = Rig::start().await;
    let gate = rig.hold(VECTOR);
    let (late, new) = tokio::join!(rig.core.begin(AKA_SUPI, HOME), async {
        rig.udm.sees(1, VECTOR).await;
        let new = Run::begin(&rig.core, rig.ue(), HOME).await;
        gate.cancel();
        new
    });
    assert_no_context(late);
    assert!(rig.core.shares_a_key_with(&mut new.succeed(&rig.core).await.ue).await);
}

#[tokio::test]
async fn an_older_run_in_another_network_has_a_result_but_not_the_key() {
    let Rig { core, lab, udm: _udm } = Rig::start().await;
    let old = Run::begin(&core, lab.ue(AKA_SUPI).unwrap(), ABROAD).await;
    let mut new = authenticate(&core, lab.ue(AKA_SUPI).unwrap(), HOME).await;
    assert!(core.shares_a_key_with(&mut new.ue).await);
    let old = old.succeed(&core).await;
    // The UE refuses a counter that it has seen, so this also shows that none was reset.
    assert!(core.shares_a_key_with(&mut new.ue).await);
    assert_eq!(core.delete(&old.link).await.status, 204);
    assert!(core.shares_a_key_with(&mut new.ue).await);
}

#[tokio::test]
async fn the_key_stays_while_any_result_stands() {
    let rig = Rig::start().await;
    let core = &rig.core;
    let first = authenticate(core, rig.ue(), HOME).await;
    let mut second = authenticate(core, rig.ue(), ABROAD).await;
    assert!(core.shares_a_key_with(&mut second.ue).await);
    assert_eq!(core.delete(&second.link).await.status, 204);
    assert_no_context(core.delete(&second.link).await);
    assert!(core.shares_a_key_with(&mut second.ue).await);
    assert_eq!(core.delete(&first.link).await.status, 204);
    assert!(!core.holds_a_key_for(AKA_SUPI).await);
}

#[tokio::test]
async fn a_ue_has_results_in_eight_networks_and_deregistration_ends_them_all() {
    let rig = Rig::start().await;
    let core = &rig.core;
    let mut links = Vec::new();
    for mnc in 1..=9 {
        let network = format!("5G:mnc00{mnc}.mcc001.3gppnetwork.org");
        links.push(authenticate(core, rig.ue(), &network).await.link);
    }
    assert_no_context(core.delete(&links[0]).await);
    assert_eq!(core.delete(&links[1]).await.status, 204);
    let deregister = format!("{AUTHENTICATIONS}/deregister");
    assert_eq!(core.post(&deregister, json!({"supi": AKA_SUPI})).await.status, 204);
    assert_no_context(core.post(&deregister, json!({"supi": AKA_SUPI})).await);
    assert_no_context(core.delete(&links[2]).await);
}

#[tokio::test]
async fn a_confirmation_that_failed_or_was_cancelled_can_be_sent_again() {
    let rig = Rig::start().await;
    let run = Run::begin(&rig.core, rig.ue(), HOME).await;
    rig.once(REPORT, Act::status(500));
    assert_eq!(run.confirm(&rig.core).await.status, 504);

    let gate = rig.hold(REPORT);
    cancel(run.confirm(&rig.core), rig.udm.sees(2, REPORT)).await;
    // The connection is in order, so the server has seen the reset once it answers this.
    assert!(!rig.core.holds_a_key_for(AKA_SUPI).await);
    gate.cancel();
    let again = send_again(&rig.core, "PUT", &run.link, &run.answer).await;
    assert_eq!(body(again, 200)["authResult"], "AUTHENTICATION_SUCCESS");
    assert_eq!(rig.udm.seen(REPORT).len(), 2);
    assert_no_context(run.confirm(&rig.core).await);
}

#[tokio::test]
async fn the_last_round_of_eap_can_be_sent_again_after_the_udm_has_failed() {
    let rig = Rig::start().await;
    let mut ue = rig.lab.ue(EAP_SUPI).unwrap();
    rig.once(REPORT, Act::status(500));
    let front = Peer::always(Act::Proxy(rig.core.node.api_root().to_string())).await;
    let amf = crate::common::amf(&front.root.parse().unwrap());
    assert!(amf.authenticate(&mut ue).await.is_err());
    let last = front.seen("eap-session").pop().unwrap();
    let again = rig.core.post(&last.path, last.json()).await;
    assert_eq!(body(again, 200)["authResult"], "AUTHENTICATION_SUCCESS");
}

#[tokio::test]
async fn an_a_kid_outlasts_a_removal_but_not_the_next_authentication_even_if_the_aanf_was_down() {
    let aanf = Core::start("server.nf = ['aanf']").await;
    let front = Peer::always(Act::Proxy(aanf.node.api_root().to_string())).await;
    let core = Core::start(&format!("peers.aanf = '{}'", front.root)).await;
    let first = authenticate(&core, core.lab().ue(AKMA_SUPI).unwrap(), HOME).await;
    assert_eq!(core.delete(&first.link).await.status, 204);
    assert_registered(&aanf, &first.ue).await;

    front.now_always(Act::status(503));
    core.lab().udm().add(Subscriber::new(AKMA_SUPI, Method::FiveGAka));
    let second = authenticate(&core, core.lab().ue(AKMA_SUPI).unwrap(), HOME).await;
    assert_eq!(core.delete(&second.link).await.status, 204);
    front.sees(1, "remove-context").await;
    front.now_always(Act::Proxy(aanf.node.api_root().to_string()));
    let request =
        json!({"afId": "app.example.org.0100000002", "aKId": first.ue.a_kid("001-01").unwrap()});
    eventually("the A-KID had ended", async || {
        let answer = aanf.post("/naanf-akma/v1/retrieve-applicationkey", request.clone()).await;
        (answer.status == 403).then_some(())
    })
    .await;
}

#[tokio::test]
async fn an_aanf_that_is_down_is_only_probed_and_then_gets_every_key() {
    const UES: usize = 40;
    let aanf = Core::start("server.nf = ['aanf']").await;
    let front = Peer::always(Act::status(500)).await;
    let core = Core::start(&format!("peers.aanf = '{}'", front.root)).await;
    let started = std::time::Instant::now();
    let mut ues = Vec::new();
    for number in 0..UES {
        let supi = format!("imsi-0010100000050{number:02}");
        let mut subscriber = Subscriber::new(&supi, Method::FiveGAka);
        subscriber.akma = true;
        core.lab().udm().add(subscriber);
        ues.push(core.registered(&supi).await);
    }
    // Eight failures show the outage, and some are under way then. Two probes a second follow.
    let attempts = front.seen("").len() as u64;
    assert!(attempts <= 18 + 2 * started.elapsed().as_secs(), "{attempts} attempts");

    front.now_always(Act::Proxy(aanf.node.api_root().to_string()));
    for ue in &ues {
        assert_registered(&aanf, ue).await;
    }
}
