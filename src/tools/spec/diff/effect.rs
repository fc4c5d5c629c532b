//! What a change does to the set of valid messages, and whom that breaks.

use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Party {
    Client,
    Server,
}

impl Party {
    pub(super) fn other(self) -> Self {
        match self {
            Self::Client => Self::Server,
            Self::Server => Self::Client,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Effect {
    Harmless,
    /// Some messages that were valid no longer are, so old senders break.
    Narrows,
    /// Some messages that were invalid now are valid, so old receivers break.
    Widens,
    /// The change both narrows and widens.
    Both,
    /// The change breaks this party, whoever sends the message.
    Breaks(Party),
}

impl Effect {
    pub(super) fn narrows_if(narrows: bool) -> Self {
        if narrows { Self::Narrows } else { Self::Widens }
    }

    /// The parties that break if the change is in a message from `sender`.
    pub(super) fn broken_parties(self, sender: Party) -> BTreeSet<Party> {
        match self {
            Self::Harmless => BTreeSet::new(),
            Self::Narrows => BTreeSet::from([sender]),
            Self::Widens => BTreeSet::from([sender.other()]),
            Self::Both => BTreeSet::from([Party::Client, Party::Server]),
            Self::Breaks(party) => BTreeSet::from([party]),
        }
    }
}
