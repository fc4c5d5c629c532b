//! The optional features of the AUSF's APIs (TS 29.509 6.1.9, 6.2.9, 6.3.9).

use crate::edition;

/// Feature 1 of all three APIs is ES3XX, which is redirection by 307 and 308.
pub(super) const AUTHENTICATION: &str = "1";

/// Feature 2 of SoR protection is its transparent form.
pub(super) const SOR: &str = if edition::TRANSPARENT_SOR { "3" } else { "1" };

/// Feature 2 of UPU protection is its transparent form.
pub(super) const UPU: &str = if edition::TRANSPARENT_UPU { "3" } else { "1" };

/// The features of authentication that both sides support, if the consumer has named its own
/// (TS 29.500 6.6.2).
pub(super) fn negotiate(offered: Option<&str>) -> Option<String> {
    let lowest_four = offered?.chars().next_back().and_then(|digit| digit.to_digit(16));
    Some((lowest_four.unwrap_or(0) & 1).to_string())
}
