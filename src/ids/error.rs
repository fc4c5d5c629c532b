//! Why a text is not an identifier.

/// The message reads as the reason of an `InvalidParam`, or on its own where it quotes the text.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum InvalidId {
    #[error("must not be empty")]
    Empty,
    #[error("must have a length of at most {0}")]
    TooLong(usize),
    #[error("{0:?} is not a network like \"001-01\" (MCC-MNC) or \"001-01-000007ED9D5\"")]
    Network(String),
    #[error("{0:?} is not a slice like \"1\" (SST) or \"1-0000ab\" (SST-SD)")]
    Slice(String),
    #[error("{0:?} is not a tracking area like \"001-01-00002a\" (MCC-MNC-TAC)")]
    TrackingArea(String),
}

/// The schemas set no bound on an identifier, but one that is kept must have one.
pub(super) fn bounded(text: String, limit: usize) -> Result<String, InvalidId> {
    if text.len() > limit {
        return Err(InvalidId::TooLong(limit));
    }
    Ok(text)
}
