//! Which runs may succeed, and which may be refused.

use super::journal::{Journal, Kind, Outcome, Request, Run, Subject, Tick};
use super::rules::{Judgement, Rule};

pub(super) fn judge_success(journal: &Journal, run: &Run, round: &Request) -> Judgement {
    let label = run.label;
    if matches!(round.kind, Kind::Round { is_right: false, .. }) {
        return Rule::EffectOnce.broken(format!("a wrong answer made run {label} succeed"));
    }
    let mut rivals = journal.runs_of(run.subject).filter(|it| it.place == run.place);
    if let Some(Run { label: newer, .. }) =
        rivals.find(|it| it.is_newer_than(run) && journal.succeeded_before(it, round.sent))
    {
        return Rule::NewestRunWins.broken(format!("run {label} succeeded after run {newer}"));
    }
    if journal.removals(run).any(|removal| removal.is_granted_before(round.sent)) {
        return Rule::NewestRunWins.broken(format!("run {label} succeeded after its removal"));
    }
    let mut revocations = journal.all(run.subject, Kind::Revocation);
    if revocations.any(|it| it.sent > run.began && it.is_granted_before(round.sent)) {
        let detail = format!("run {label} began before a revocation, and succeeded after it");
        return Rule::RevocationArrives.broken(detail);
    }
    judge_verdicts(journal, run)
}

/// A run has one result, however many answers are sent to it.
pub(super) fn judge_verdicts(journal: &Journal, run: &Run) -> Judgement {
    let has = |outcome| journal.rounds(run).any(|round| round.outcome == outcome);
    if has(Outcome::Granted) && has(Outcome::Rejected) {
        return Rule::NewestRunWins.broken(format!("run {} both failed and succeeded", run.label));
    }
    Ok(())
}

/// A run is unknown only if something has ended it. `last_loss` is the latest crash or failure of
/// the store, either of which may cost a run.
pub(super) fn judge_refusal(
    journal: &Journal,
    run: &Run,
    request: &Request,
    last_loss: Tick,
    last_rest: Tick,
) -> Judgement {
    // With the removal of a newer run's result the newest key is gone, in whichever network.
    let removable = journal.runs_of(run.subject).filter(|it| it.began >= run.began);
    let mut endings = removable
        .flat_map(|it| journal.removals(it))
        .chain(journal.all(run.subject, Kind::Deregistration))
        .chain(journal.all(run.subject, Kind::Revocation));
    if is_overtaken(journal, run)
        || endings.any(|ending| ending.may_act_after(run.began_earliest))
        || last_loss > run.began_earliest
    {
        return Ok(());
    }

    let others: Vec<_> = journal.rounds(run).filter(|it| it.sent != request.sent).collect();
    if others.is_empty() {
        let detail = format!("run {} is the newest, and was refused", run.label);
        return Rule::NewestRunWins.broken(detail);
    }
    let may_be_sent_again = |other: &&Request| {
        // Another replica can learn of a cancellation only through the store, which takes time.
        let is_known =
            other.replica == request.replica || (other.ended..request.sent).contains(&last_rest);
        other.kind == request.kind
            && other.ended < request.sent
            && (other.outcome == Outcome::Failed
                || (other.outcome == Outcome::Cancelled && is_known))
    };
    if others.iter().all(may_be_sent_again) {
        let detail = format!("a round of run {} had no result, and cannot be repeated", run.label);
        return Rule::EffectOnce.broken(detail);
    }
    Ok(())
}

/// Each serving network has its own primary authentication. For a slice or a UAV, the newer run
/// wins whichever AMF has begun it.
pub(super) fn is_overtaken(journal: &Journal, run: &Run) -> bool {
    let is_primary = matches!(run.subject, Subject::Primary(_));
    journal
        .runs_of(run.subject)
        .any(|other| (!is_primary || other.place == run.place) && other.may_be_newer_than(run))
}

/// The UDM or AAA server hears of each right answer once, and again only for a round whose sender
/// was not told what became of it.
pub(super) fn judge_relays(journal: &Journal, subject: Subject, relayed: usize) -> Judgement {
    let mut allowed = 0;
    for run in journal.runs_of(subject) {
        allowed += journal.right_rounds(run).filter(|round| !round.is_decided()).count();
        allowed += usize::from(journal.right_rounds(run).any(Request::is_decided));
    }
    if relayed > allowed {
        let detail = format!("{allowed} rounds of {subject:?} reached the peer {relayed} times");
        return Rule::EffectOnce.broken(detail);
    }
    Ok(())
}
