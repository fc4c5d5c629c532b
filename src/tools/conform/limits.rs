//! Members, as JSON text, that take any body beyond the limits of TS 29.501 6.2.

const MAX_OCTETS: usize = 16_000_000;
const MAX_DEPTH: usize = 32;

pub(super) fn too_deep() -> String {
    let open = r#"{"a":"#.repeat(2 * MAX_DEPTH);
    let close = "}".repeat(2 * MAX_DEPTH);
    format!(r#""deep":{open}0{close}"#)
}

pub(super) fn too_large() -> String {
    format!(r#""padding":"{}""#, ".".repeat(MAX_OCTETS))
}
