//! The one way in which the end of an authentication is counted and logged.

use crate::ids::Masked;

pub(crate) fn success(nf_type: &'static str, method: &'static str, subscriber: &str) {
    count(nf_type, method, "success");
    tracing::debug!(nf_type, method, subscriber = %Masked(subscriber), "authenticated");
}

pub(crate) fn failure(nf_type: &'static str, method: &'static str, subscriber: &str, reason: &str) {
    count(nf_type, method, "failure");
    tracing::warn!(
        target: "auth5g::security",
        event = "authentication_failed", nf_type, method, subscriber = %Masked(subscriber), reason,
    );
}

fn count(nf_type: &'static str, method: &'static str, result: &'static str) {
    let labels = [("nf_type", nf_type), ("method", method), ("result", result)];
    metrics::counter!("auth5g_authentications_total", &labels).increment(1);
}
