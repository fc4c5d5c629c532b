//! Seeded values, made from schemas as the files have them.
//!
//! The maker takes a branch of each choice at random, and builds a value for all that then holds.
//! That is only a good guess, so it tries again until the oracle agrees.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use base64::prelude::{BASE64_STANDARD, Engine};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use regex_syntax::hir::Hir;
use serde_json::{Map, Value, json};
use sha2::{Digest, Sha256};

use super::openapi::{items, members};
use super::oracle::{Oracle, listed_values};
use super::release::Release;
use super::text;

/// How often a value is made anew before its schema is given up.
const ATTEMPTS: usize = 40;

/// How deeply a value may nest, which is less than TS 29.501 6.2 allows.
const MAX_DEPTH: usize = 24;

/// How much of what is optional a value has.
#[derive(Clone, Copy, PartialEq)]
pub enum Fullness {
    /// It has every member that it can have, and some members of those.
    Full,
    /// It has nothing optional, and its lists are as short as they may be.
    Least,
    Random,
}

impl Fullness {
    pub fn of_round(round: usize) -> Self {
        [Self::Full, Self::Least].get(round).copied().unwrap_or(Self::Random)
    }
}

pub struct Maker<'a> {
    pub release: &'a Release,
    pub oracle: &'a Oracle,
    seed: u64,
    pub random: StdRng,
    pub fullness: Fullness,
    /// Members with this flag are left out where they can be: `readOnly` in a request, and
    /// `writeOnly` in a reply.
    pub without: &'static str,
    pub alphabet: &'static str,
    patterns: HashMap<&'a str, Hir>,
    /// How many guesses have been made that the oracle may refuse.
    guesses: usize,
}

/// All that one value must keep to, once a branch of each choice has been taken.
#[derive(Default)]
struct Demands<'a> {
    nodes: Vec<&'a Value>,
    references: Vec<&'a str>,
    /// Members that would break a `not`, or make a second branch of a `oneOf` hold.
    unwanted: BTreeSet<&'a str>,
}

impl<'a> Demands<'a> {
    fn all(&self, keyword: &'static str) -> impl Iterator<Item = &'a Value> {
        self.nodes.iter().filter_map(move |node| node.get(keyword))
    }

    /// The tightest of the lower bounds and of the upper ones.
    fn sizes(&self, least: &'static str, most: &'static str) -> (usize, usize) {
        let least = self.all(least).filter_map(Value::as_u64).max().unwrap_or(0);
        let most = self.all(most).filter_map(Value::as_u64).min().unwrap_or(u32::MAX.into());
        (least as usize, most as usize)
    }

    fn kind(&self) -> Option<&'a str> {
        let implied = [
            ("properties", "object"),
            ("additionalProperties", "object"),
            ("required", "object"),
            ("items", "array"),
        ];
        let implied = implied.into_iter().find(|(keyword, _)| self.all(keyword).next().is_some());
        self.all("type").find_map(Value::as_str).or(implied.map(|(_, kind)| kind))
    }
}

impl<'a> Maker<'a> {
    pub fn new(release: &'a Release, oracle: &'a Oracle, seed: u64) -> Self {
        Self {
            release,
            oracle,
            seed,
            random: StdRng::seed_from_u64(seed),
            fullness: Fullness::Random,
            without: "",
            alphabet: text::AWKWARD,
            patterns: HashMap::new(),
            guesses: 0,
        }
    }

    /// Starts the trial of one struct or operation. Its values depend on nothing but the seed and
    /// its name, so a failure comes again when its API is tried alone.
    pub fn begin(&mut self, name: &str) {
        self.random = StdRng::from_seed(Sha256::digest(format!("{} {name}", self.seed)).into());
        self.without = "";
        self.alphabet = text::AWKWARD;
    }

    /// A value other than null, which the oracle has found to fit the schema.
    pub fn make(&mut self, schema: &Value) -> Option<Value> {
        let node = self.oracle.kept(schema);
        let fullness = self.fullness;
        let mut made = None;
        for attempt in 0..ATTEMPTS {
            // The rules of a schema may leave no value that is full, or that is bare.
            if attempt == ATTEMPTS / 2 {
                self.fullness = Fullness::Random;
            }
            made = self.guess(&[node], 0);
            made = made.filter(|value| !value.is_null() && self.oracle.accepts(schema, value));
            if made.is_some() {
                break;
            }
        }
        self.fullness = fullness;
        made
    }

    /// Whether an optional thing is there in this round.
    pub fn wants_optional(&mut self) -> bool {
        match self.fullness {
            Fullness::Full => true,
            Fullness::Least => false,
            Fullness::Random => self.random.random_bool(0.5),
        }
    }

