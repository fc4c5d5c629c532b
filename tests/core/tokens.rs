//! Access tokens as a producer checks them: the cases of TS 33.117 4.2.2.2.3.

use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn no_token() {
    let producer = Producer::cleartext("").await;
    let realm = format!(r#"Bearer realm="{}/nausf-auth/v1""#, producer.node.api_root());
    for headers in [&[][..], &[("authorization", "Basic YTpi")], &[("authorization", "Bearer")]] {
        let answer = producer.ask(&Http::default(), headers, request()).await;
        answer.is_problem(401, None);
        assert_eq!(answer.header("www-authenticate"), realm);
    }
    assert_eq!(producer.start_with(json!({})).await.status, 201);
}

#[tokio::test]
async fn every_operation_needs_a_token_for_its_own_service() {
    let producer = Producer::cleartext("").await;
    let http = Http::default();
    for (nf_type, method, path) in crate::errors::OPERATIONS {
        let uri = format!("{}{path}", producer.node.api_root());
        let service = path.split('/').nth(1).unwrap();
        let with_scope = async |scope: &str| {
            let token = producer.bearer(json!({ "aud": nf_type, "scope": scope }));
            http.send(method, &uri, &[JSON, ("authorization", &token)], "{}").await.status
        };
        assert_eq!(http.send(method, &uri, &[JSON], "{}").await.status, 401, "{path}");
        assert_eq!(with_scope("nudm-ueau").await, 403, "{path}");
        assert_eq!(with_scope(service).await, 400, "{path}");
    }
}

#[tokio::test]
async fn signature() {
    let producer = Producer::cleartext("").await;
    let claims = Producer::claims(json!({}));
    let genuine = producer.nrf.sign(&claims);
    let longer = producer.nrf.sign(&Producer::claims(json!({ "exp": now() + 9999 })));
    let [(input, _), (_, other_signature)] =
        [&genuine, &longer].map(|t| t.rsplit_once('.').unwrap());
    let public_key = &producer.nrf.key;
    for token in [
        Signer::new("ES256").sign(&claims),
        format!("{input}.{other_signature}"),
        format!("{input}."),
        input.to_owned(),
        Signer::compact(json!({ "alg": "none" }), &claims, |_| Vec::new()),
        // The public key is no secret, in any of its forms.
        Signer::mac(public_key.public_key_pem().as_bytes(), &claims),
        Signer::mac(public_key.public_key_raw(), &claims),
        "a.b.c".to_owned(),
    ] {
        let header = [("authorization", &*format!("Bearer {token}"))];
        producer
            .finds_invalid(producer.ask(&Http::default(), &header, request()).await, "signature");
    }
}

#[tokio::test]
async fn each_key_has_one_algorithm() {
    const SECRET: &str = "0123456789abcdef0123456789abcdef";
    let ca = Ca::new();
    let claims = Producer::claims(json!({}));
    let [p384, edwards, rsa, pss] = ["ES384", "EdDSA", "RS256", "PS256"].map(Signer::new);
    let certified = ca.server();
    let file = |name, signer: &Signer| ca.write(name, signer.key.public_key_pem());
    let node = node(&format!(
        "oauth2.key = [{{ file = {:?} }}, {{ file = {:?} }}, {{ file = {:?} }}, {{ file = {:?} }},
            {{ file = {:?}, algorithm = 'PS256' }}, {{ secret = '{SECRET}' }}]",
        file("p384", &p384),
        file("edwards", &edwards),
        file("rsa", &rsa),
        certified.certificate,
        file("pss", &pss),
    ))
    .await;
    for (token, status) in [
        (p384.sign(&claims), 201),
        (edwards.sign(&claims), 201),
        (rsa.sign(&claims), 201),
        (pss.sign(&claims), 201),
        (certified.signer.sign(&claims), 201),
        (Signer::mac(SECRET.as_bytes(), &claims), 201),
        (rsa.using("RS512").sign(&claims), 401),
        (pss.using("RS256").sign(&claims), 401),
        (Signer::mac(SECRET.to_uppercase().as_bytes(), &claims), 401),
    ] {
        let header = [("authorization", &*format!("bearer {token}"))];
        assert_eq!(start_with(node.api_root(), json!({}), &header).await.status, status, "{token}");
    }
}

