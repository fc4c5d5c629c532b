//! What the model can find.

/// What the functions promise, across crashes, replicas, retries and any order of answers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    /// Of two runs for one subject, the one that began last wins. A run that has ended stays ended.
    NewestRunWins,
    /// A counter never repeats under one key.
    CounterNeverRepeats,
    /// A revocation that was acknowledged reaches whoever serves the UE now, or is reported loudly.
    RevocationArrives,
    /// A key ends when the right to it ends, and no sooner.
    KeyEndsWithItsRight,
    /// A step takes effect once, or its request gets a 5xx.
    EffectOnce,
}

#[derive(Clone, Debug)]
pub(crate) struct Violation {
    pub(crate) rule: Rule,
    pub(crate) detail: String,
}

pub(super) type Judgement = Result<(), Violation>;

impl Rule {
    pub(super) fn broken(self, detail: impl Into<String>) -> Judgement {
        Err(Violation { rule: self, detail: detail.into() })
    }
}

/// What a search must come across, or its silence would prove nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Seen {
    Authentication,
    ProseAuthentication,
    Restoration,
    SliceAdmission,
    UavAuthorisation,
    OlderRunRefused,
    RoundSentAgain,
    Removal,
    AnonymousResultRemoved,
    Mac,
    ApplicationKey,
    ApplicationKeyEnded,
    SliceRevoked,
    SliceRevokedAfterMove,
    UavRevoked,
    Alarm,
}

impl Seen {
    pub(crate) const ALL: [Self; 16] = [
        Self::Authentication,
        Self::ProseAuthentication,
        Self::Restoration,
        Self::SliceAdmission,
        Self::UavAuthorisation,
        Self::OlderRunRefused,
        Self::RoundSentAgain,
        Self::Removal,
        Self::AnonymousResultRemoved,
        Self::Mac,
        Self::ApplicationKey,
        Self::ApplicationKeyEnded,
        Self::SliceRevoked,
        Self::SliceRevokedAfterMove,
        Self::UavRevoked,
        Self::Alarm,
    ];
}
