//! The metrics that the code, the manual, the dashboard and the alerts name are those exported.

use std::collections::BTreeSet;
use std::path::Path;

use regex::Regex;

use super::Served;
use crate::reference::source_under;

fn names(pattern: &str, text: &str) -> BTreeSet<String> {
    Regex::new(pattern).unwrap().captures_iter(text).map(|found| found[1].to_owned()).collect()
}

#[tokio::test]
async fn every_metric_is_there_from_the_start_with_its_help() {
    let served = Served::with("").await;
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let in_code = names(
        r#"(?:counter|gauge|histogram)!\(\s*"(auth5g_\w+)""#,
        &source_under(&root.join("src")),
    );
    let documented =
        names(r"(?m)^\| `(auth5g_\w+)`", &source_under(&root.join("docs/monitoring.md")));
    assert_eq!(in_code, documented);

    // Some series are made by the first turn of a background task.
    let has_all = |page: &String| names(r"# HELP (\w+) \w", page) == in_code;
    let first = served.metrics().await;
    let page =
        crate::support::eventually(&format!("all metrics had help in {first}"), async || {
            Some(served.metrics().await).filter(has_all)
        })
        .await;

    let series = names(r"(?m)^(\w+)", &page);
    let labels = names(r#"[{,](\w+)=""#, &page);
    for file in ["alerts.yaml", "dashboard.json"] {
        let text = source_under(&root.join("deploy/monitoring").join(file));
        let used = names(r"(auth5g_\w+)", &text);
        assert!(used.len() > 5 && used.is_subset(&series), "{:?}", used.difference(&series));
        for list in names(r"by \(([^)]+)\)", &text) {
            for label in list.split(", ").filter(|label| !["job", "instance"].contains(label)) {
                assert!(labels.contains(label), "{file}: {label}");
            }
        }
        for values in names(r#"(?:outcome|result)[=!~]+\\?"([\w|]+)"#, &text) {
            for value in values.split('|') {
                assert!(page.contains(&format!("=\"{value}\"")), "{file}: {value}");
            }
        }
    }
}
