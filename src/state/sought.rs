//! Tells the records of one subscriber from all others, whatever their table.

use std::collections::{BTreeSet, HashSet};

use regex::bytes::{Regex, RegexBuilder};

use super::keyring::Opened;
use super::run_id::name_of;
use crate::store::Error;

/// What is known of a subscriber.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Sought {
    pub(crate) supis: BTreeSet<String>,
    pub(crate) gpsis: BTreeSet<String>,
    pub(crate) a_kids: BTreeSet<String>,
    /// The names of records that do not otherwise show whose they are.
    pub(crate) names: BTreeSet<String>,
}

impl Sought {
    /// A test of whether a record is named after the subscriber, or names the subscriber.
    pub(crate) fn test(&self) -> Result<impl Fn(&Opened) -> bool + use<>, Error> {
        let identities = Vec::from_iter(self.supis.iter().chain(&self.gpsis).chain(&self.a_kids));
        let mut names = HashSet::<String>::from_iter(identities.iter().map(|it| name_of(it)));
        let mut mentions = Vec::from_iter(names.iter().map(|name| as_cbor(name)));
        for identity in identities {
            mentions.push(as_cbor(identity));
            for segment in [identity.clone(), identity.replace('@', "%40")] {
                mentions.push(format!("/{segment}/").into_bytes());
            }
        }
        let mentions = any_of(&mentions).map_err(|error| Error::Unavailable(error.to_string()))?;
        names.extend(self.names.iter().cloned());

        // The name of a run, or of what stems from one, begins with that of its subject.
        let length = name_of("").len();
        Ok(move |record: &Opened| {
            record.key.name.get(..length).is_some_and(|subject| names.contains(subject))
                || mentions.is_match(&record.plain)
        })
    }
}

/// A text follows its length, so one identity is not taken for the beginning of another.
fn as_cbor(text: &str) -> Vec<u8> {
    cbor4ii::serde::to_vec(Vec::new(), &text).unwrap_or_else(|_| text.into())
}

fn any_of(literals: &[Vec<u8>]) -> Result<Regex, regex::Error> {
    let escaped = |literal: &Vec<u8>| literal.iter().map(|it| format!(r"\x{it:02x}")).collect();
    let choices: Vec<String> = literals.iter().map(escaped).collect();
    RegexBuilder::new(&choices.join("|")).unicode(false).build()
}

#[cfg(test)]
mod tests {
    use super::{Opened, Sought, as_cbor, name_of};
    use crate::sbi::Wiped;
    use crate::store::{Key, Table};

    fn record(name: &str, text: &str) -> Opened {
        let key = Key { table: Table::A_KIDS, name: name.into() };
        Opened { key, counters: [0; 2], expires: None, tag: [0; 16], plain: Wiped(as_cbor(text)) }
    }

    #[test]
    fn a_record_is_found_by_its_name_or_a_whole_identity() {
        let sought = Sought { gpsis: ["msisdn-15550".into()].into(), ..Sought::default() };
        let is_found = sought.test().unwrap();
        assert!(is_found(&record(&(name_of("msisdn-15550") + "00"), "")));
        assert!(is_found(&record("other", "msisdn-15550")));
        assert!(is_found(&record("other", &name_of("msisdn-15550"))));
        assert!(is_found(&record("other", "http://udm/msisdn-15550/subscriptions")));
        assert!(!is_found(&record(&name_of("msisdn-155501"), "msisdn-155501")));
        assert!(!is_found(&record("other", "http://udm/msisdn-155501/subscriptions")));
    }
}
