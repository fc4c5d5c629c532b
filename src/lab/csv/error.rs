//! What can be wrong with a file of subscribers.

/// What mends a cell that a spreadsheet has taken for a number.
const AS_TEXT: &str = "format the column as text";

/// Why a file cannot be used.
#[derive(Debug, thiserror::Error)]
pub(in crate::lab) enum FileError {
    #[error(transparent)]
    Unreadable(#[from] std::io::Error),
    #[error(transparent)]
    Syntax(#[from] csv::Error),
    #[error("no row names the columns; one must be called IMSI or SUPI")]
    NoHeader,
    #[error("row {row}: two columns are the {}", column.to_uppercase())]
    RepeatedColumn { row: usize, column: &'static str },
    #[error("row {row} has more cells than the header")]
    TooManyCells { row: usize },
    #[error("row {row}: {source}")]
    Cell { row: usize, source: CellError },
    #[error(
        "row {row}: the IMSI is that of row {earlier}; if a spreadsheet has rounded them, {AS_TEXT}"
    )]
    RepeatedImsi { row: usize, earlier: usize },
    #[error("there is no subscriber under the header")]
    NoSubscriber,
}

/// Why the cells of a row do not make a subscriber.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(in crate::lab) enum CellError {
    #[error("the IMSI is missing")]
    NoImsi,
    #[error(
        "the IMSI {0} has {digits} digits, not 15. If a spreadsheet has dropped its leading zeros, \
         {AS_TEXT}, and enter it again; if it is meant, write imsi-{0}",
        digits = .0.len()
    )]
    ShortImsi(String),
    #[error("a spreadsheet has turned the IMSI into the number {0}; {AS_TEXT}, and enter it again")]
    RoundedImsi(String),
    #[error("the IMSI must be 15 digits, or a SUPI such as nai-user@example.org")]
    Supi,
    #[error("the MSISDN must be 5 to 15 digits; if a spreadsheet has changed it, {AS_TEXT}")]
    Gpsi,
    #[error("the method must be 5G_AKA, EAP_AKA_PRIME, EAP_TLS or GATEWAY")]
    Method,
    #[error("the error {0}")]
    Failure(&'static str),
    #[error("AKA needs K, and OPc or OP")]
    NoKeys,
    #[error("AKMA must be yes or no")]
    Akma,
    #[error("{} must be {digits} hex digits", column.to_uppercase())]
    Octets { column: &'static str, digits: usize },
    #[error(
        "the {} must be a hex number up to {limit:x}; if a spreadsheet has changed it, {AS_TEXT}",
        column.to_uppercase()
    )]
    Number { column: &'static str, limit: u64 },
}
