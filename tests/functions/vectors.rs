//! Test values, in files of `name = value` lines with a blank line before each case.

use std::collections::HashMap;

use auth5g::keys::Key;
use auth5g::keys::milenage::Milenage;
use auth5g::lab::{Method, Subscriber};

pub const AKMA: &str = include_str!("vectors/akma.txt");
pub const EAP_AKA: &str = include_str!("vectors/eap_aka.txt");
pub const FIVE_G_AKA: &str = include_str!("vectors/5g_aka.txt");
pub const MILENAGE: &str = include_str!("vectors/milenage.txt");
pub const RFC_5448: &str = include_str!("vectors/rfc5448.txt");
pub const SOR: &str = include_str!("vectors/sor.txt");
pub const SUCI: &str = include_str!("vectors/suci.txt");
pub const UPU: &str = include_str!("vectors/upu.txt");

pub struct Case(HashMap<&'static str, &'static str>);

pub fn cases(file: &'static str) -> Vec<Case> {
    let mut cases = Vec::new();
    for line in file.lines().filter(|line| !line.starts_with('#')) {
        match line.split_once(" = ") {
            None => cases.push(Case(HashMap::new())),
            Some(field) => cases.last_mut().unwrap().0.extend([field]),
        }
    }
    assert!(!cases.is_empty());
    cases
}

pub fn first(file: &'static str) -> Case {
    cases(file).remove(0)
}

impl Case {
    pub fn get(&self, name: &str) -> Option<&'static str> {
        self.0.get(name).copied()
    }

    pub fn text(&self, name: &str) -> &'static str {
        self.get(name).unwrap_or_else(|| panic!("the case has no {name}"))
    }

    pub fn octets(&self, name: &str) -> Vec<u8> {
        hex::decode(self.text(name)).unwrap()
    }

    pub fn array<const N: usize>(&self, name: &str) -> [u8; N] {
        self.octets(name).try_into().unwrap()
    }

    pub fn key<const N: usize>(&self, name: &str) -> Key<N> {
        Key::new(self.array(name))
    }

    pub fn number(&self, name: &str) -> u64 {
        u64::from_str_radix(self.text(name), 16).unwrap()
    }

    /// A subscriber whose next vector is that of this case.
    pub fn subscriber(&self, supi: &str, method: Method) -> Subscriber {
        let mut subscriber = Subscriber::new(supi, method);
        subscriber.milenage = Some(Milenage::with_opc(self.key("k"), self.key("opc")));
        subscriber.amf = self.array("amf");
        subscriber.sqn = self.number("sqn");
        subscriber.rand = Some(self.array("rand"));
        subscriber
    }

    #[track_caller]
    pub fn expect(&self, name: &str, octets: impl AsRef<[u8]>) {
        assert_eq!(hex::encode(octets), self.text(name), "{name}");
    }
}
