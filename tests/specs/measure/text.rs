//! Seeded strings.

use rand::RngExt;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use regex_syntax::hir::{Class, Hir, HirKind};

/// Characters that mean something in JSON, in a URI or in a list, among others that do not.
pub const AWKWARD: &str = "abcXYZ019-_ +&%/=?#;,é\"\\";

/// The same without the comma, which no reader of a parameter could tell from a separator.
pub const IN_A_URI: &str = "abcXYZ019-_ +&%/=?#;é\"\\";

/// What a header can hold without quotes.
pub const PLAIN: &str = "abcXYZ019-_";

pub fn of_length(length: usize, alphabet: &str, random: &mut StdRng) -> String {
    let alphabet: Vec<char> = alphabet.chars().collect();
    (0..length).map(|_| *alphabet.choose(random).unwrap()).collect()
}

/// A string that matches a pattern. Where that allows nearly any character, `alphabet` has it.
pub fn matching(pattern: &Hir, alphabet: &str, random: &mut StdRng) -> String {
    match pattern.kind() {
        HirKind::Empty | HirKind::Look(_) => String::new(),
        HirKind::Literal(literal) => String::from_utf8_lossy(&literal.0).into_owned(),
        HirKind::Class(class) => member_of(class, alphabet, random).into_iter().collect(),
        HirKind::Capture(group) => matching(&group.sub, alphabet, random),
        HirKind::Concat(all) => all.iter().map(|part| matching(part, alphabet, random)).collect(),
        HirKind::Alternation(all) => matching(all.choose(random).unwrap(), alphabet, random),
        HirKind::Repetition(repeated) => {
            let most = repeated.max.unwrap_or(u32::MAX).min(repeated.min + 6);
            let count = random.random_range(repeated.min..=most);
            (0..count).map(|_| matching(&repeated.sub, alphabet, random)).collect()
        }
    }
}

fn member_of(class: &Class, alphabet: &str, random: &mut StdRng) -> Option<char> {
    let class = match class {
        Class::Unicode(class) => class.clone(),
        Class::Bytes(class) => class.to_unicode_class()?,
    };
    let has = |c: &char| class.iter().any(|range| (range.start()..=range.end()).contains(c));
    let mut members: Vec<char> = (' '..='~').filter(has).collect();
    if members.len() > 64 {
        members = alphabet.chars().filter(has).collect();
    }
    members.choose(random).copied()
}
