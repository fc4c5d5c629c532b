//! `[nssaaf]`, with the AAA servers of the slices.

use std::num::NonZeroU8;
use std::path::PathBuf;

use serde::Deserialize;

use crate::config::values::{HostPorts, InstanceId, Socket, Span};
use crate::ids::Slice;
use crate::sbi::Secret;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Nssaaf {
    pub(crate) instance_id: Option<InstanceId>,
    pub(crate) listen: Option<Socket>,
    pub(crate) retransmit: Span,
    pub(crate) tries: NonZeroU8,
    pub(crate) context_lifetime: Span,
    pub(crate) aaa: Vec<Aaa>,
}

impl Default for Nssaaf {
    fn default() -> Self {
        Self {
            instance_id: None,
            listen: None,
            retransmit: Span::seconds(1),
            tries: const { NonZeroU8::new(2).unwrap() },
            context_lifetime: Span::days(30),
            aaa: Vec::new(),
        }
    }
}

impl Nssaaf {
    /// The realms of all the credentials holders.
    pub(crate) fn realms(&self) -> impl Iterator<Item = &String> {
        self.aaa.iter().flat_map(|aaa| &aaa.realms)
    }

    pub(crate) fn has_slices(&self) -> bool {
        self.aaa.iter().any(|aaa| !aaa.slices.is_empty())
    }
}

/// One `[[nssaaf.aaa]]`: the RADIUS server of some slices or realms.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Aaa {
    #[serde(default)]
    pub(crate) slices: Vec<Slice>,
    #[serde(default)]
    pub(crate) realms: Vec<String>,
    #[serde(default)]
    pub(crate) pvs: Vec<String>,
    pub(crate) radius: HostPorts,
    /// After loading, this also holds the content of `secret_file`.
    pub(crate) secret: Option<Secret>,
    pub(crate) secret_file: Option<PathBuf>,
}
