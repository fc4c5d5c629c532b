//! Calls any AUSF. Its replies are read as plain JSON, so that a flaw in a part that the UE does not
//! need, such as a media type, does not hide the result. `conform` is the tool that finds those.

use http::StatusCode;
use serde_json::Value;

use super::fault::{Fault, shown};
use super::refusal::{self, Step};
use super::target::Target;
use crate::generated::nausf_ue_authentication::API;
use crate::sbi::{ApiRoot, Body, Client, Context, Incoming, Operation, Outgoing, split_uri};
use crate::tools::say;

/// The names of the link to the next step: the standard's two, OpenAirInterface's and SD-Core's.
const LINK_NAMES: [&str; 4] = ["5g-aka", "eap-session", "5G_AKA", "link"];

pub(super) struct Ausf {
    client: Client,
    root: ApiRoot,
}

impl Ausf {
    pub(super) async fn at(target: &Target) -> Result<Self, Fault> {
        Ok(Self { client: target.client("AMF", &API).await?, root: target.root.clone() })
    }

    /// Sends the first request of an authentication.
    pub(super) async fn start(
        &self,
        step: Step,
        operation: &'static Operation,
        body: &impl Body,
    ) -> Result<Value, Fault> {
        let request = Outgoing::new(operation, &[]).and_then(|request| request.with_body(body));
        let request = request.map_err(|problem| refusal::of_problem(step, problem))?;
        accepted(step, &self.send(step, request, Context::default()).await?)
    }

    /// Sends a later request to the link that the AUSF gave. An AUSF in a container often names an
    /// address that only its own network reaches, so the link's path is tried at the target first.
    pub(super) async fn follow(
        &self,
        link: &str,
        operation: &'static Operation,
        body: &impl Body,
    ) -> Result<Value, Fault> {
        let step = Step::Answer;
        let request = Outgoing::new(operation, &["-"]).and_then(|request| request.with_body(body));
        let request = request.map_err(|problem| refusal::of_problem(step, problem))?;
        let parts = split_uri(link);
        let path = parts.as_ref().map_or(link, |(_, path)| path);
        let at_target = Context::default().at(format!("{}{path}", self.root.origin()));
        let mut reply = self.send(step, request.clone(), at_target).await?;
        if reply.status == StatusCode::NOT_FOUND && self.foreign_root(link).is_some() {
            reply = self.send(step, request, Context::default().at(link)).await?;
        }
        accepted(step, &reply)
    }

    /// Warns of a link that an AMF may be unable to follow.
    pub(super) fn remark_on(&self, link: &str) {
        if let Some(root) = self.foreign_root(link) {
            let root = shown(root.as_str());
            say!("The AUSF's link leads to {root}, which an AMF must be able to reach as well.");
        }
    }

    fn foreign_root(&self, link: &str) -> Option<ApiRoot> {
        split_uri(link).map(|(root, _)| root).filter(|root| root.origin() != self.root.origin())
    }

    async fn send(&self, step: Step, request: Outgoing, at: Context) -> Result<Incoming, Fault> {
        let sent = self.client.transport().send(request, &at).await;
        sent.map_err(|problem| refusal::of_problem(step, problem))
    }
}

fn accepted(step: Step, reply: &Incoming) -> Result<Value, Fault> {
    if !reply.status.is_success() {
        return Err(refusal::of_reply(step, reply));
    }
    Ok(reply.json())
}

/// The link to the next step in a reply, whether it is one object or a list.
pub(super) fn next_link(reply: &Value) -> Option<String> {
    let link = LINK_NAMES.iter().find_map(|name| reply["_links"].get(name))?;
    Some(link.get(0).unwrap_or(link)["href"].as_str()?.to_owned())
}
