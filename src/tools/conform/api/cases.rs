//! The table of what any producer has to do.

use http::Method;

use super::draft::Draft;
use super::model::{Api, Operation};
use super::spoil;
use crate::tools::conform::reply::Reply;
use crate::tools::conform::requirement::Level::{Shall, Should};
use crate::tools::conform::requirement::{Level, Requirement};
use crate::tools::conform::stop::Step;

const PROTOCOL: &str = "TS 29.500 5.2.7.2";
const VALUES: &str = "TS 33.117 4.3.6.4; TS 29.500 5.2.7.2";
const LIMITS: &str = "TS 33.117 4.3.6.4; TS 29.501 6.2";

/// This case always runs, since all others compare their answers with its own.
pub(super) const SOUND: Requirement = Requirement {
    id: "api.sound-request",
    level: Shall,
    clause: "TS 29.501 4.6.1.1.1",
    title: "A sound request is answered, and a 201 has a Location",
};

type Spoil = fn(&Api, &Operation) -> Vec<Draft>;

pub(super) enum Test {
    Refused(Refusal),
    /// A request with an unknown member succeeds if the sound one does.
    Ignored,
    /// What has been deleted is not found.
    Deleted,
}

/// Spoilt requests, and what their answers must be.
pub(super) struct Refusal {
    pub(super) spoil: Spoil,
    pub(super) statuses: &'static [u16],
    /// The checks of an answer that has one of the statuses.
    pub(super) then: fn(&Reply<'_>, &Operation) -> Step,
    /// Whether another status is this case's fault, and not another's.
    pub(super) owns_status: bool,
    /// Whether one operation shows enough, because the request is large or means none of them.
    pub(super) once: bool,
}

fn refusal(statuses: &'static [u16], spoil: Spoil) -> Refusal {
    Refusal { spoil, statuses, then: |_, _| Ok(()), owns_status: true, once: false }
}

fn refused(statuses: &'static [u16], spoil: Spoil) -> Test {
    Test::Refused(refusal(statuses, spoil))
}

fn refused_once(statuses: &'static [u16], spoil: Spoil) -> Test {
    Test::Refused(Refusal { once: true, ..refusal(statuses, spoil) })
}

fn case(
    id: &'static str,
    level: Level,
    clause: &'static str,
    title: &'static str,
    test: Test,
) -> (Requirement, Test) {
    (Requirement { id, level, clause, title }, test)
}

/// The cases after [`SOUND`]. Those most likely to bring a target down come last.
#[rustfmt::skip]
pub(super) fn all() -> Vec<(Requirement, Test)> {
    vec![
        case("api.deleted", Shall, PROTOCOL,
            "A resource that has been deleted is 404", Test::Deleted),
        case("api.unknown-member", Shall, PROTOCOL,
            "A member that the API does not have is ignored", Test::Ignored),
        case("api.not-json", Shall, PROTOCOL,
            "A body that is not JSON is 400", refused(&[400], spoil::not_json)),
        case("api.media-type", Shall, PROTOCOL,
            "A body of another media type is 415, for PATCH with Accept-Patch",
            Test::Refused(Refusal { then: accept_patch, ..refusal(&[415], spoil::wrong_media_type) })),
        case("api.wrong-method", Shall, PROTOCOL,
            "A method that the resource lacks is 405 with Allow, or 501",
            Test::Refused(Refusal { then: allow, ..refusal(&[405, 501], spoil::wrong_method) })),
        case("api.unknown-version", Shall, PROTOCOL,
            "A version of the API that is not served is refused",
            refused_once(&[400, 404], spoil::unknown_version)),
        case("api.unknown-resource", Shall, PROTOCOL,
            "A resource that the API lacks is 404", refused_once(&[404], spoil::unknown_resource)),
        case("api.unknown-query", Shall, "TS 29.500 5.2.9",
            "An unknown query parameter on a method that is not safe is 400",
            refused(&[400], spoil::unknown_parameter)),
        case("api.missing-query", Shall, PROTOCOL,
            "A missing mandatory query parameter is 400", refused(&[400], spoil::missing_parameters)),
        case("api.missing-member", Shall, PROTOCOL,
            "A missing mandatory member is 400", refused(&[400], spoil::missing_members)),
        case("api.invalid-params", Shall, PROTOCOL,
            "The error for something missing has a cause, and invalidParams",
            Test::Refused(Refusal {
                then: cause,
                owns_status: false,
                ..refusal(&[400], spoil::something_missing)
            })),
        case("api.wrong-type", Shall, VALUES,
            "A mandatory member of the wrong type is 400", refused(&[400], spoil::wrong_types)),
        case("api.out-of-range", Shall, VALUES,
            "A mandatory value outside its pattern or range is 400",
            refused(&[400], spoil::out_of_range)),
        case("api.optional-member", Should, PROTOCOL,
            "An optional member that breaks its schema is 400",
            refused(&[400], spoil::optional_members)),
        case("api.repeated-name", Shall, "TS 33.117 4.3.6.3; TS 29.501 6.2",
            "A name that is repeated in an object is refused", refused(&[400], spoil::repeated_name)),
        case("api.too-deep", Shall, LIMITS,
            "JSON that is nested deeper than 32 is refused", refused(&[400, 413], spoil::too_deep)),
        case(TOO_LARGE, Shall, LIMITS,
            "A body of more than 16 million octets is refused",
            refused_once(&[400, 413], spoil::too_large)),
    ]
}

/// In this case a target may reset the stream instead of answering, as long as it goes on serving.
pub(super) const TOO_LARGE: &str = "api.too-large";

/// The cases on any API, in the order in which they run.
pub(crate) fn catalogue() -> Vec<Requirement> {
    [SOUND].into_iter().chain(all().into_iter().map(|(case, _)| case)).collect()
}

fn accept_patch(reply: &Reply<'_>, operation: &Operation) -> Step {
    if operation.sound.method == Method::PATCH {
        reply.require_header("accept-patch")?;
    }
    Ok(())
}

fn allow(reply: &Reply<'_>, _: &Operation) -> Step {
    if reply.status == 405 {
        reply.require_header("allow")?;
    }
    Ok(())
}

/// A breach of the schema may also be called INVALID_MSG_FORMAT, which needs no parameter.
fn cause(reply: &Reply<'_>, _: &Operation) -> Step {
    // Some APIs wrap ProblemDetails in an error of their own.
    let within = if reply.get("/error/cause").is_some() { "/error" } else { "" };
    if reply.require_text(&format!("{within}/cause"))?.starts_with("MANDATORY_") {
        reply.require_text(&format!("{within}/invalidParams/0/param"))?;
    }
    Ok(())
}
