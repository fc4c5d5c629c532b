//! Which primary holds what, as the sentinels or the nodes of a cluster tell it.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use redis::{InfoDict, Value, cmd, from_redis_value_ref};

use super::error::{Failure, Fault};
use super::layout::SLOTS;
use super::server::Server;
use super::target::Address;
use crate::store::error::Error;

/// What one server believes.
pub(super) struct View {
    /// The server that was asked.
    pub(super) source: Address,
    pub(super) is_cluster: bool,
    pub(super) primaries: Vec<(RangeInclusive<u16>, Address)>,
    /// The replicas of a cluster, which can be asked when their primary has gone.
    pub(super) replicas: Vec<Address>,
    /// Of two views the one with the higher rank is right. It is whether the source finds its
    /// cluster whole, and then the epoch, which each fail-over raises.
    rank: (bool, u64),
}

impl View {
    /// Asks a server that holds records. One that is in no cluster has them all.
    pub(super) async fn of_node(node: Arc<Server>) -> Result<Self, Failure> {
        let source = &node.address;
        // The rank is read first, so that an old view can never have a new rank.
        let rank = match node.ask::<InfoDict>(cmd("CLUSTER").arg("INFO")).await {
            Ok(info) => (
                info.get::<String>("cluster_state").is_some_and(|state| state == "ok"),
                info.get("cluster_current_epoch").unwrap_or(0),
            ),
            Err(failure) if failure.fault.is(&["ERR", "NOPERM"]) => (false, 0),
            Err(failure) => return Err(failure),
        };
        match node.ask::<Vec<Vec<Value>>>(cmd("CLUSTER").arg("SLOTS")).await {
            Ok(ranges) => Ok(Self::of_ranges(source, &ranges, rank)),
            Err(failure) if failure.fault.is(&["ERR", "NOPERM"]) => {
                Ok(Self::of_one_primary(source, source.clone(), 0))
            }
            Err(failure) => Err(failure),
        }
    }

    /// Asks a sentinel for the primary of this name.
    pub(super) async fn of_sentinel(sentinel: Arc<Server>, name: &str) -> Result<Self, Failure> {
        let source = &sentinel.address;
        let unknown = || Fault::UnknownPrimary(name.to_owned()).at(source);
        let state: HashMap<String, String> =
            sentinel.ask(cmd("SENTINEL").arg("MASTER").arg(name)).await.map_err(|failure| {
                if failure.fault.is(&["No such master"]) { unknown() } else { failure }
            })?;
        let epoch = state.get("config-epoch").and_then(|epoch| epoch.parse().ok()).unwrap_or(0);
        // During a fail-over `state` has the old address, and this has the promoted replica's.
        let primary: Option<(String, u16)> =
            sentinel.ask(cmd("SENTINEL").arg("GET-MASTER-ADDR-BY-NAME").arg(name)).await?;
        let (host, port) = primary.ok_or_else(unknown)?;
        Ok(Self::of_one_primary(source, source.peer(&host, port), epoch))
    }

    fn of_one_primary(source: &Address, primary: Address, epoch: u64) -> Self {
        Self {
            source: source.clone(),
            is_cluster: false,
            primaries: vec![(0..=SLOTS - 1, primary)],
            replicas: Vec::new(),
            rank: (false, epoch),
        }
    }

    /// Reads the reply to `CLUSTER SLOTS`. A range is its first and last slot, its primary and
    /// then its replicas.
    fn of_ranges(source: &Address, ranges: &[Vec<Value>], rank: (bool, u64)) -> Self {
        let mut primaries = Vec::new();
        let mut replicas = Vec::new();
        for range in ranges {
            if let [first, last, primary, others @ ..] = &range[..]
                && let Ok(first) = from_redis_value_ref(first)
                && let Ok(last) = from_redis_value_ref(last)
                && let Some(primary) = node_address(source, primary)
            {
                primaries.push((first..=last, primary));
                replicas.extend(others.iter().filter_map(|node| node_address(source, node)));
            }
        }
        Self { source: source.clone(), is_cluster: true, primaries, replicas, rank }
    }

    /// Asks all at once, and takes the best view as soon as more than half have given one. A
    /// server that is cut off, or has just woken, may answer first with what is no longer true.
    pub(super) async fn best_of(
        mut questions: FuturesUnordered<impl Future<Output = Result<Self, Failure>>>,
    ) -> Result<Self, Error> {
        let majority = questions.len() / 2 + 1;
        let mut views = Vec::new();
        let mut failures = Vec::new();
        while views.len() < majority
            && let Some(answer) = questions.next().await
        {
            match answer {
                Ok(view) => views.push(view),
                Err(failure) => failures.push(failure.to_string()),
            }
        }
        let best = views.into_iter().max_by_key(|view| view.rank);
        best.ok_or_else(|| Error::Unavailable(failures.join("; ")))
    }
}

fn node_address(source: &Address, node: &Value) -> Option<Address> {
    let [host, port, ..] = node.as_sequence()? else { return None };
    let host: Option<String> = from_redis_value_ref(host).ok()?;
    Some(source.peer(&host.unwrap_or_default(), from_redis_value_ref(port).ok()?))
}
