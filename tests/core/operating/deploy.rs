//! What is in `deploy/`, judged by the programs that it is written for. `make test-deploy` runs this.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde::Deserialize;
use serde_json::{Value, json};

use super::{Served, config_command, text};
use crate::support::*;

const CHART: &str = "deploy/helm/auth5g";

fn tool(variable: &str) -> Command {
    Command::new(std::env::var_os(variable).expect("`make test-deploy` names the program"))
}

async fn succeeds(command: &mut Command) -> String {
    let (code, output) = finish(command).await;
    assert_eq!(code, 0, "{output}");
    output
}

#[tokio::test]
#[ignore = "needs promtool"]
async fn promtool_passes_the_metrics_the_alerts_and_the_queries_of_the_dashboard() {
    let served = Served::with("").await;
    start(&served.root).await;
    let folder = tempfile::tempdir().unwrap();
    let page = folder.path().join("metrics");
    fs::write(&page, served.metrics().await).unwrap();
    let checked =
        tool("PROMTOOL").args(["check", "metrics"]).stdin(fs::File::open(page).unwrap()).output();
    assert!(checked.as_ref().unwrap().status.success(), "{checked:?}");

    succeeds(tool("PROMTOOL").args(["test", "rules", "deploy/monitoring/alerts.test.yaml"])).await;

    let dashboard = fs::read_to_string("deploy/monitoring/dashboard.json").unwrap();
    let dashboard: Value =
        serde_json::from_str(&dashboard.replace("$__rate_interval", "5m")).unwrap();
    let panels = dashboard["panels"].as_array().unwrap().iter();
    let rules = Vec::from_iter(panels.map(|panel| {
        json!({ "record": format!("panel{}", panel["id"]), "expr": panel["targets"][0]["expr"] })
    }));
    let file = folder.path().join("rules.yaml");
    fs::write(&file, json!({ "groups": [{ "name": "panels", "rules": rules }] }).to_string())
        .unwrap();
    succeeds(tool("PROMTOOL").args(["check", "rules"]).arg(file)).await;
}

/// Lints the chart with these values, and returns the objects that it renders.
async fn render(folder: &Path, values: &Value) -> Vec<Value> {
    let file = folder.join("values.json");
    fs::write(&file, values.to_string()).unwrap();
    succeeds(tool("HELM").args(["lint", "--strict", CHART, "--values", text(&file)])).await;
    let yaml = succeeds(tool("HELM").args(["template", "a", CHART, "--values", text(&file)])).await;
    serde_norway::Deserializer::from_str(&yaml).map(|it| Value::deserialize(it).unwrap()).collect()
}

fn of_kind<'a>(objects: &'a [Value], kind: &str) -> &'a Value {
    objects.iter().find(|object| object["kind"] == kind).unwrap()
}

