//! The AMF, and the first request of each of its procedures.

use super::primary::{Authenticated, Seaf};
use super::{slice, uav};
use crate::config::{Core, Home};
use crate::generated::common_data::Snssai;
use crate::generated::nausf_ue_authentication::AuthenticationInfo;
use crate::generated::nnef_authentication::{NOTIFY_UAV, UavAuthInfo, UavAuthResponse};
use crate::generated::nnssaaf_nssaa::{NOTIFY_REAUTHENTICATION, NOTIFY_REVOCATION, SliceAuthInfo};
use crate::lab::error::Error;
use crate::lab::names::{AMF_INSTANCE_ID, USS_ADDRESS};
use crate::lab::ue::Ue;
use crate::sbi::{ApiRoot, Client, Nullable, Operation};

/// A simulated AMF.
#[derive(Clone)]
#[non_exhaustive]
pub struct Amf {
    /// The client through which it calls the functions.
    pub client: Client,
    /// The name of its network, which by default is 001-01.
    pub serving_network_name: String,
    /// Its NF instance id.
    pub instance_id: String,
    /// The root of its callbacks, such as [`Lab::root`](crate::lab::Lab::root).
    pub callbacks: Option<ApiRoot>,
    /// The open core whose AMF it behaves as.
    pub(crate) core: Option<Core>,
}

impl Amf {
    /// An AMF that calls the functions through this client.
    pub fn new(client: Client) -> Self {
        Self {
            client,
            serving_network_name: Home::default().first().serving_network_name(),
            instance_id: AMF_INSTANCE_ID.into(),
            callbacks: None,
            core: None,
        }
    }

    /// Runs a primary authentication, by whichever method the home network chooses.
    pub async fn authenticate(&self, ue: &mut Ue) -> Result<Authenticated, Error> {
        self.authenticate_with(ue, |_| {}).await
    }

    /// Runs a primary authentication whose first request `adjust` has changed, for instance by
    /// setting `n5gc_ind` or `nswo_ind`.
    pub async fn authenticate_with(
        &self,
        ue: &mut Ue,
        adjust: impl FnOnce(&mut AuthenticationInfo),
    ) -> Result<Authenticated, Error> {
        let mut request =
            AuthenticationInfo::new(self.serving_network_name.clone(), self.identity(ue)?);
        adjust(&mut request);
        Seaf::new(self.client.clone(), self.core, &request).authenticate(ue, request).await
    }

    /// Runs a slice authentication by EAP-MD5. With `ask`, the first request has no identity, and
    /// the NSSAAF has to ask for it.
    pub async fn authenticate_slice(
        &self,
        gpsi: &str,
        snssai: Snssai,
        (user, password): (&str, &str),
        ask: bool,
    ) -> Result<(), Error> {
        let identity = if ask { Nullable::Null } else { slice::identity_response(user) };
        let request = SliceAuthInfo {
            amf_instance_id: Some(self.instance_id.clone()),
            reauth_notif_uri: self.callback(&NOTIFY_REAUTHENTICATION),
            revoc_notif_uri: self.callback(&NOTIFY_REVOCATION),
            ..SliceAuthInfo::new(identity, gpsi.to_owned(), snssai)
        };
        slice::authenticate(self.client.clone(), request, user, password).await
    }

    /// Runs a UAV authentication with the lab's USS, in two rounds. `adjust` changes each request.
    pub async fn authenticate_uav(
        &self,
        gpsi: &str,
        uav_id: &str,
        adjust: impl Fn(&mut UavAuthInfo),
    ) -> Result<UavAuthResponse, Error> {
        let request = UavAuthInfo {
            auth_notification_uri: self.callback(&NOTIFY_UAV),
            auth_server_address: Some(USS_ADDRESS.into()),
            ..UavAuthInfo::new(gpsi.to_owned(), "AMF".into(), uav_id.to_owned())
        };
        uav::authenticate(self.client.clone(), request, adjust).await
    }

    /// The identity that the AUSF is sent: a SUCI, or from OpenAirInterface's AMF the bare IMSI.
    fn identity(&self, ue: &Ue) -> Result<String, Error> {
        match ue.subscriber.supi.strip_prefix("imsi-") {
            Some(imsi) if self.core == Some(Core::Oai) => Ok(imsi.to_owned()),
            _ => ue.suci(),
        }
    }

    /// The URI at which this AMF takes a notification, if it takes any.
    fn callback(&self, operation: &Operation) -> Option<String> {
        Some(format!("{}{}", self.callbacks.as_ref()?, operation.path(&[])))
    }
}
