//! The procedures that can be measured.

use crate::lab::{Method, Subscriber};

/// What one run does.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Flow {
    /// A whole 5G-AKA, up to K_SEAF
    #[value(name = "5g-aka")]
    FiveGAka,
    /// A whole EAP-AKA', up to K_SEAF
    EapAka,
    /// One SoR protection
    Sor,
    /// One retrieval of an AKMA application key
    Akma,
}

impl Flow {
    /// The subscriber with this SUPI. The USIM and the UDM each make their own copy, so neither
    /// has to keep a list.
    pub(super) fn subscriber(self, supi: String) -> Subscriber {
        let method = if self == Self::EapAka { Method::EapAkaPrime } else { Method::FiveGAka };
        let mut subscriber = Subscriber::new(supi, method);
        subscriber.akma = self == Self::Akma;
        subscriber
    }
}
