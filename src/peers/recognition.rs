//! Which open core we are in, by the operator's word or by how its functions behave.
//!
//! What is only recognised changes nothing that the standards forbid: it chooses among the forms
//! that they allow, and turns our own tokens on. The rest needs `--core`, which the log then names.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Once, OnceLock};

use crate::config::{Core, Settings};
use crate::generated::nnrf_nf_management::REGISTER_NF_INSTANCE;
use crate::sbi::{Incoming, Operation};

/// What the functions of one process have learnt about their core.
pub(crate) struct Recognition {
    named: Option<Core>,
    of_nrf: OnceLock<Core>,
    nrf_wants_tokens: AtomicBool,
    checks_tokens: bool,
    hints: [Once; Core::ALL.len()],
    key_hint: Once,
}

impl Recognition {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            named: settings.peers.core,
            of_nrf: OnceLock::new(),
            nrf_wants_tokens: AtomicBool::new(false),
            checks_tokens: !settings.oauth2.key.is_empty(),
            hints: [const { Once::new() }; Core::ALL.len()],
            key_hint: Once::new(),
        }
    }

    /// The core that `--core` names.
    pub(crate) fn named(&self) -> Option<Core> {
        self.named
    }

    /// The core that is named, or else the one whose NRF we have registered at.
    pub(crate) fn likely(&self) -> Option<Core> {
        self.named.or(self.of_nrf.get().copied())
    }

    pub(super) fn nrf_wants_tokens(&self) -> bool {
        self.nrf_wants_tokens.load(Ordering::Relaxed)
    }

    /// Names the flag of a core that a peer has behaved like, once.
    pub(crate) fn suggest(&self, core: Core, evidence: &str) {
        if self.named == Some(core) {
            return;
        }
        self.hints[core as usize].call_once(|| {
            let flag = format!("--core {}", core.name());
            let works_without =
                core == Core::Open5gs || (core == Core::Free5gc && !self.checks_tokens);
            if works_without {
                tracing::info!("{evidence}; {flag} sets the defaults for that core");
            } else {
                tracing::warn!("{evidence}; that core needs {flag}");
            }
        });
    }

    /// Learns from a peer's reply.
    pub(super) fn observe(&self, operation: &Operation, reply: &Incoming) {
        if *operation == REGISTER_NF_INSTANCE && reply.status.is_success() {
            self.observe_registration(reply);
        }
        if reply.header("server").is_some_and(|server| server.starts_with("Open5GS")) {
            self.suggest(Core::Open5gs, "a peer calls itself Open5GS");
        }
    }

    fn observe_registration(&self, reply: &Incoming) {
        let profile = reply.json();
        if let Some(wants_tokens) = profile["customInfo"]["oauth2"].as_bool() {
            self.of_nrf.get_or_init(|| Core::Free5gc);
            self.nrf_wants_tokens.store(wants_tokens, Ordering::Relaxed);
            self.suggest(Core::Free5gc, "the NRF answers as free5GC's does");
            if wants_tokens && !self.checks_tokens {
                self.key_hint.call_once(|| self.ask_for_key());
            }
        } else if profile.get("NfInstanceId").is_some() {
            // SD-Core's NRF writes the names of its Go fields in this one reply.
            self.of_nrf.get_or_init(|| Core::SdCore);
            self.suggest(Core::SdCore, "the NRF answers as SD-Core's does");
        }
    }

    fn ask_for_key(&self) {
        let flag =
            if self.named == Some(Core::Free5gc) { "" } else { ", and peers.core = \"free5gc\"" };
        tracing::warn!(
            "the NRF has OAuth2 on, but tokens that we are sent go unchecked for want of its key; \
             add [[oauth2.key]] with file = \"cert/nrf.pem\" of your free5GC{flag}"
        );
    }
}
