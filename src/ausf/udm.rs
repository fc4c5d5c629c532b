//! What the AUSF asks of the UDM (TS 29.503 5.4), and what the AMF is told when that fails.
//!
//! The AMF gets only causes of TS 29.509 table 6.1.7.3-1, as it maps those to what it tells the UE.
//! The one exception is the 502 that TS 29.500 6.4.2.1 demands for a UDM that is overloaded. A 404
//! becomes "5GS services not allowed", so it is given only for a subscriber that does not exist.

use std::sync::Arc;

use http::StatusCode;

use crate::generated::nudm_ueau::{
    AuthEvent, AuthType, AuthenticationInfoRequest, AuthenticationInfoResult, AuthenticationVector,
    GetRgAuthDataQuery, ProSeAuthenticationInfoRequest, RgAuthCtx, Ueau,
};
use crate::ids::{Supi, SupiOrSuci};
use crate::peers::Failure;
use crate::sbi::{Cause, Context, Created, Need, Origin, Problem, Receipt, split_uri};

/// What is read of a vector's reply. The last is used only for a UE that is onboarding.
const VECTOR: &[Need] = &[
    Need::checked("authType"),
    Need::checked("supi"),
    Need::checked("authenticationVector").unless("authType", "EAP_TLS"),
    Need::checked("authAaa").when("authType", "EAP_TLS"),
    Need::if_valid("authAaa").unless("authType", "EAP_TLS"),
    Need::checked("mskInd").unless("authType", "5G_AKA"),
    Need::checked("akmaInd"),
    Need::checked("routingId").when("akmaInd", "true"),
    Need::checked("pvsInfo"),
];

const PROSE_VECTOR: &[Need] = &[
    Need::checked("authType"),
    Need::checked("supi"),
    Need::checked("proseAuthenticationVectors"),
];

const GATEWAY: &[Need] = &[Need::checked("authInd"), Need::checked("supi").when("authInd", "true")];

/// The UDM's causes that mean the same to the AMF.
const VERDICTS: [Cause; 9] = [
    Cause::AuthenticationRejected,
    Cause::AvGenerationProblem,
    Cause::InvalidHnPublicKeyIdentifier,
    Cause::InvalidSchemeOutput,
    Cause::NetworkFailure,
    Cause::ServingNetworkNotAuthorized,
    Cause::UnsupportedProtectionScheme,
    Cause::UpstreamServerError,
    Cause::UserNotFound,
];

#[derive(Clone)]
pub(super) struct Udm {
    pub(super) ueau: Arc<dyn Ueau>,
    /// A vendor's source may use our context for calls of its own, so it is not told what we read.
    pub(super) is_vendors: bool,
}

impl Udm {
    fn reading(&self, needs: &'static [Need], context: Context) -> Context {
        if self.is_vendors { context } else { context.needing(needs) }
    }

    /// Asks for the method and its vector. The receipt names the UDM that answered.
    pub(super) async fn vector(
        &self,
        supi_or_suci: &str,
        request: AuthenticationInfoRequest,
        is_onboarding: bool,
        context: Context,
    ) -> Result<(AuthenticationInfoResult, Receipt), Problem> {
        let receipt = Receipt::default();
        let needs = if is_onboarding { VECTOR } else { &VECTOR[..VECTOR.len() - 1] };
        let context = self.reading(needs, context).with_receipt(&receipt);
        match self.ueau.generate_auth_data(supi_or_suci, request, &context).await {
            Ok(result) => Ok((result, receipt)),
            Err(problem) => Err(no_vector(problem)),
        }
    }

    /// Asks for the vector of a remote UE (TS 29.503 5.4.2.6), and returns it with the SUPI.
    pub(super) async fn prose_vector(
        &self,
        supi_or_suci: &str,
        request: ProSeAuthenticationInfoRequest,
        context: Context,
    ) -> Result<(Option<AuthenticationVector>, Option<String>, Receipt), Problem> {
        let receipt = Receipt::default();
        let context = self.reading(PROSE_VECTOR, context).with_receipt(&receipt);
        let result = self.ueau.generate_prose_av(supi_or_suci, request, &context).await;
        let result = result.map_err(no_vector)?;
        if result.auth_type != AuthType::EapAkaPrime {
            return Err(unusable(&receipt, "it chose another method than EAP-AKA' for ProSe"));
        }
        let first = result.prose_authentication_vectors.into_iter().flatten().next();
        Ok((first.map(AuthenticationVector::AvEapAkaPrime), result.supi, receipt))
    }

    /// Asks whether a fixed gateway needs authentication.
    pub(super) async fn gateway(
        &self,
        suci: &str,
        is_authenticated: bool,
        context: Context,
    ) -> Result<(RgAuthCtx, Receipt), Problem> {
        let receipt = Receipt::default();
        let context = self.reading(GATEWAY, context).with_receipt(&receipt);
        let query = GetRgAuthDataQuery::new(is_authenticated);
        let decision = self.ueau.get_rg_auth_data(suci, query, &context).await;
        Ok((decision.map_err(no_vector)?, receipt))
    }

    /// Reports a result, and returns the URI of the event if the UDM gives one (TS 29.503 5.4.2.3.2).
    pub(super) async fn report(
        &self,
        supi: &Supi,
        event: AuthEvent,
        context: &Context,
    ) -> Result<Option<String>, Problem> {
        Ok(self.record(supi, event, context).await?.0)
    }

