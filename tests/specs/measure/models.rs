//! Takes values through each generated struct. A valid one must come back as it was, and one that
//! has been spoilt must be refused.

use std::collections::BTreeMap;

use auth5g::codegen::Report;
use rand::RngExt;
use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, IteratorRandom};
use serde_json::{Value, json};

use super::oracle::difference;
use super::release::Release;
use super::runner::Runner;
use super::values::{Fullness, Maker};

/// How many values are made for each struct.
const ROUNDS: usize = 6;

#[derive(Default)]
pub struct Models {
    pub structs: usize,
    pub valid: usize,
    pub invalid: usize,
    /// What went wrong with a schema, by its reference.
    pub faults: BTreeMap<String, String>,
}

impl Models {
    pub fn check(report: &Report, maker: &mut Maker<'_>, runner: &mut Runner) -> Self {
        let mut models = Self::default();
        for model in &report.models {
            maker.begin(&model.source);
            models.structs += 1;
            let schema = json!({ "$ref": model.source });
            let outcome = (0..ROUNDS).try_for_each(|round| {
                maker.fullness = Fullness::of_round(round);
                models.check_once(&schema, maker, |value| runner.through_model(model, value))
            });
            if let Err(fault) = outcome {
                models.faults.insert(model.source.clone(), fault);
            }
        }
        models
    }

    fn check_once(
        &mut self,
        schema: &Value,
        maker: &mut Maker<'_>,
        mut through: impl FnMut(&Value) -> Result<Value, String>,
    ) -> Result<(), String> {
        let mut value = maker.make(schema).ok_or("no value could be made for it")?;
        self.valid += 1;
        let back = through(&value).map_err(|error| format!("a valid value is refused: {error}"))?;
        if let Some(difference) = difference(&value, &back) {
            return Err(difference);
        }
        let place = spoil(&mut value, &mut maker.random);
        if !maker.oracle.accepts(schema, &value) {
            self.invalid += 1;
            if through(&value).is_ok() {
                return Err(format!("a value that is invalid at {place} is taken: {value}"));
            }
        }
        Ok(())
    }

    /// The fault of a schema that an operation reaches, if there is one.
    pub fn fault_under(&self, release: &Release, operation: &Value) -> Option<String> {
        if self.faults.is_empty() {
            return None;
        }
        let mut reached = release.reached(operation).into_iter();
        let faulty = reached.find(|reference| self.faults.contains_key(*reference))?;
        Some(format!("it uses {faulty}"))
    }
}

/// Changes one part of a value in a way that is likely to break its schema. Returns the place.
fn spoil(value: &mut Value, random: &mut StdRng) -> String {
    let goes_deeper = random.random_bool(0.8);
    match value {
        Value::Object(members) if !members.is_empty() => {
            let name = members.keys().choose(random).unwrap().clone();
            if goes_deeper {
                return format!("/{name}{}", spoil(&mut members[&name], random));
            }
            members.remove(&name);
        }
        Value::Array(items) if !items.is_empty() => {
            if goes_deeper {
                return format!("/0{}", spoil(&mut items[0], random));
            } else if random.random_bool(0.5) {
                items.push(items[0].clone());
            } else {
                items.clear();
            }
        }
        _ => {
            let others = [
                json!(null),
                json!(""),
                json!("?"),
                json!(-1),
                json!(1 << 30),
                json!(0.5),
                json!(false),
                json!([]),
            ];
            *value = others.choose(random).unwrap().clone();
        }
    }
    String::new()
}
