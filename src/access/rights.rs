//! The NF types that the standard has call each operation, which `codegen/apis.toml` lists.

use http::StatusCode;

use crate::sbi::{Operation, Problem};

/// Whether an NF of this type speaks for others, so that its type says nothing of the consumer's.
pub(super) fn is_proxy(nf_type: &str) -> bool {
    matches!(nf_type, "SCP" | "SEPP")
}

/// The type in which a consumer that has `nf_types` calls the operation. It is `None` if the
/// consumer's types are not known, and an error if none of them may call.
pub(super) fn acting_type(
    operation: &Operation,
    nf_types: &[String],
) -> Result<Option<String>, Problem> {
    if nf_types.is_empty() || operation.callers.is_empty() {
        return Ok(nf_types.first().cloned());
    }
    let mut callers = operation.callers.iter();
    let named = callers.find_map(|caller| nf_types.iter().find(|nf_type| nf_type == caller));
    match named.or_else(|| nf_types.iter().find(|nf_type| is_proxy(nf_type))) {
        Some(nf_type) => Ok(Some(nf_type.clone())),
        None => {
            let detail = format!("the operation is only for: {}", operation.callers.join(", "));
            Err(Problem::new(StatusCode::FORBIDDEN, detail).with_note(nf_types.join(", ")))
        }
    }
}