#[tokio::test]
async fn audience() {
    let producer = Producer::cleartext("").await;
    for aud in [json!("UDM"), json!("NSSAAF"), json!(""), json!([OTHER])] {
        producer
            .finds_invalid(producer.start_with(json!({ "aud": aud })).await, "another producer");
    }
    let aud = json!([OTHER, AUSF.to_uppercase()]);
    assert_eq!(producer.start_with(json!({ "aud": aud })).await.status, 201);
}

#[tokio::test]
async fn scope() {
    let producer = Producer::cleartext("").await;
    for scope in ["nausf-sorprotection", "nausf-authx", "nausf"] {
        let answer = producer.start_with(json!({ "scope": scope })).await;
        answer.is_problem(403, None);
        let challenge = answer.header("www-authenticate");
        assert!(challenge.ends_with(r#"error="insufficient_scope", scope="nausf-auth""#));
    }
    let scope = "nausf-sorprotection nausf-auth";
    assert_eq!(producer.start_with(json!({ "scope": scope })).await.status, 201);
}

#[tokio::test]
async fn additional_scope() {
    let producer = Producer::cleartext("").await;
    for (scope, status) in [
        ("nausf-auth nausf-auth:ue-authentications", 201),
        ("nausf-auth nausf-auth:rg-authentications", 403),
        ("nausf-auth:ue-authentications", 403),
    ] {
        assert_eq!(producer.start_with(json!({ "scope": scope })).await.status, status, "{scope}");
    }
    let scope = "naanf-akma naanf-akma:applicationkeyget";
    let token = producer.bearer(json!({ "aud": "AANF", "scope": scope }));
    for (operation, status) in [("retrieve-applicationkey", 400), ("register-anchorkey", 403)] {
        let uri = format!("{}/naanf-akma/v1/{operation}", producer.node.api_root());
        let headers = [JSON, ("authorization", &token)];
        assert_eq!(Http::default().send("POST", &uri, &headers, "{}").await.status, status);
    }
}

#[tokio::test]
async fn expiry() {
    let producer = Producer::cleartext("").await;
    for exp in [now() - 1, 0, -1] {
        producer.finds_invalid(producer.start_with(json!({ "exp": exp })).await, "expired");
    }
    assert_eq!(producer.start_with(json!({ "nbf": now() + 1800 })).await.status, 401);
}

#[tokio::test]
async fn missing_and_malformed_claims() {
    let producer = Producer::cleartext("").await;
    for claim in ["iss", "sub", "aud", "scope", "exp"] {
        let answer = producer.start_with(json!({ claim: null })).await;
        answer.is_problem(401, Some("ACCESS_TOKEN_CLAIM_MISSING"));
        assert_eq!(producer.start_with(json!({ claim: {} })).await.status, 401, "{claim}");
    }
}

#[tokio::test]
async fn slices() {
    let producer = Producer::cleartext("network.slices = ['1', '2-0000ab']").await;
    let with_slices = async |list| producer.start_with(json!({ "producerSnssaiList": list })).await;
    for list in [json!([{ "sst": 3 }]), json!([{ "sst": 2 }, { "sst": 1, "sd": "0000ab" }])] {
        producer.finds_invalid(with_slices(list).await, "other slices");
    }
    assert_eq!(with_slices(json!([{ "sst": 3 }, { "sst": 2, "sd": "0000AB" }])).await.status, 201);
}

#[tokio::test]
async fn slice_instances() {
    let producer = Producer::cleartext("network.nsis = ['nsi-1']").await;
    let answer = producer.start_with(json!({ "producerNsiList": ["nsi-2"] })).await;
    producer.finds_invalid(answer, "other slice instances");
    assert_eq!(producer.start_with(json!({ "producerNsiList": ["nsi-1"] })).await.status, 201);
}

#[tokio::test]
async fn nf_set() {
    const SET: &str = "set1.ausfset.5gc.mnc001.mcc001";
    let producer = Producer::cleartext(&format!("network.nf_sets = ['{SET}']")).await;
    let answer = producer.start_with(json!({ "producerNfSetId": SET.replace("set1", "set2") }));
    producer.finds_invalid(answer.await, "another NF set");
    let answer = producer.start_with(json!({ "producerNfServiceSetId": "set1.snnausf-auth" }));
    producer.finds_invalid(answer.await, "NF service set");
    assert_eq!(producer.start_with(json!({ "producerNfSetId": SET })).await.status, 201);

    let in_no_set = Producer::cleartext("").await;
    in_no_set
        .finds_invalid(in_no_set.start_with(json!({ "producerNfSetId": SET })).await, "NF set");
}

#[tokio::test]
async fn subject_against_the_certificate() {
    let producer = Producer::mutual_tls("").await;
    let ca = &producer.ca;
    let token = producer.bearer(json!({}));
    let held_by = async |holder| {
        producer.ask(&ca.client(Some(&holder)), &[("authorization", &token)], request()).await
    };
    assert_eq!(held_by(ca.function(&AMF.to_uppercase(), None)).await.status, 201);
    assert_eq!(held_by(ca.function(OTHER, Some("SCP"))).await.status, 201);
    for holder in [ca.function(OTHER, None), ca.function(OTHER, Some("AMF")), ca.server()] {
        producer.finds_invalid(held_by(holder).await, "not the holder of the certificate");
    }
}

#[tokio::test]
async fn between_networks() {
    const VISITED: &str = "5G:mnc070.mcc999.3gppnetwork.org";
    let producer = Producer::cleartext("").await;
    let http = Http::default();
    let home = json!({ "mcc": "001", "mnc": "01" });
    let abroad = json!({ "mcc": "999", "mnc": "70" });
    let roaming = async |producer_plmn: &serde_json::Value, name: &str| {
        let token =
            producer.bearer(json!({ "consumerPlmnId": abroad, "producerPlmnId": producer_plmn }));
        let body = with(request(), json!({ "servingNetworkName": name }));
        producer.ask(&http, &[("authorization", &token)], body).await
    };
    assert_eq!(roaming(&home, VISITED).await.status, 201);
    producer.finds_invalid(roaming(&abroad, VISITED).await, "another network");
    producer.finds_invalid(roaming(&json!(null), VISITED).await, "must name ours");
    assert_eq!(roaming(&json!({}), VISITED).await.status, 401);
    roaming(&home, NETWORK).await.is_problem(403, Some("SERVING_NETWORK_NOT_AUTHORIZED"));

    let origin = ("3gpp-sbi-originating-network-id", "999-70; src: SEPP-sepp.example.org");
    let headers = [origin, ("authorization", &producer.bearer(json!({})))];
    producer.finds_invalid(producer.ask(&http, &headers, request()).await, "must name ours");
}

#[tokio::test]
async fn a_renewed_key_takes_effect_and_ends_the_tokens_of_the_old_one() {
    let producer = Producer::cleartext("").await;
    let http = Http::default();
    let status = async |token: &str| {
        producer.ask(&http, &[("authorization", token)], request()).await.status
    };
    let old = producer.bearer(json!({}));
    assert_eq!(status(&old).await, 201);

    let renewed = Signer::new("ES256");
    producer.ca.write("nrf.pem", renewed.key.public_key_pem());
    let new = format!("Bearer {}", renewed.sign(&Producer::claims(json!({}))));
    eventually("the new key was in force", async || (status(&new).await == 201).then_some(()))
        .await;
    assert_eq!(status(&old).await, 401);
}
