//! What the name of a column, a member or a setting means.

/// A fact about a subscriber that a file can state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    Imsi,
    /// The key of a row in a UDR, which counts if there is no IMSI.
    UeId,
    /// The end of a range of IMSIs.
    LastImsi,
    Msin,
    Mcc,
    Mnc,
    Plmn,
    K,
    Opc,
    Op,
    /// OP or OPc, as `OpType` says.
    OpOrOpc,
    OpType,
    Amf,
    Sqn,
    DecimalSqn,
    Rand,
    Method,
    Algorithm,
    /// A method or an algorithm.
    Auth,
    Msisdn,
    Akma,
    Error,
    RoutingIndicator,
    ProtectionScheme,
    PublicKey,
    PublicKeyId,
    /// What names the encryption of the keys in a UDR (TS 29.505).
    ProtectionParameter,
    /// Something that changes the cryptography in a way that the lab does not follow, unless it has
    /// one of these values.
    Unsupported(&'static [&'static str]),
}

/// The ways to say that a feature is not used.
const OFF: &[&str] = &["", "no", "none", "false", "plain", "clear", "default"];

impl Column {
    /// The column that a name means. Case, punctuation and most remarks in brackets are ignored,
    /// and of a path such as `security.opc` the last step counts.
    pub(super) fn named(heading: &str) -> Option<Self> {
        let (path, remark) = heading.split_once('(').unwrap_or((heading, ""));
        let is_name = |step: &&str| step.starts_with(|c: char| c.is_ascii_alphabetic());
        let column = Self::of_word(&word(path))
            .or_else(|| Self::of_word(&word(path.rsplit('.').find(is_name)?)))?;
        let remark = word(remark);
        Some(match column {
            Self::K | Self::Opc | Self::Op if remark.starts_with("enc") => Self::Unsupported(OFF),
            // Open5GS keeps a number, and beside it the RAND that it used last.
            Self::Sqn if remark.starts_with("dec") || path.starts_with("security.") => {
                Self::DecimalSqn
            }
            Self::Rand if path.contains('.') => return None,
            column => column,
        })
    }

    fn of_word(word: &str) -> Option<Self> {
        Some(match word.strip_suffix("hex").unwrap_or(word) {
            "imsi" | "supi" | "ueidstart" => Self::Imsi,
            "ueid" => Self::UeId,
            "ueidend" => Self::LastImsi,
            "msin" => Self::Msin,
            "mcc" => Self::Mcc,
            "mnc" => Self::Mnc,
            "plmn" | "plmnid" => Self::Plmn,
            "k" | "ki" | "key" | "kki" | "authkey" => Self::K,
            "permanentkey" | "permanentkeyvalue" | "encpermanentkey" => Self::K,
            "opc" | "opckey" | "opcvalue" | "encopckey" => Self::Opc,
            "op" | "opkey" | "opvalue" => Self::Op,
            "opopc" | "opcop" | "oporopc" | "operatorcode" => Self::OpOrOpc,
            "optype" | "opctype" | "opopctype" | "operatorcodetype" => Self::OpType,
            "amf" | "authenticationmanagementfield" => Self::Amf,
            "sqn" | "sequencenumber" => Self::Sqn,
            "rand" => Self::Rand,
            "method"
            | "authtype"
            | "authmethod"
            | "authenticationmethod"
            | "authenticationtype" => Self::Method,
            "auth" | "authentication" => Self::Auth,
            "msisdn" | "gpsi" | "gpsis" => Self::Msisdn,
            "akma" | "akmaallowed" => Self::Akma,
            "error" => Self::Error,
            "routingindicator" => Self::RoutingIndicator,
            "protectionscheme" => Self::ProtectionScheme,
            "homenetworkpublickey" => Self::PublicKey,
            "homenetworkpublickeyid" => Self::PublicKeyId,
            "protectionparameterid" => Self::ProtectionParameter,
            "alg"
            | "algo"
            | "algoid"
            | "algorithm"
            | "algorithmid"
            | "authalg"
            | "authalgo"
            | "authalgorithm"
            | "authenticationalgorithm"
            | "simalgo"
            | "usimalgo"
            | "vectoralgorithm" => Self::Algorithm,
            word => Self::Unsupported(harmless_values(word)?),
        })
    }

    /// Whether a record that has this says who it is about.
    pub(super) fn is_identity(self) -> bool {
        matches!(self, Self::Imsi | Self::UeId | Self::Msin)
    }

    /// Whether a record that has this is about authentication, and not about sessions or policy.
    pub(super) fn is_credential(self) -> bool {
        use Column::{Error, K, Method, Op, OpOrOpc, Opc, Unsupported};
        matches!(self, K | Opc | Op | OpOrOpc | Method | Error | Unsupported(_))
    }
}

/// For a name that changes the cryptography, the values with which it does not, less their leading
/// zeros. Milenage's constants may be those of TS 35.206 4.1, in decimal or in hex.
fn harmless_values(word: &str) -> Option<&'static [&'static str]> {
    Some(match word.strip_prefix("milenage").unwrap_or(word) {
        "r1" | "r4" => &["64", "40"],
        "r2" | "c1" => &[""],
        "r3" => &["32", "20"],
        "r5" => &["96", "60"],
        "c2" => &["1"],
        "c3" => &["2"],
        "c4" => &["4"],
        "c5" => &["8"],
        "reslen" | "reslength" | "ressize" => &["8", "64"],
        "r" | "c" if word.len() > 1 => OFF,
        "eki" | "ekey" | "eopc" | "encki" | "enck" | "kienc" | "encopc" | "opcenc" | "k4"
        | "k4sno" | "k4id" | "top" | "topc" | "topvalue" | "topcvalue" | "enctopckey" => OFF,
        word if ["encrypt", "transportkey", "tuak", "keccak"]
            .iter()
            .any(|it| word.contains(it)) =>
        {
            OFF
        }
        _ => return None,
    })
}

/// The letters and digits of a text, in lower case.
pub(super) fn word(text: &str) -> String {
    text.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}
