//! The help text of every metric, and the time series that belong to no one part.
//!
//! A part whose series have labels of its own makes them when it is built, so that each exists, at
//! zero, before its first event. A rate could not show that event otherwise.

use metrics::{counter, describe_counter, describe_gauge, describe_histogram, gauge};

const COUNTERS: &[(&str, &str)] = &[
    ("auth5g_outcomes_total", "Authentications and AKMA key requests, by how each has ended."),
    ("auth5g_authentications_total", "Authentications that have ended in a success or a failure."),
    ("auth5g_requests_total", "Answers that have been sent."),
    ("auth5g_peer_requests_total", "Calls to peers, by the status or the lack of an answer."),
    ("auth5g_tls_refusals_total", "TLS handshakes with clients that have failed."),
    ("auth5g_store_errors_total", "Steps of the store that have failed."),
    ("auth5g_deliveries_total", "Attempts to deliver a notification or an AKMA key."),
    ("auth5g_dynamic_authorisations_total", "Demands of AAA servers to revoke or re-authenticate."),
    ("auth5g_restorations_total", "Results that a UDM has been told again, after it lost them."),
    ("auth5g_log_lines_lost_total", "Lines that the reader of the log did not take."),
    ("auth5g_log_lines_suppressed_total", "Lines that were left out, as their like came too fast."),
    ("auth5g_audit_lines_lost_total", "Lines of the audit trail that did not reach its file."),
    ("auth5g_spans_total", "Spans that have been exported or lost."),
    ("auth5g_reloads_total", "Reloads of the configuration."),
];

const GAUGES: &[(&str, &str)] = &[
    ("auth5g_build_info", "Is 1, and has the version as a label."),
    ("auth5g_certificate_expiry_timestamp_seconds", "When each certificate in use expires."),
    ("auth5g_connections", "Open connections, including those to the admin port."),
    ("auth5g_overload_reduction_percent", "The share of requests that consumers are to hold back."),
    ("auth5g_nrf_registered", "Is 1 while the function is registered at the NRF."),
    ("auth5g_store_up", "Is 1 while the store answers."),
    ("auth5g_deliveries_pending", "Contexts that have something still to be delivered."),
    ("auth5g_reload_failed", "Is 1 if the last reload was refused."),
];

const HISTOGRAMS: &[(&str, &str)] = &[
    ("auth5g_request_seconds", "The time from a request to its answer."),
    ("auth5g_peer_seconds", "The time that calls to peers take."),
    ("auth5g_store_seconds", "The time that steps of the store take."),
];

pub(super) fn announce() {
    for &(name, help) in COUNTERS {
        describe_counter!(name, help);
    }
    for &(name, help) in GAUGES {
        describe_gauge!(name, help);
    }
    for &(name, help) in HISTOGRAMS {
        describe_histogram!(name, help);
    }

    gauge!("auth5g_build_info", "version" => env!("CARGO_PKG_VERSION")).set(1);
    for name in ["auth5g_connections", "auth5g_overload_reduction_percent", "auth5g_reload_failed"]
    {
        gauge!(name).increment(0);
    }
    for name in [
        "auth5g_tls_refusals_total",
        "auth5g_log_lines_lost_total",
        "auth5g_log_lines_suppressed_total",
        "auth5g_audit_lines_lost_total",
    ] {
        counter!(name).increment(0);
    }
    for (name, result) in [
        ("auth5g_restorations_total", "reported"),
        ("auth5g_restorations_total", "failed"),
        ("auth5g_spans_total", "exported"),
        ("auth5g_spans_total", "lost"),
        ("auth5g_reloads_total", "applied"),
        ("auth5g_reloads_total", "refused"),
    ] {
        counter!(name, "result" => result).increment(0);
    }
}
