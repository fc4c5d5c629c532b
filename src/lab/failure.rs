//! The ways in which a subscriber can be marked to fail.

use std::str::FromStr;

use http::StatusCode;

use crate::sbi::Cause;

/// A way for the UDM to fail. As text it is a cause, a status, `SILENCE` or `MALFORMED`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// An error with this cause.
    Cause(Cause),
    /// An error with no cause.
    Status(StatusCode),
    /// No answer.
    Silence,
    /// A vector that breaks its schema.
    Malformed,
}

impl FromStr for Failure {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let name = text.to_uppercase().replace([' ', '-'], "_");
        match name.as_str() {
            "SILENCE" => return Ok(Self::Silence),
            "MALFORMED" => return Ok(Self::Malformed),
            _ => {}
        }
        if let Some(cause) = Cause::named(&name) {
            return Ok(Self::Cause(cause));
        }
        match text.parse::<StatusCode>() {
            Ok(status) if status.is_client_error() || status.is_server_error() => {
                Ok(Self::Status(status))
            }
            _ => {
                Err("must be a cause such as USER_NOT_FOUND, a status from 400 to 599, SILENCE or \
                      MALFORMED")
            }
        }
    }
}
