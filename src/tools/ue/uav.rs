//! A UAV, and the AMF or SMF that has it authenticated by its USS (TS 33.256 5.2.1).

use std::net::IpAddr;

use super::fault::{Fault, shown};
use super::notifications::{Callbacks, show_payloads};
use super::refusal::{self, Step};
use super::target::Target;
use crate::generated::common_data::{self, ExtSnssai, RefToBinaryData};
use crate::generated::nnef_authentication::{
    self as nnef, AuthContainer, AuthResult, NOTIFY_UAV, UavAuthInfo, UavAuthResponse,
    UavAuthentication,
};
use crate::ids::Slice;
use crate::lab::{self, Uss};
use crate::sbi::{ByteArray, Context, Part, Related};
use crate::tools::say;

const MAX_ROUNDS: usize = 50;

/// The id of the part that has the UAV's payload.
const CONTENT_ID: &str = "uav";

/// The values of `authMsgType`.
const UUAA: u8 = 1;
const C2_AUTHORISATION: u8 = 2;

pub(crate) struct Uav {
    pub(crate) gpsi: String,
    /// The CAA-level UAV ID.
    pub(crate) id: String,
    pub(crate) uss: Option<String>,
    /// What it sends in each round. Beyond these it speaks as the lab's USS expects.
    pub(crate) payloads: Vec<Vec<u8>>,
    /// With a PDU session it is the SMF that asks, and otherwise the AMF.
    pub(crate) session: Option<Session>,
}

pub(crate) struct Session {
    pub(crate) dnn: String,
    pub(crate) slice: Slice,
    pub(crate) address: Option<IpAddr>,
    /// Whether the UAV asks to be authorised for command and control.
    pub(crate) is_c2: bool,
}

impl Uav {
    pub(crate) async fn run(&self, target: &Target, callbacks: &Callbacks) -> Result<(), Fault> {
        let nef = nnef::Client(target.client(self.nf_type(), &nnef::API).await?);
        let mut answer = Uss::HELLO.to_vec();
        for round in 0..MAX_ROUNDS {
            let request = self.request(callbacks, self.payloads.get(round).unwrap_or(&answer));
            let reply = nef.authenticate_uav(request, &Context::default()).await;
            let reply = reply.map_err(|problem| refusal::of_problem(Step::Uav, problem))?;
            show_payloads(&reply.parts);
            if reply.json.auth_result.is_some() {
                return self.conclude(&reply.json);
            }
            answer = Uss::answer(reply.parts.first().map_or(&[], |part| &part.octets));
        }
        Err(lab::Error::Protocol("the USS never gives a result").into())
    }

    /// A UAV can be authenticated and yet be refused C2, which only its containers show.
    fn conclude(&self, reply: &UavAuthResponse) -> Result<(), Fault> {
        let inner = reply.auth_container.iter().flatten().map(|container| &container.auth_result);
        let mut results = inner.chain([&reply.auth_result]).flatten();
        if results.any(|result| *result != AuthResult::AuthSuccess) {
            return Err(Fault::UavRefused);
        }
        let id = shown(reply.service_level_id.as_deref().unwrap_or(&self.id));
        say!("{} was authenticated as the UAV {id}, through its {}.", self.gpsi, self.nf_type());
        Ok(())
    }

    fn nf_type(&self) -> &'static str {
        if self.session.is_some() { "SMF" } else { "AMF" }
    }

    fn request(&self, callbacks: &Callbacks, payload: &[u8]) -> Related<UavAuthInfo> {
        let session = self.session.as_ref();
        let kind = if session.is_some_and(|it| it.is_c2) { C2_AUTHORISATION } else { UUAA };
        let container = AuthContainer {
            auth_msg_type: Some(ByteArray(vec![kind])),
            auth_msg_payload: Some(RefToBinaryData::new(CONTENT_ID.into())),
            ..AuthContainer::default()
        };
        let json = UavAuthInfo {
            auth_notification_uri: Some(format!("{}{}", callbacks.root, NOTIFY_UAV.path(&[]))),
            auth_server_address: self.uss.clone(),
            auth_container: Some(vec![container]),
            dnn: session.map(|it| it.dnn.clone()),
            s_nssai: session.map(|Session { slice, .. }| ExtSnssai {
                sd: slice.sd.map(hex::encode),
                ..ExtSnssai::new(slice.sst)
            }),
            ip_addr: session.and_then(|it| it.address).map(ip_addr),
            ..UavAuthInfo::new(self.gpsi.clone(), self.nf_type().into(), self.id.clone())
        };
        let part = Part {
            id: CONTENT_ID.into(),
            media: "application/octet-stream".into(),
            octets: payload.to_vec().into(),
        };
        Related { json, parts: vec![part] }
    }
}

fn ip_addr(address: IpAddr) -> common_data::IpAddr {
    common_data::IpAddr {
        ipv4_addr: address.is_ipv4().then(|| address.to_string()),
        ipv6_addr: address.is_ipv6().then(|| address.to_string()),
        ..Default::default()
    }
}
