//! The negotiation of optional features (TS 29.500 6.6.2).

/// The answer to a consumer's `supportedFeatures`: those that both sides have. `ours` has a bit for
/// each of the first four features, which the last hex digit stands for.
pub(crate) fn common_features(theirs: Option<&str>, ours: u32) -> Option<String> {
    let last = theirs?.chars().last().and_then(|digit| digit.to_digit(16));
    Some(format!("{:x}", last.unwrap_or_default() & ours))
}
