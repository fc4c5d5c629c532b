//! `auth5g config check --connect`: tries the store and each peer.

use std::path::Path;

use bytes::Bytes;
use futures::FutureExt;
use futures::future::{LocalBoxFuture, join_all};
use http::Method;

use crate::config::Settings;
use crate::function::StartError;
use crate::peers::{RadiusServer, try_diameter, try_radius};
use crate::runtime::Exporter;
use crate::sbi::{ApiRoot, Pool};
use crate::tools::output::say;

/// What was tried, and a sentence on how that went.
type Trial<'a> = (String, LocalBoxFuture<'a, Result<String, String>>);

/// Prints a line for each, and returns whether all have answered.
pub(crate) async fn connect(settings: &Settings) -> Result<bool, StartError> {
    let peers = &settings.peers;
    let pool = Pool::new(settings.tls.load()?);
    let mut trials: Vec<Trial<'_>> = vec![("store.url".into(), try_store(settings).boxed_local())];
    for (name, root) in peers.urls() {
        // With an SCP, the others need be reachable only from there.
        if peers.scp.is_none() || name == "scp" || (name == "nrf" && peers.direct_nrf) {
            let trial = try_http(pool.clone(), root, settings);
            trials.push((format!("peers.{name}"), trial.boxed_local()));
        }
    }
    for uss in &settings.nef.uss {
        let own = uss.load_tls(&settings.tls)?.map(|tls| Pool::new(Some(tls)));
        let trial = try_http(own.unwrap_or_else(|| pool.clone()), &uss.url, settings);
        trials.push((format!("nef.uss {}", uss.address), trial.boxed_local()));
    }
    for server in RadiusServer::all_in(&settings.nssaaf)? {
        trials.push((format!("nssaaf.aaa {}", server.name), try_radius(server).boxed_local()));
    }
    for aaa in &settings.nssaaf.aaa {
        for name in aaa.diameter.iter().flat_map(|names| &names.0) {
            let trial = try_diameter(name, aaa, settings);
            trials.push((format!("nssaaf.aaa {}", name.0), trial.boxed_local()));
        }
    }
    if let Some(exporter) = Exporter::new(settings)? {
        let trial = async move { exporter.export(&[]).await.map(|()| "it takes spans".to_owned()) };
        trials.push(("traces.endpoint".into(), trial.boxed_local()));
    }

    let (names, trials): (Vec<_>, Vec<_>) = trials.into_iter().unzip();
    let results = join_all(trials).await;
    for (name, result) in names.iter().zip(&results) {
        match result {
            Ok(finding) => say!("ok: {name}: {finding}"),
            Err(fault) => say!("failed: {name}: {fault}"),
        }
    }
    Ok(results.iter().all(Result::is_ok))
}

/// Any status shows that the address, the protocol and the certificates are right.
async fn try_http(pool: Pool, root: &ApiRoot, settings: &Settings) -> Result<String, String> {
    match pool.fetch(Method::GET, root, "/", Bytes::new(), settings.peers.timeout.0).await {
        Ok(_) => Ok(format!("{root} answers")),
        Err(problem) => Err(problem.reasons()),
    }
}

/// A folder is not opened as a store, since a server may be using it.
async fn try_store(settings: &Settings) -> Result<String, String> {
    let store = &settings.store;
    if let Some(folder) = store.url.folder().map_err(|error| error.to_string())? {
        let existing = folder.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
        return match tempfile::tempfile_in(existing) {
            Ok(_) => Ok(format!("{} can be written", folder.display())),
            Err(error) => Err(format!("{}: {error}", existing.display())),
        };
    }
    let reading = async { store.url.open(store.redis_options()).await?.manifest().await };
    match reading.await {
        Ok(_) => Ok(format!("{} answers", store.url)),
        Err(error) => Err(error.to_string()),
    }
}