    /// Like [`Self::report`], but it also returns the reset ids that the UDM has given the result.
    pub(super) async fn record(
        &self,
        supi: &Supi,
        event: AuthEvent,
        context: &Context,
    ) -> Result<(Option<String>, Vec<String>), Problem> {
        match self.ueau.confirm_auth(supi.as_str(), event, context).await {
            Ok(Created { location, body }) => {
                Ok((Some(location), body.reset_ids.unwrap_or_default()))
            }
            Err(problem) => match problem.reply() {
                // The UDM has been told, which is what counts. free5GC's answers `{}`.
                Some(reply) if reply.status.is_success() => Ok((reply.location(), Vec::new())),
                _ => Err(not_recorded(problem)),
            },
        }
    }

    /// Withdraws a result (TS 29.503 5.4.2.3.3). This may be days later, so if the instance that
    /// took it is gone, another is asked.
    pub(super) async fn withdraw(
        &self,
        supi: &Supi,
        uri: &str,
        event: AuthEvent,
        context: &Context,
    ) -> Result<(), Problem> {
        let supi = supi.as_str();
        let id = percent_encoding::percent_decode_str(uri.rsplit('/').next().unwrap_or_default())
            .decode_utf8_lossy();
        let mut result = Err(Problem::unreachable("the event has no absolute URI"));
        if split_uri(uri).is_some() {
            result =
                self.ueau.delete_auth(supi, &id, event.clone(), &context.onward().at(uri)).await;
        }
        if result.as_ref().is_err_and(is_gone) {
            result = self.ueau.delete_auth(supi, &id, event, context).await;
        }
        match result {
            Err(problem) if problem.status() == StatusCode::NOT_FOUND => Ok(()),
            other => other.map_err(not_recorded),
        }
    }
}

/// 502 and 504 are how an SCP reports a dead target.
fn is_gone(problem: &Problem) -> bool {
    match problem.origin() {
        Origin::Peer => matches!(problem.status().as_u16(), 502 | 504),
        origin => origin == Origin::Unreachable,
    }
}

/// The SUPI of the UE that we asked about. The UDM opens a SUCI, but must not change a SUPI.
pub(super) fn resolve_supi(
    asked: &SupiOrSuci,
    answered: Option<String>,
    receipt: &Receipt,
) -> Result<Supi, Problem> {
    let answered = answered.unwrap_or_else(|| asked.as_str().to_owned());
    let Ok(SupiOrSuci::Supi(supi)) = SupiOrSuci::parse(answered) else {
        return Err(unusable(receipt, "it gave no usable SUPI"));
    };
    match asked {
        SupiOrSuci::Supi(asked) if !asked.is_same_as(&supi) => {
            Err(unusable(receipt, "it answered for another SUPI"))
        }
        _ => Ok(supi),
    }
}

/// The answer to the AMF when a reply keeps to its schema but cannot be used.
pub(super) fn unusable(receipt: &Receipt, fault: &str) -> Problem {
    no_vector(receipt.blame(fault))
}

/// What the AMF is told when the UDM gives no usable vector.
fn no_vector(problem: Problem) -> Problem {
    translate(problem, |problem| {
        if problem.origin() == Origin::MalformedReply {
            return Cause::AvGenerationProblem.because("the UDM's reply cannot be used");
        }
        let said = problem.reply().map(|reply| reply.json()).unwrap_or_default();
        let text = |name| said[name].as_str().unwrap_or_default();
        let is_unexplained = problem.cause().is_none();
        match problem.status().as_u16() {
            // Open5GS gives no cause, but names the record that its UDR lacks.
            404 if problem.is(Cause::DataNotFound)
                || (is_unexplained && text("instance").starts_with("/subscription-data/")) =>
            {
                Cause::UserNotFound.because("the home network does not know this subscriber")
            }
            // For a SUCI that it cannot open, Open5GS names that instead.
            404 if is_unexplained
                && text("instance").trim_start_matches('/').starts_with("suci-") =>
            {
                Cause::InvalidSchemeOutput.because("the home network cannot open this SUCI")
            }
            401 if text("title").contains("MAC") => {
                Cause::AuthenticationRejected.because("the home network finds MAC-S wrong")
            }
            403 => {
                Cause::AuthenticationRejected.because("the home network refuses this subscriber")
            }
            400 | 500 => Cause::AvGenerationProblem.because("the UDM could not make a vector"),
            502 | 504 => {
                Cause::UpstreamServerError.because("the UDM got no answer from its own peer")
            }
            _ => Cause::NetworkFailure.because("the request did not get through to a UDM"),
        }
    })
}

/// What the AMF is told when the UDM does not take a result, or its removal.
fn not_recorded(problem: Problem) -> Problem {
    translate(problem, |_| Cause::NetworkFailure.because("the UDM did not record the result"))
}

/// `otherwise` translates a malformed reply, and a refusal whose cause is not one of ours.
fn translate(problem: Problem, otherwise: impl FnOnce(&Problem) -> Problem) -> Problem {
    let verdict =
        VERDICTS.into_iter().find(|it| problem.is(*it) && problem.status() == it.status());
    let translated = match (Failure::of(&problem), verdict) {
        (Failure::Local, _) => return problem,
        (Failure::NotDelivered, _) => {
            Cause::NetworkFailure.because("the request did not get through to a UDM")
        }
        (Failure::TimedOut, _) => {
            Cause::UpstreamServerError.because("the UDM did not answer in time")
        }
        (Failure::Overloaded, _) => Cause::InboundServerError.because("the UDM is overloaded"),
        (Failure::Refused, Some(verdict)) => verdict.into(),
        (Failure::Refused | Failure::MalformedReply, _) => otherwise(&problem),
    };
    translated.with_note(problem.note())
}
