//! How a vendor's function calls the rest of the core.

use crate::sbi::{Api, ApiRoot, Client};

/// Makes the clients with which one function calls others. Wrap each in the `Client` or the
/// `CallbackClient` of the API's module.
#[derive(Clone)]
pub struct Peers(pub(super) crate::peers::Peers);

impl Peers {
    /// A client for an API of the core. It calls `root`, or else an instance that the NRF or the
    /// SCP finds, and it fetches access tokens and fails over.
    pub fn client(&self, api: &'static Api, root: Option<&ApiRoot>) -> Client {
        self.0.client(api, root)
    }

    /// A client for the callbacks of an API. Each goes where
    /// [`Context::at`](crate::sbi::Context::at) says.
    pub fn notifier(&self, callbacks: &'static Api) -> Client {
        self.0.notifier(callbacks)
    }
}
