//! Takes RAR and ASR from the Diameter servers (TS 29.561 17.2.2, 17.2.3).

use std::sync::Arc;

use super::demands::{Demands, count};
use super::diameter::DiameterRelay;
use super::records::Demand;
use super::records::Owner;
use crate::audit::{self, Line};
use crate::diameter::dictionary::{VENDOR_3GPP, application, avp, command, result};
use crate::diameter::{Avp, AvpCode, Avps, Message};
use crate::peers::DiameterPeer;
use crate::sbi::Problem;

#[derive(Clone)]
pub(super) struct ServerRequests {
    pub(super) relay: Arc<DiameterRelay>,
    pub(super) demands: Arc<Demands>,
    /// The peer whose connection the requests come down.
    pub(super) peer: Arc<DiameterPeer>,
}

/// A Result-Code other than success, with the AVP that is to blame.
struct Refusal(u32, Option<Avp>);

impl From<Problem> for Refusal {
    fn from(problem: Problem) -> Self {
        tracing::error!(%problem, "a notification could not be stored");
        Self(result::UNABLE_TO_COMPLY, None)
    }
}

impl ServerRequests {
    pub(super) async fn answer(self, request: Message) -> Option<Message> {
        let identity = &self.relay.identity;
        let Err(Refusal(code, blamed)) = self.act(&request).await else {
            count("accepted");
            return Some(identity.answer(&request, result::SUCCESS, |avps| avps));
        };
        count("refused");
        tracing::warn!(target: "auth5g::security", event = "diameter_refused", peer = self.peer.name, code);
        Some(identity.answer(&request, code, |avps| match blamed {
            Some(blamed) => avps.with(avp::FAILED_AVP, Avps::default().with_avp(blamed).encode()),
            None => avps,
        }))
    }

    async fn act(&self, request: &Message) -> Result<(), Refusal> {
        let demand = demand_in(request)?;
        let id = required(request, avp::SESSION_ID)?;
        let sender = required(request, avp::ORIGIN_HOST)?;
        let generation = self.demands.admissions.clock().next();
        let Some((Owner { gpsi, slice }, session, admission)) =
            self.demands.sessions.find(id).await?
        else {
            return Err(Refusal(result::UNKNOWN_SESSION_ID, None));
        };
        if !self.relay.heeds(&self.peer, sender, slice, &session) {
            audit::record(|| {
                Line::access_refused("diameter", &"the sender is not a server of this session")
                    .text("peer", sender)
                    .text("subscriber", gpsi.as_str())
            });
            return Err(Refusal(result::AUTHORIZATION_REJECTED, None));
        }
        let is_taken = self.demands.notify(demand, &gpsi, slice, generation, admission).await?;
        // A revocation has ended the session, whatever the AMF says.
        if is_taken || demand == Demand::Revocation {
            Ok(())
        } else {
            Err(Refusal(result::UNABLE_TO_COMPLY, None))
        }
    }
}

fn demand_in(request: &Message) -> Result<Demand, Refusal> {
    if ![application::BASE, application::NASREQ, application::EAP].contains(&request.application) {
        return Err(Refusal(result::APPLICATION_UNSUPPORTED, None));
    }
    let demand = match request.command {
        command::RE_AUTH => Demand::Reauthentication,
        command::ABORT_SESSION => Demand::Revocation,
        _ => return Err(Refusal(result::COMMAND_UNSUPPORTED, None)),
    };
    let is_foreign = |avp: &&Avp| avp.is_mandatory && ![0, VENDOR_3GPP].contains(&avp.code.vendor);
    match request.avps.iter().find(is_foreign) {
        Some(foreign) => Err(Refusal(result::AVP_UNSUPPORTED, Some(foreign.clone()))),
        None => Ok(demand),
    }
}

/// The answer names a missing AVP by an empty one of its kind.
fn required(request: &Message, code: AvpCode) -> Result<&str, Refusal> {
    request.avps.text(code).ok_or_else(|| {
        Refusal(
            result::MISSING_AVP,
            Some(Avp { code, is_mandatory: true, value: Vec::new().into() }),
        )
    })
}
