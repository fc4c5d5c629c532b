//! Which lines are logged: the level of the configuration, unless `RUST_LOG` says otherwise.

use tracing_subscriber::EnvFilter;
use tracing_subscriber::filter::Directive;

use crate::config::LogLevel;

/// At their finest levels these crates print what passes through them, tokens included.
const NEVER: &str = "h2=off,hyper=off,hyper_util=off";

pub(super) struct Choice {
    directives: Vec<String>,
    /// The parts of `RUST_LOG` that were left out.
    pub(super) unusable: Vec<String>,
}

impl Choice {
    pub(super) fn new(level: LogLevel, rust_log: &str) -> Self {
        let mut choice = Self { directives: Vec::new(), unusable: Vec::new() };
        for text in rust_log.split(',').map(str::trim).filter(|text| !text.is_empty()) {
            match directive(text) {
                Some(directive) => choice.directives.push(directive),
                None => choice.unusable.push(text.to_owned()),
            }
        }
        // Directives about other crates alone would leave us without any log.
        if !choice.directives.iter().any(|it| !it.contains('=') || it.starts_with("auth5g")) {
            choice.directives.insert(0, level.name().to_owned());
        }
        choice
    }

    pub(super) fn filter(&self) -> EnvFilter {
        EnvFilter::new(format!("{},{NEVER}", self.directives.join(",")))
    }
}

/// A word that is no level would be read as the name of a crate, and switch all else off.
fn directive(text: &str) -> Option<String> {
    let (target, level) = text.rsplit_once('=').unwrap_or(("", text));
    let mended = match level.parse::<LogLevel>() {
        Ok(level) if target.is_empty() => level.name().to_owned(),
        Ok(level) => format!("{target}={}", level.name()),
        Err(_) if target.is_empty() && text.parse::<u8>().is_err() => {
            (text.starts_with("auth5g") || text.contains("::")).then(|| format!("{text}=trace"))?
        }
        Err(_) => text.to_owned(),
    };
    mended.parse::<Directive>().is_ok().then_some(mended)
}

#[cfg(test)]
mod tests {
    use super::{Choice, LogLevel};

    #[test]
    fn rust_log_cannot_switch_the_log_off_by_mistake() {
        for (rust_log, directives, unusable) in [
            ("", "error", ""),
            ("warning", "warn", ""),
            ("INFO, auth5g::sbi=Warning", "info,auth5g::sbi=warn", ""),
            ("auth5g::security", "auth5g::security=trace", ""),
            ("redis=debug", "error,redis=debug", ""),
            ("verbose,auth5g=loud", "error", "verbose,auth5g=loud"),
            ("off", "off", ""),
        ] {
            let choice = Choice::new(LogLevel::Error, rust_log);
            assert_eq!(choice.directives.join(","), directives);
            assert_eq!(choice.unusable.join(","), unusable);
        }
    }
}