#[tokio::test]
#[ignore = "needs helm"]
async fn the_server_runs_on_what_the_chart_renders() {
    let lab = lab().await;
    let ca = Ca::new();
    let holder = ca.issue("a-auth5g.default.svc.cluster.local", |params| {
        params.subject_alt_names.push(rcgen::SanType::IpAddress([127, 0, 0, 1].into()));
    });
    let secrets = [
        ("tls.crt", fs::read(&holder.certificate).unwrap()),
        ("tls.key", fs::read(&holder.key).unwrap()),
        ("ca.crt", fs::read(ca.file()).unwrap()),
        ("store.key", "2a".repeat(32).into()),
        ("log.secret", "of the pseudonyms".into()),
    ];
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let [port, admin_port] = [free_port(), free_port()];
    let values = json!({
        "config": { "peers": { "nrf": lab.root(), "timeout": 60 }, "network": { "priority": 1 } },
        "secrets": { "encryption": "e", "log": "l", "tls": "t" },
        "service": { "port": port, "adminPort": admin_port },
    });
    let objects = render(folder, &values).await;
    assert_eq!(of_kind(&objects, "PodDisruptionBudget")["spec"]["maxUnavailable"], 1);

    // The folder stands for the pod's volumes, and loopback for its network.
    let toml = of_kind(&objects, "ConfigMap")["data"]["auth5g.toml"].as_str().unwrap();
    let toml = toml.replace("/var/lib/auth5g", text(folder)).replace("0.0.0.0", "127.0.0.1");
    let file = folder.join("auth5g.toml");
    fs::write(&file, toml).unwrap();
    for (name, content) in secrets {
        fs::write(folder.join(name), content).unwrap();
    }
    let mut process = Process::start(&mut auth5g(&["serve", "--config", text(&file)]));
    process.says("stored keys are encrypted").await;
    process.says("is serving at").await;

    let container = &of_kind(&objects, "StatefulSet")["spec"]["template"]["spec"]["containers"][0];
    for probe in ["livenessProbe", "readinessProbe"] {
        let path = container[probe]["httpGet"]["path"].as_str().unwrap();
        let uri = format!("http://127.0.0.1:{admin_port}{path}");
        assert_eq!(Http::default().send("GET", &uri, &[], "").await.status, 200);
    }
    let amf = ca.client(Some(&ca.function(AMF, Some("AMF"))));
    let challenge = amf.json("POST", &format!("https://127.0.0.1:{port}{START}"), request()).await;
    assert!(Run::of(&challenge, &lab).link.starts_with("https://a-auth5g.default.svc"));
}

#[tokio::test]
#[ignore = "needs helm"]
async fn replicas_need_redis_and_each_has_its_own_name() {
    let folder = tempfile::tempdir().unwrap();
    let mut values = json!({ "config": { "peers": { "nrf": "http://nrf" } }, "replicas": 3 });
    let refused = ["template", CHART, "--set", "replicas=3,config.peers.nrf=http://nrf"];
    let (code, output) = finish(tool("HELM").args(refused)).await;
    assert!(code == 1 && output.contains("needs store.redisSecret"), "{output}");

    values["store"] = json!({ "redisSecret": "redis" });
    let objects = render(folder.path(), &values).await;
    let set = &of_kind(&objects, "StatefulSet")["spec"];
    assert!(set.get("volumeClaimTemplates").is_none());
    let variables = &set["template"]["spec"]["containers"][0]["env"];
    let own_root = variables[2]["value"].as_str().unwrap().replace("$(POD)", "a-auth5g-0");
    let variables = [
        (variables[0]["name"].as_str().unwrap(), "redis://redis"),
        (variables[2]["name"].as_str().unwrap(), &own_root),
    ];
    let toml = of_kind(&objects, "ConfigMap")["data"]["auth5g.toml"].as_str().unwrap();
    let (_, shown) = config_command(&["show"], toml, &variables).await;
    assert!(
        shown.contains("replica_root = \"http://a-auth5g-0.a-auth5g-pods.default.svc"),
        "{shown}"
    );
    assert!(shown.contains("store.url = \"redis://redis\""), "{shown}");
}

#[tokio::test]
#[ignore = "belongs to `make test-deploy`"]
async fn the_files_of_the_package_and_of_compose_are_valid() {
    let packaged = fs::read_to_string("deploy/auth5g.toml").unwrap();
    let (code, output) = config_command(&["check", "--strict"], &packaged, &[]).await;
    assert_eq!(code, 0, "{output}");
    let uncommented = regex::Regex::new(r"(?m)^#(\w)").unwrap().replace_all(&packaged, "$1");
    let (_, output) = config_command(&["check"], &uncommented, &[]).await;
    assert!(output.contains("store.key: No such file"), "{output}");

    let compose = fs::read_to_string("deploy/compose.yaml").unwrap();
    let variables = compose.lines().filter_map(|line| line.trim().split_once(": "));
    let variables = Vec::from_iter(variables.filter(|(name, _)| name.starts_with("AUTH5G_")));
    let (code, output) = config_command(&["check"], "", &variables).await;
    assert!(code == 0 && output.contains("AUSF of 208-93 on 0.0.0.0:8000"), "{output}");
    assert!(!output.contains("sets nothing") && !output.contains("no effect"), "{output}");
}
