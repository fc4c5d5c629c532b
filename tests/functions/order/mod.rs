//! What holds when flows overlap, or a peer is slow or has moved.
//!
//! Each test here is one history over HTTP and RADIUS. The library's simulation searches for more.

mod keys;
mod slices;
mod uavs;

use std::time::Duration;

use serde_json::Value;
use tokio::time::timeout;

use crate::calls::Core;
use crate::common::Answer;

/// Sends a request, and gives it up once `reached` says that it is under way.
async fn cancel<T>(request: impl Future<Output = Answer>, reached: impl Future<Output = T>) -> T {
    tokio::select! {
        answer = request => panic!("it was answered: {answer:?}"),
        reached = reached => reached,
    }
}

/// Sends a request until it no longer meets an earlier one that is still in its round. The server
/// hears of a cancellation a moment after the client has made it.
async fn send_again(core: &Core, method: &str, uri: &str, body: &Value) -> Answer {
    let found = async || {
        Some(core.http.json(method, uri, body.clone()).await).filter(|it| it.status != 404)
    };
    crate::common::eventually("the run was found", found).await
}

/// Asserts that something has not finished after a moment.
async fn assert_pending<T>(work: impl Future<Output = T>) {
    assert!(timeout(Duration::from_millis(300), work).await.is_err(), "it did not wait");
}
