//! The results that earlier releases kept in records of their own.

use std::fs;

use auth5g::generated::nausf_ue_authentication::{self as nausf, UeAuthentication};
use auth5g::sbi::Context;
use serde_json::Value;

use crate::common::eventually;
use crate::redis_server::RedisServer;
use crate::site::Site;

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/state/fixtures/2");

#[tokio::test]
async fn one_whose_ue_has_deregistered_expires_and_can_be_withdrawn_until_then() {
    let site = Site::new().await;
    let mut redis = RedisServer::stopped("--appendonly no");
    fs::copy(format!("{FIXTURE}/redis.rdb"), redis.folder().join("dump.rdb")).unwrap();
    redis.revive().await;
    for key in redis.ask::<Vec<String>>("KEYS auth5g:{0}:kausf:*").await {
        redis.ask::<usize>(&format!("DEL {key}")).await;
    }
    let results = async || redis.ask::<Vec<String>>("KEYS auth5g:{0}:result:*").await;
    let lifetime = format!("TTL {}", results().await[0]);
    assert_eq!(redis.ask::<i64>(&lifetime).await, -1);

    let server = site.serve(&redis.url(), &format!("peers.scp = '{}'", site.lab.root())).await;
    eventually("it had an expiry", async || (redis.ask::<i64>(&lifetime).await > 0).then_some(()))
        .await;
    let contents: Value =
        serde_json::from_slice(&fs::read(format!("{FIXTURE}/redis.json")).unwrap()).unwrap();
    let id = contents["earlier_result"].as_str().unwrap().rsplit('/').nth(1).unwrap();
    let client = nausf::Client(site.reach(&[&server]).client());
    client.delete_5g_aka_result(id, &Context::default()).await.unwrap();
    assert!(results().await.is_empty());
}
