//! What an AAA server speaks for.

use crate::config::{self, same_host};
use crate::ids::Slice;

pub(crate) struct Coverage {
    pub(crate) slices: Vec<Slice>,
    realms: Vec<String>,
}

impl Coverage {
    pub(crate) fn of(aaa: &config::Aaa) -> Self {
        Self { slices: aaa.slices.clone(), realms: aaa.realms.clone() }
    }

    pub(crate) fn has_realm(&self, realm: &str) -> bool {
        self.realms.iter().any(|own| same_host(own, realm))
    }
}
