//! The service as an operator installs, configures and watches it.

mod audit;
mod certificates;
mod checking;
mod deploy;
mod key_files;
mod metrics;
mod northbound;
mod outcomes;
mod reloading;
mod traces;

use std::path::{Path, PathBuf};

use auth5g::sbi::ApiRoot;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::*;

/// `auth5g serve` with a configuration file, a log in JSON and an admin port.
struct Served {
    process: Process,
    root: ApiRoot,
    admin: String,
    file: PathBuf,
    _folder: TempDir,
}

impl Served {
    async fn with(toml: &str) -> Self {
        Self::with_flags(toml, &[]).await
    }

    async fn with_flags(toml: &str, more: &[&str]) -> Self {
        let folder = TempDir::new().unwrap();
        let file = folder.path().join("auth5g.toml");
        std::fs::write(&file, toml).unwrap();
        let flags = ["--config", text(&file), "--log-format", "json", "--admin", "127.0.0.1:0"];
        let (mut process, root) = serve(&[&flags, more].concat(), &[]).await;
        let admin = process.says("metrics and health are at ").await;
        Self { process, root, admin, file, _folder: folder }
    }

    /// The lines of the log that have this text.
    fn lines(&self, text: &str) -> Vec<Value> {
        let output = self.process.output();
        let lines = output.lines().filter(|line| line.contains(text));
        lines.filter_map(|line| serde_json::from_str(line).ok()).collect()
    }

    /// Waits for line number `count` of those that have this text.
    async fn logs(&self, count: usize, text: &str) -> Value {
        let what = format!("the log had {text:?} {count} times");
        eventually(&what, async || self.lines(text).get(count - 1).cloned()).await
    }

    async fn metrics(&self) -> String {
        let page = Http::default().send("GET", &format!("{}/metrics", self.admin), &[], "").await;
        String::from_utf8(page.body.into()).unwrap()
    }

    /// The sum of the time series that have all of these texts.
    async fn sum(&self, texts: &[&str]) -> f64 {
        let page = self.metrics().await;
        let series = page.lines().filter(|line| !line.starts_with('#'));
        let wanted = series.filter(|line| texts.iter().all(|text| line.contains(text)));
        wanted.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap()).sum()
    }

    /// Saves the file anew and sends SIGHUP. Returns the line that says how that ended.
    async fn reload(&self, toml: &str) -> Value {
        let ends = || {
            let mut lines = self.lines("reload");
            lines.retain(|line| {
                let message = line["message"].as_str().unwrap_or_default();
                message == "the configuration is reloaded" || message.contains("old settings")
            });
            lines
        };
        let earlier = ends().len();
        std::fs::write(&self.file, toml).unwrap();
        self.process.signal("HUP");
        eventually("it reloaded", async || ends().get(earlier).cloned()).await
    }
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// Runs `auth5g config` on a file with this content, and returns its exit code and output.
async fn config_command(
    arguments: &[&str],
    toml: &str,
    variables: &[(&str, &str)],
) -> (i32, String) {
    let folder = TempDir::new().unwrap();
    let file = folder.path().join("auth5g.toml");
    std::fs::write(&file, toml).unwrap();
    let mut command = auth5g(&["config"]);
    command.args(arguments).arg(&file).envs(variables.iter().copied());
    let (code, output) = finish(&mut command).await;
    (code, output.replace(text(&file), "FILE"))
}
