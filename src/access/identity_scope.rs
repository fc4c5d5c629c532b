//! The scopes that let a consumer of AKMA keys be told whose key it gets (TS 29.535 5.1.9).

use super::challenge;
use crate::generated::{naanf_akma, nnef_akma};
use crate::sbi::{Api, Consumer, Context, Problem};

const SUPI_ACCESS: &str = "naanf-akma:applicationkeyget:supi-access";
const GPSI_ACCESS: &str = "nnef-akma:gpsi-access";

/// Whether the function that serves an API reads the scope of a token. Only then is it copied.
pub(super) fn is_read_by(api: &Api) -> bool {
    api.name == naanf_akma::API.name || api.name == nnef_akma::API.name
}

/// Whether the AAnF may tell the SUPI. Unless the scope `is_required`, a token that has none of the
/// finer scopes has them all. If it is, the consumer is told to come back with it.
pub(crate) fn may_learn_supi(context: &Context, is_required: bool) -> Result<bool, Problem> {
    let Some(scope) = &context.consumer.scope else { return Ok(true) };
    if has(scope, SUPI_ACCESS) {
        return Ok(true);
    }
    if is_required {
        let needed = format!("naanf-akma naanf-akma:applicationkeyget {SUPI_ACCESS}");
        return Err(challenge::narrow_scope(&naanf_akma::API, context, &needed));
    }
    Ok(!scope.split(' ').any(|name| name.starts_with("naanf-akma:")))
}

/// Whether the NEF may tell the GPSI.
pub(crate) fn may_learn_gpsi(consumer: &Consumer, is_required: bool) -> bool {
    !is_required || consumer.scope.as_ref().is_none_or(|scope| has(scope, GPSI_ACCESS))
}

fn has(scope: &str, wanted: &str) -> bool {
    scope.split(' ').any(|name| name == wanted)
}
