//! Histories that the search has found to break a rule. They stay, whatever its seeds come to mean.

use super::history::Action::{self, Disturb, Move, Restart};
use super::history::Call::{
    self, Confirm, ConfirmSlice, NotifySlice, NotifyUav, Remove, Start, StartSlice, StartUav,
};
use super::history::{Fate, History, Link, Millis, Mishap, Route, Session, Step, Verdict};
use super::world::{Options, play};

fn send(call: Call) -> Action {
    Action::Send(call, Route { replica: 0, mishap: None })
}

fn cancel(call: Call, after: Millis) -> Action {
    Action::Send(call, Route { replica: 0, mishap: Some(Mishap::CancelAfter(after)) })
}

/// Each action comes with the pause before it. They are played on one replica, and on two.
fn assert_keeps_the_rules(actions: &[(Millis, Action)]) {
    let steps: Vec<_> = actions.iter().map(|&(pause, action)| Step { pause, action }).collect();
    for replicas in [1, 2] {
        let history = History { replicas, is_aanf_remote: true, steps: steps.clone() };
        let report = play(&history, Options { flaw: None, keeps_events: true });
        if let Some(violation) = report.violation {
            panic!("{violation:?}\n\n{history}\n{}", report.events.join("\n"));
        }
    }
}

const START: Call = Start { run: 0, ue: 0, network: 0, has_akma: true };
const CONFIRM: Call = Confirm { run: 0, is_right: true };

#[test]
fn the_success_of_a_cancelled_round_ends_with_its_result() {
    assert_keeps_the_rules(&[
        (0, send(START)),
        (10, cancel(CONFIRM, 2)),
        (100, send(Remove { run: 0 })),
        (100, send(CONFIRM)),
    ]);
}

#[test]
fn the_success_of_a_cancelled_round_ends_with_a_revocation() {
    let confirm = ConfirmSlice { run: 0, is_right: true };
    assert_keeps_the_rules(&[
        (0, send(StartSlice { run: 0, ue: 0 })),
        (10, cancel(confirm, 2)),
        (100, send(NotifySlice { ue: 0, revokes: true })),
        (100, send(confirm)),
    ]);
}

#[test]
fn the_reply_of_a_cancelled_round_outlasts_a_second_cancellation() {
    for after in 0..6 {
        assert_keeps_the_rules(&[
            (0, send(START)),
            (10, cancel(CONFIRM, 2)),
            (100, cancel(CONFIRM, after)),
            (100, send(CONFIRM)),
        ]);
    }
}

#[test]
fn a_revocation_from_before_a_restart_does_not_undo_an_authorisation_after_it() {
    let start = |run| StartUav { run, ue: 0, session: Session::Pdu(1), verdict: Verdict::Accept };
    assert_keeps_the_rules(&[
        (0, send(start(0))),
        (0, Disturb { link: Link::Consumer, skip: 0, fate: Fate::DelayRequest(300) }),
        (20, send(NotifyUav { run: 0, revokes: true })),
        (20, Restart { replica: 0 }),
        (20, send(start(1))),
    ]);
}

#[test]
fn a_revocation_that_waits_for_the_nrf_does_not_undo_an_admission_meanwhile() {
    assert_keeps_the_rules(&[
        (0, Disturb { link: Link::Nrf, skip: 0, fate: Fate::DelayReply(3_000) }),
        (0, send(NotifySlice { ue: 0, revokes: true })),
        (100, Move { ue: 0, amf: 1 }),
        (10, send(StartSlice { run: 0, ue: 0 })),
        (10, send(ConfirmSlice { run: 0, is_right: true })),
        (100, Move { ue: 0, amf: 0 }),
    ]);
}

#[test]
fn a_run_stays_overtaken_when_another_network_authenticates_after_a_removal() {
    let start = |run, network| Start { run, ue: 0, network, has_akma: false };
    let confirm = |run| Confirm { run, is_right: true };
    assert_keeps_the_rules(&[
        (0, Disturb { link: Link::Udm, skip: 0, fate: Fate::DelayReply(500) }),
        (0, send(start(0, 0))),
        (10, send(start(1, 0))),
        (10, send(confirm(1))),
        (20, send(Remove { run: 1 })),
        (20, send(start(2, 1))),
        (10, send(confirm(2))),
        (10, send(confirm(0))),
    ]);
}

#[test]
fn a_run_that_has_lost_to_a_revocation_gives_the_uss_no_new_id() {
    let start = StartUav { run: 0, ue: 0, session: Session::Pdu(2), verdict: Verdict::Accept };
    let revoke = NotifyUav { run: 0, revokes: true };
    assert_keeps_the_rules(&[
        (0, send(start)),
        (11, send(Call::ResumeUav { run: 1, of: 0, is_repeat: true })),
        (0, send(revoke)),
        (0, Disturb { link: Link::Store, skip: 8, fate: Fate::Fail }),
        (7, send(revoke)),
    ]);
}

#[test]
fn a_removal_that_finds_only_the_copy_of_a_result_removes_the_result_too() {
    let start = |run, network| send(Start { run, ue: 1, network, has_akma: false });
    assert_keeps_the_rules(&[
        (1, Disturb { link: Link::Store, skip: 7, fate: Fate::DelayRequest(179) }),
        (0, start(0, 1)),
        (1, send(Call::Protect { ue: 1, counter: crate::store::Counter::Sor })),
        (1, start(1, 1)),
        (0, send(Remove { run: 1 })),
        (1, send(Confirm { run: 1, is_right: true })),
        (0, start(3, 0)),
        (6, send(Confirm { run: 3, is_right: true })),
        (3, send(Remove { run: 3 })),
    ]);
}

#[test]
fn a_superseded_revocation_still_ends_the_runs_before_it() {
    assert_keeps_the_rules(&[
        (1, send(StartSlice { run: 1, ue: 0 })),
        (0, Disturb { link: Link::Udm, skip: 0, fate: Fate::DelayRequest(276) }),
        (1, Move { ue: 0, amf: 2 }),
        (0, send(NotifySlice { ue: 0, revokes: true })),
        (0, send(StartSlice { run: 2, ue: 0 })),
        (3, send(ConfirmSlice { run: 2, is_right: true })),
        (293, send(ConfirmSlice { run: 1, is_right: true })),
    ]);
}
