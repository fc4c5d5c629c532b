//! The search itself, and the evidence that it can fail.

use super::flaw::Flaw;
use super::generate;
use super::model::{Rule, Seen};
use super::search::Search;
use super::world::{Options, play};

/// How many histories `make test` plays. `make simulate` sets `COUNT`.
const COUNT: u64 = 3_000;

fn variable(name: &str) -> Option<u64> {
    Some(std::env::var(name).ok()?.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

#[test]
fn no_history_breaks_a_rule() {
    let first = variable("SEED").unwrap_or(0);
    let count = variable("COUNT").unwrap_or(COUNT);
    let search = Search { seeds: first..first + count, flaw: None, about: "" };
    let tally = search.run().unwrap_or_else(|failure| panic!("{failure}"));
    println!("{count} histories from seed {first} keep the rules: {tally:#?}");

    if count >= COUNT {
        for seen in Seen::ALL {
            let histories = tally.get(&seen).copied().unwrap_or(0);
            assert!(histories >= count / 200, "only {histories} histories have {seen:?}");
        }
    }
}

#[test]
fn a_seed_always_gives_the_same_events() {
    let events = |seed| play(&generate::history(seed), Options { flaw: None, keeps_events: true });
    for seed in 0..100 {
        assert_eq!(events(seed).events, events(seed).events, "seed {seed}");
    }
}

/// Checks that the flaw is found, and that its shortened history is right without it.
fn assert_found(flaw: Flaw, rule: Rule, about: &'static str) {
    let search = Search { seeds: 0..COUNT, flaw: Some(flaw), about };
    let Err(failure) = search.run() else { panic!("no history shows {flaw:?}") };
    println!("{failure}");
    assert_eq!(failure.violation.rule, rule);
    assert!(failure.history.steps.len() <= 10);
    assert!(play(&failure.history, Options::default()).violation.is_none());
}

#[test]
fn an_old_key_that_overwrites_a_new_one_is_found() {
    assert_found(Flaw::NoGenerations, Rule::NewestRunWins, "is used after that of");
}

#[test]
fn a_repeated_counter_is_found() {
    assert_found(Flaw::CountersInMemory, Rule::CounterNeverRepeats, "twice");
}

#[test]
fn a_revocation_that_a_restart_loses_is_found() {
    assert_found(Flaw::NoListing, Rule::RevocationArrives, "is revoked, but still admitted");
}

#[test]
fn a_lost_result_that_is_not_reported_again_is_found() {
    assert_found(Flaw::NoListing, Rule::EffectOnce, "is never reported again");
}

#[test]
fn an_a_kid_that_outlives_its_right_is_found() {
    assert_found(Flaw::AanfKeepsKeys, Rule::KeyEndsWithItsRight, "gives keys after");
}

#[test]
fn a_round_that_takes_effect_twice_is_found() {
    assert_found(Flaw::RunsStay, Rule::EffectOnce, "reached the peer");
}
