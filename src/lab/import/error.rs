//! What can be wrong with a file of subscribers.

use std::fmt;

/// What mends a cell that a spreadsheet has taken for a number.
const AS_TEXT: &str = "format the column as text";

/// Where a subscriber is in its file. All count from 1.
#[derive(Clone, Copy, Debug)]
pub(in crate::lab) enum Place {
    Row(usize),
    Line(usize),
    /// In JSON and YAML, whose readers do not tell lines.
    Entry(usize),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Row(number) => write!(f, "row {number}"),
            Self::Line(number) => write!(f, "line {number}"),
            Self::Entry(number) => write!(f, "subscriber {number}"),
        }
    }
}

/// Why a file cannot be used.
#[derive(Debug, thiserror::Error)]
pub(in crate::lab) enum FileError {
    #[error(transparent)]
    Unreadable(#[from] std::io::Error),
    #[error("this is a workbook or an archive; save the sheet as CSV")]
    Workbook,
    #[error("this is not text; export the subscribers as CSV, JSON or SQL")]
    Binary,
    #[error(transparent)]
    Syntax(#[from] csv::Error),
    #[error("this is not valid JSON: {0}")]
    Json(#[from] serde_json::Error),
    #[error("this is not valid YAML: {0}")]
    Yaml(#[from] serde_norway::Error),
    #[error("line {line}: {fault}; dump the database with its tables and rows")]
    Sql { line: usize, fault: &'static str },
    #[error(
        "no row names the columns, such as IMSI, Ki and OPc, and no setting has a K of 32 hex digits"
    )]
    NoHeader,
    #[error("row {row}: two columns mean the same, {} and {}", names[0], names[1])]
    RepeatedColumn { row: usize, names: [String; 2] },
    #[error("row {row} has more cells than the header")]
    TooManyCells { row: usize },
    #[error("{place}: {source}")]
    Cell { place: Place, source: CellError },
    #[error("{place}: the IMSI is that of {earlier}; if a spreadsheet has rounded them, {AS_TEXT}")]
    RepeatedImsi { place: Place, earlier: Place },
    #[error("there is no subscriber with an IMSI and keys")]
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
    #[error("{0} must be 5G_AKA, EAP_AKA_PRIME, EAP_TLS, EAP_TTLS, AAA or GATEWAY")]
    Method(String),
    #[error("{0} names an algorithm that is not supported; only milenage and xor are")]
    Algorithm(String),
    #[error(
        "{0} changes the cryptography, which is not supported: the keys must be in the clear, for \
         Milenage with its standard constants"
    )]
    Unsupported(String),
    #[error("{} and {} mean the same, and differ", .0[0], .0[1])]
    Contradiction([String; 2]),
    #[error("{0} must be OP or OPc")]
    OpType(String),
    #[error("{0} may be either; call it OP or OPc, or add a column OP_Type")]
    NoOpType(String),
    #[error("a range must go up from one IMSI to another, and all ranges have a million at most")]
    Range,
    #[error("the routing indicator must be 1 to 4 digits")]
    RoutingIndicator,
    #[error(
        "protectionScheme must be 0, or else 1 or 2 with homeNetworkPublicKey in hex and \
         homeNetworkPublicKeyId"
    )]
    ProtectionScheme,
    #[error("the SQN must be a decimal number of at most 48 bits")]
    DecimalSqn,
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