    /// A value for all of `nodes`, which is checked at once if it is a guess at a named schema.
    fn inner(&mut self, nodes: &[&'a Value], depth: usize) -> Option<Value> {
        let reference = nodes.first().and_then(|node| node["$ref"].as_str());
        let guesses = self.guesses;
        for _ in 0..ATTEMPTS {
            let value = self.guess(nodes, depth)?;
            let Some(reference) = reference.filter(|_| self.guesses > guesses) else {
                return Some(value);
            };
            if value.is_null() || self.oracle.accepts(&json!({ "$ref": reference }), &value) {
                self.guesses = guesses;
                return Some(value);
            }
        }
        None
    }

    fn guess(&mut self, nodes: &[&'a Value], depth: usize) -> Option<Value> {
        if depth > MAX_DEPTH {
            return None;
        }
        let is_nullable = |node: &&Value| {
            node["nullable"] == true || self.release.resolve(node)["nullable"] == true
        };
        if depth > 0
            && !nodes.is_empty()
            && nodes.iter().all(is_nullable)
            && self.random.random_bool(0.2)
        {
            return Some(Value::Null);
        }
        let mut demands = Demands::default();
        for node in nodes {
            self.gather(node, &mut demands);
        }
        if let Some(listing) = demands.nodes.iter().rfind(|node| node.get("enum").is_some()) {
            return listed_values(listing).choose(&mut self.random).cloned();
        }
        match demands.kind() {
            Some("object") => self.object(&demands, depth),
            Some("array") => self.array(&demands, depth),
            Some("string") => Some(json!(self.string(&demands))),
            Some("integer") => self.integer(&demands),
            Some("number") => Some(self.number(&demands)),
            Some(_) => Some(json!(self.random.random_bool(0.5))),
            None => {
                let anything = [json!(null), json!("any"), json!(7), json!({ "any": [null, 0.5] })];
                anything.choose(&mut self.random).cloned()
            }
        }
    }

    fn gather(&mut self, node: &'a Value, demands: &mut Demands<'a>) {
        if let Some(reference) = node["$ref"].as_str() {
            demands.references.push(reference);
            return self.gather(self.release.lookup(reference), demands);
        }
        demands.nodes.push(node);
        if ["oneOf", "anyOf", "allOf", "not", "pattern"].iter().any(|key| node.get(key).is_some()) {
            self.guesses += 1;
        }
        for part in items(&node["allOf"]) {
            self.gather(part, demands);
        }
        // A value may fit two branches of an `anyOf`, and then it has the members of both.
        let count = if self.random.random_bool(0.2) { 2 } else { 1 };
        for _ in 0..count {
            if let Some(branch) = items(&node["anyOf"]).choose(&mut self.random) {
                self.gather(branch, demands);
            }
        }
        if let Some(branch) = items(&node["oneOf"]).choose(&mut self.random) {
            self.gather(branch, demands);
            for other in items(&node["oneOf"]).iter().filter(|other| *other != branch) {
                self.avoid(other, demands);
            }
        }
        self.avoid(&node["not"], demands);
    }

    /// Keeps a value from fitting `rule`, as far as leaving members out can.
    fn avoid(&mut self, rule: &'a Value, demands: &mut Demands<'a>) {
        let required = items(&rule["required"]).choose(&mut self.random);
        demands.unwanted.extend(required.and_then(Value::as_str));
        for branch in ["oneOf", "anyOf", "allOf"].iter().flat_map(|keyword| items(&rule[keyword])) {
            self.avoid(branch, demands);
        }
    }

    fn object(&mut self, demands: &Demands<'a>, depth: usize) -> Option<Value> {
        let mut properties = BTreeMap::<&str, Vec<&Value>>::new();
        for (member, schema) in demands.all("properties").flat_map(members) {
            properties.entry(member).or_default().push(schema);
        }
        let required: BTreeSet<_> =
            demands.all("required").flat_map(items).filter_map(Value::as_str).collect();
        for member in &required {
            properties.entry(member).or_default();
        }

        let mut object = Map::new();
        // Each level has fewer optional members than the one above, so that a value stays small.
        let chance = (3.0 / properties.len() as f64).min(0.6) / (depth as f64 / 2.0).max(1.0);
        for (member, schemas) in &properties {
            let is_for_this_way =
                !schemas.iter().any(|schema| self.release.is(self.without, schema));
            // A rule may insist on a member whichever way it goes.
            let is_exempt = !is_for_this_way
                && demands.nodes.iter().any(|node| {
                    node["properties"].get(member).is_some()
                        && items(&node["required"]).contains(&json!(member))
                });
            if required.contains(member) && !is_exempt {
                object.insert((*member).to_owned(), self.inner(schemas, depth + 1)?);
                continue;
            }
            let is_wanted = match depth {
                0 => self.wants_optional(),
                _ => {
                    self.fullness != Fullness::Least && depth < 8 && self.random.random_bool(chance)
                }
            };
            if is_wanted
                && !demands.unwanted.contains(member)
                && is_for_this_way
                && let Some(value) = self.inner(schemas, depth + 1)
            {
                object.insert((*member).to_owned(), value);
            }
        }

        let others: Vec<_> = demands.all("additionalProperties").collect();
        if others.iter().all(|schema| **schema != false)
            && (properties.is_empty() || !others.is_empty())
        {
            for index in 0..self.size(demands.sizes("minProperties", "maxProperties"), depth) {
                let key = text::of_length(3, self.alphabet, &mut self.random);
                object.insert(format!("{key}{index}"), self.inner(&others, depth + 1)?);
            }
        }
        if let Some((member, tag)) = tag(demands) {
            object.insert(member.to_owned(), json!(tag));
        }
        Some(Value::Object(object))
    }

    fn array(&mut self, demands: &Demands<'a>, depth: usize) -> Option<Value> {
        let schemas: Vec<_> = demands.all("items").collect();
        let mut list = Vec::new();
        for _ in 0..self.size(demands.sizes("minItems", "maxItems"), depth) {
            list.push(self.inner(&schemas, depth + 1)?);
        }
        if demands.all("uniqueItems").next().is_some() {
            self.guesses += 1;
            list.dedup();
        }
        Some(Value::Array(list))
    }

    fn size(&mut self, (least, most): (usize, usize), depth: usize) -> usize {
        let size = match self.fullness {
            Fullness::Least => 0,
            _ if depth > 8 => 0,
            Fullness::Full if depth == 0 => 2,
            _ => self.random.random_range(0..=if depth < 3 { 2 } else { 1 }),
        };
        size.max(least).min(most)
    }

    fn string(&mut self, demands: &Demands<'a>) -> String {
        let patterns: Vec<_> = demands.all("pattern").filter_map(Value::as_str).collect();
        if let Some(pattern) = patterns.choose(&mut self.random) {
            let parsed = self.patterns.entry(pattern);
            let parsed = parsed.or_insert_with(|| regex_syntax::parse(pattern).unwrap());
            return text::matching(parsed, self.alphabet, &mut self.random);
        }
        let octets: [u8; 16] = self.random.random();
        let date =
            format!("20{:02}-{:02}-{:02}", octets[0] % 100, octets[1] % 12 + 1, octets[2] % 28 + 1);
        match demands.all("format").find_map(Value::as_str) {
            Some("byte") => BASE64_STANDARD.encode(&octets[..usize::from(octets[0] % 16) + 1]),
            Some("uuid") => uuid::Builder::from_random_bytes(octets).into_uuid().to_string(),
            Some("date") => date,
            Some("date-time") => {
                date + ["T23:59:59Z", "T00:00:00.250+05:30"].choose(&mut self.random).unwrap()
            }
            _ => {
                let (least, most) = demands.sizes("minLength", "maxLength");
                let length = self.random.random_range(1..=8).max(least).min(most);
                text::of_length(length, self.alphabet, &mut self.random)
            }
        }
    }

    /// An integer that is often at a bound. Without bounds, those of its format or of `i64` hold.
    fn integer(&mut self, demands: &Demands<'a>) -> Option<Value> {
        let bounds =
            |keyword| demands.all(keyword).filter_map(|bound| bound.as_number()?.as_i128());
        let is_exclusive = |keyword| i128::from(demands.all(keyword).any(|flag| flag == true));
        let is_narrow = demands.all("format").any(|format| format == "int32");
        let widest = if is_narrow { i32::MAX.into() } else { i128::from(i64::MAX) };
        let least =
            bounds("minimum").max().unwrap_or(-widest - 1) + is_exclusive("exclusiveMinimum");
        let most = bounds("maximum").min().unwrap_or(widest) - is_exclusive("exclusiveMaximum");
        let small = self.random.random_range(0..100).max(least).min(most);
        let number = *[least, most, small, small].choose(&mut self.random)?;
        let step = demands.all("multipleOf").find_map(Value::as_i64).map_or(1, i128::from);
        serde_json::Number::from_i128(number / step * step).map(Value::Number)
    }

    fn number(&mut self, demands: &Demands<'a>) -> Value {
        let least = demands.all("minimum").find_map(Value::as_f64).unwrap_or(-1e6);
        let most = demands.all("maximum").find_map(Value::as_f64).unwrap_or(least + 2e6);
        let number = least + (most - least) * self.random.random::<f64>();
        match demands.all("multipleOf").find_map(Value::as_f64) {
            Some(step) => {
                self.guesses += 1;
                json!((number / step).round() * step)
            }
            None => json!(number),
        }
    }
}

/// The member of a discriminator, and its value for the schema that is being made.
fn tag<'a>(demands: &Demands<'a>) -> Option<(&'a str, &'a str)> {
    let discriminator = demands.all("discriminator").next()?;
    let last = |reference: &str| reference.rsplit('/').next().map(str::to_owned);
    let (tag, _) = members(&discriminator["mapping"]).find(|(_, target)| {
        demands.references.iter().any(|reference| last(reference) == target.as_str().and_then(last))
    })?;
    Some((discriminator["propertyName"].as_str()?, tag))
}
