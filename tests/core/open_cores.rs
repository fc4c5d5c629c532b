//! The main flows in each open core, as the lab imitates it.

use auth5g::lab::{Core, Error, Lab, Method, Options, Subscriber, Ue};
use auth5g::sbi::ApiRoot;
use serde_json::json;

use crate::support::*;

const EAP_SUPI: &str = "imsi-001010000000002";
const SUCI: &str = "suci-0-001-01-0-0-0-0000000001";

/// `auth5g serve` in an imitated core.
struct Site {
    lab: Lab,
    process: Process,
    root: ApiRoot,
}

async fn imitate(core: Core) -> Lab {
    let mut options = Options::default();
    options.core = Some(core);
    Lab::start(options).await.unwrap()
}

impl Site {
    async fn new(core: Core, arguments: &[&str]) -> Self {
        Self::beside(imitate(core).await, arguments).await
    }

    async fn beside(lab: Lab, arguments: &[&str]) -> Self {
        let arguments = [&["--nrf", lab.root().as_str()], arguments].concat();
        let (mut process, root) = serve(&arguments, &[]).await;
        process.says(r#"registered at the NRF nf_type="AUSF""#).await;
        Self { lab, process, root }
    }

    async fn authenticate(&self, mut ue: Ue) -> Result<String, Error> {
        let result = self.lab.amf(&self.root).authenticate(&mut ue).await?;
        Ok(result.link)
    }

    async fn registers(&self, supi: &str) {
        let mut ue = self.lab.ue(supi).unwrap();
        let link = self.authenticate(ue.clone()).await.unwrap();
        assert!(self.lab.udm().result(supi).unwrap().success, "{link}");

        ue.sqn = 1 << 20;
        self.authenticate(ue).await.expect("resynchronisation");
    }

    async fn refusal(&self, changes: serde_json::Value) -> String {
        let problem = start_with(&self.root, changes, &[]).await.json();
        format!("{} {}", problem["status"], problem["cause"].as_str().unwrap())
    }

    async fn refuses_an_unknown_subscriber(&self) -> String {
        self.refusal(json!({ "supiOrSuci": "suci-0-001-01-0-0-0-9999999999" })).await
    }

    async fn refuses_a_wrong_auts(&self) -> String {
        let rand = start(&self.root).await.json()["5gAuthData"]["rand"].clone();
        let info = json!({ "rand": rand, "auts": "11".repeat(14) });
        self.refusal(json!({ "resynchronizationInfo": info })).await
    }

    async fn gives_no_key_to_another_usim(&self) {
        let mut ue = self.lab.ue(SUPI).unwrap();
        let key = || auth5g::keys::Key::new([7; 16]);
        ue.subscriber.milenage = Some(auth5g::keys::milenage::Milenage::with_opc(key(), key()));
        assert!(matches!(self.authenticate(ue).await, Err(Error::Protocol(_))));
    }

    /// The log is written a moment after the answers, so this first waits for a line of its own.
    async fn lines_with(&self, text: &str) -> usize {
        let marks = || self.process.output().matches("INVALID_API").count();
        let before = marks();
        Http::default().send("GET", &format!("{}/mark/v1/a", self.root), &[], "").await;
        eventually("the log caught up", async || (marks() > before).then_some(())).await;
        self.process.output().lines().filter(|line| line.contains(text)).count()
    }
}

#[tokio::test]
async fn open5gs_with_and_without_its_flag() {
    for arguments in [&["--core", "open5gs"][..], &[]] {
        let site = Site::new(Core::Open5gs, arguments).await;
        site.registers(SUPI).await;
        site.gives_no_key_to_another_usim().await;
        assert_eq!(site.refuses_an_unknown_subscriber().await, "404 USER_NOT_FOUND");
        assert_eq!(site.refuses_a_wrong_auts().await, "403 AUTHENTICATION_REJECTED");
        let sealed = json!({ "supiOrSuci": "suci-0-001-01-0-1-9-00" });
        assert_eq!(site.refusal(sealed).await, "403 INVALID_SCHEME_OUTPUT");
        assert_eq!(site.lines_with("--core").await, usize::from(arguments.is_empty()));
        assert_eq!(site.lines_with("Re-sync MAC failed").await, 1, "{}", site.process.output());

        let link = site.authenticate(site.lab.ue(AKMA_SUPI).unwrap()).await.unwrap();
        assert_eq!(Http::default().json("DELETE", &link, json!(null)).await.status, 204);
    }
}

#[tokio::test]
async fn free5gc_with_and_without_its_flag() {
    for arguments in [&["--core", "free5gc"][..], &[]] {
        let site = Site::new(Core::Free5gc, arguments).await;
        site.registers(SUPI).await;
        site.registers(EAP_SUPI).await;
        site.gives_no_key_to_another_usim().await;
        assert_eq!(site.refuses_an_unknown_subscriber().await, "404 USER_NOT_FOUND");
        assert_eq!(site.refuses_a_wrong_auts().await, "403 AUTHENTICATION_REJECTED");
        assert_eq!(site.lines_with("--core free5gc").await, usize::from(arguments.is_empty()));
        assert_eq!(site.lines_with("[[oauth2.key]]").await, 1);
        assert_eq!(site.lines_with("XMAC-S[***] not match MAC-S[***]").await, 1);
    }
}

#[tokio::test]
async fn free5gcs_tokens_are_checked_with_its_key_and_only_under_its_flag() {
    for has_flag in [true, false] {
        let lab = imitate(Core::Free5gc).await;
        let config = lab.dir().join("auth5g.toml");
        let key = lab.dir().join("nrf-rsa.pem");
        std::fs::write(&config, format!("[[oauth2.key]]\nfile = {key:?}")).unwrap();
        let mut arguments = vec!["--config", config.to_str().unwrap()];
        arguments.extend(["--core", "free5gc"].iter().filter(|_| has_flag));
        let site = Site::beside(lab, &arguments).await;

        assert_eq!(site.authenticate(site.lab.ue(SUPI).unwrap()).await.is_ok(), has_flag);
        assert_eq!(start(&site.root).await.status, 401);
        assert_eq!(site.lines_with("needs --core free5gc").await, usize::from(!has_flag));
        assert_eq!(site.lines_with("[[oauth2.key]]").await, 0);
    }
}

#[tokio::test]
async fn free5gcs_nrf_is_left_with_no_profile_of_ours() {
    let mut site = Site::new(Core::Free5gc, &["--nf", "ausf"]).await;
    site.process.signal("TERM");
    assert_eq!(site.process.ends().await.code(), Some(0));
    assert_eq!(site.process.output().matches("could not deregister").count(), 0);
}

#[tokio::test]
async fn sd_core_with_its_flag() {
    let site = Site::new(Core::SdCore, &["--core", "sd-core"]).await;
    site.registers(SUPI).await;
    site.registers(EAP_SUPI).await;
    site.gives_no_key_to_another_usim().await;
    assert_eq!(site.refuses_an_unknown_subscriber().await, "403 AUTHENTICATION_REJECTED");
    assert_eq!(site.refuses_a_wrong_auts().await, "403 AUTHENTICATION_REJECTED");
    assert_eq!(site.lines_with("--core").await, 0);
}

#[tokio::test]
async fn oai_with_its_flag() {
    let site = Site::new(Core::Oai, &["--core", "oai"]).await;
    site.registers(SUPI).await;
    site.gives_no_key_to_another_usim().await;
    assert_eq!(site.refuses_an_unknown_subscriber().await, "404 USER_NOT_FOUND");
    assert_eq!(site.lines_with("--core").await, 0);
}

#[tokio::test]
async fn a_core_that_needs_its_flag_has_it_named_once() {
    for (core, flag) in [(Core::SdCore, "--core sd-core"), (Core::Oai, "--core oai")] {
        let site = Site::new(core, &[]).await;
        for _ in 0..2 {
            assert!(site.authenticate(site.lab.ue(SUPI).unwrap()).await.is_err());
        }
        assert_eq!([site.lines_with("--core").await, site.lines_with(flag).await], [1, 1]);
    }
}

#[tokio::test]
async fn lab_mode_follows_the_flag() {
    for core in ["open5gs", "free5gc", "oai", "sd-core"] {
        let node = node(&format!("peers = {{ core = '{core}', timeout = '60s' }}")).await;
        let lab = node.lab().unwrap();
        let result = lab.amf(node.api_root()).authenticate(&mut lab.ue(SUPI).unwrap()).await;
        result.unwrap_or_else(|error| panic!("{core}: {error}"));
    }
}

async fn confirm_by_suci(root: &ApiRoot, suci: &str, run: &Run) -> Answer {
    let uri = format!("{root}{START}/{suci}/5g-aka-confirmation");
    Http::default().json("PUT", &uri, json!({ "resStar": run.res_star })).await
}

#[tokio::test]
async fn a_suci_names_a_run_only_under_sd_cores_flag_and_only_once() {
    for (setting, status) in [("core = 'sd-core'", 200), ("", 404)] {
        let lab = lab().await;
        let node = ausf(&format!("udm = '{}'\n{setting}", lab.root())).await;
        let root = node.api_root();
        let run = Run::of(&start_with(root, json!({ "supiOrSuci": SUCI }), &[]).await, &lab);
        assert_eq!(confirm_by_suci(root, SUCI, &run).await.status, status);
        assert_eq!(confirm_by_suci(root, SUCI, &run).await.status, 404);
    }
}

#[tokio::test]
async fn a_missing_rand_is_filled_in_only_from_the_same_sucis_run() {
    for (setting, earlier, status) in [
        ("core = 'sd-core'", SUCI, 403),
        ("core = 'sd-core'", "suci-0-001-01-0-0-0-0000000004", 400),
        ("", SUCI, 400),
    ] {
        let lab = lab().await;
        let node = ausf(&format!("udm = '{}'\n{setting}", lab.root())).await;
        start_with(node.api_root(), json!({ "supiOrSuci": earlier }), &[]).await;
        let wrong_auts = json!({ "rand": "", "auts": "11".repeat(14) });
        let info = json!({ "supiOrSuci": SUCI, "resynchronizationInfo": wrong_auts });
        assert_eq!(start_with(node.api_root(), info, &[]).await.status, status);
    }
}

#[tokio::test]
async fn an_answer_under_one_suci_reaches_no_other_run() {
    const OTHER_SUCI: &str = "suci-0-001-01-0-0-0-0000000004";
    let lab = lab().await;
    let node = ausf(&format!("udm = '{}'\ncore = 'sd-core'", lab.root())).await;
    let root = node.api_root();
    let mine = Run::of(&start_with(root, json!({ "supiOrSuci": SUCI }), &[]).await, &lab);
    start_with(root, json!({ "supiOrSuci": OTHER_SUCI }), &[]).await;

    let stolen = confirm_by_suci(root, OTHER_SUCI, &mine).await;
    assert_eq!(stolen.json(), json!({ "authResult": "AUTHENTICATION_FAILURE" }));
    assert_eq!(confirm_by_suci(root, SUCI, &mine).await.json()["supi"], SUPI);
}

#[tokio::test]
async fn a_suci_that_stands_for_two_subscribers_names_neither_run() {
    let lab = lab().await;
    lab.udm().add(Subscriber::new("imsi-001010000000005", Method::FiveGAka));
    let vector_for = async |supi: &str| {
        let uri =
            format!("{}/nudm-ueau/v1/{supi}/security-information/generate-auth-data", lab.root());
        let request = json!({ "servingNetworkName": NETWORK, "ausfInstanceId": AUSF });
        with(Http::default().json("POST", &uri, request).await.json(), json!({ "supi": supi }))
    };
    let udm = Peer::always(Act::Silence).await;
    let node = ausf(&format!("udm = '{}'\ncore = 'sd-core'", udm.root)).await;
    let mut runs = Vec::new();
    for supi in [SUPI, "imsi-001010000000005"] {
        udm.now_always(Act::ok(&vector_for(supi).await));
        let challenge = start_with(node.api_root(), json!({ "supiOrSuci": SUCI }), &[]).await;
        runs.push(Run::of(&challenge, &lab));
    }
    udm.now_always(Act::status(201));
    for run in &runs {
        assert_eq!(confirm_by_suci(node.api_root(), SUCI, run).await.status, 404);
    }
    for run in &runs {
        run.succeeds().await;
    }
}
