//! Runs the cases on each operation of an API.

use http::Method;

use super::cases::{self, Refusal, SOUND, Test};
use super::client::{Attempt, Client, is_success};
use super::draft::Draft;
use super::model::{Api, Operation};
use super::plan::ApiPlan;
use super::sheet::Sheet;
use super::spoil;
use crate::tools::conform::error::SetupError;
use crate::tools::conform::progress::Progress;
use crate::tools::conform::report::{Doubt, some_of};
use crate::tools::conform::selection::Chosen;
use crate::tools::conform::stop::Step;
use crate::tools::report::printable;

pub(in crate::tools::conform) struct Suite<'a> {
    client: Client<'a>,
}

/// An operation, with the status that its sound request gets.
struct Control<'a> {
    operation: &'a Operation,
    status: u16,
    /// The status, and the cause if there is one.
    summary: String,
}

impl<'a> Suite<'a> {
    pub(in crate::tools::conform) fn load(plan: &'a ApiPlan) -> Result<Self, SetupError> {
        Ok(Self { client: Client::new(plan, Api::load(plan)?)? })
    }

    /// What the user is told before the first request.
    pub(in crate::tools::conform) fn notice(&self) -> String {
        format!(
            "This creates, changes and deletes resources at {}, and sends faulty requests there.\n\
             It sends to nothing else. Operations to test: {}.",
            self.client.plan.root,
            self.client.api.tested().count(),
        )
    }

    /// Waits for the target, and runs the chosen cases until it is lost.
    pub(in crate::tools::conform) async fn run(
        &self,
        chosen: &Chosen,
        progress: &mut Progress<'_>,
    ) {
        progress.report.notes.extend(self.client.api.omissions.iter().map(|it| printable(it)));
        if let Err(why) = self.client.await_target().await {
            return progress.lose(&format!("the target was never reached: {why}"));
        }

        let mut controls = Vec::new();
        let mut sheet = Sheet::new(&self.client, SOUND);
        progress.begin(&SOUND);
        let ending = self.survey(&mut sheet, &mut controls).await;
        self.add(sheet, ending, progress).await;
        note_coverage(&controls, progress);

        // These say that the target lacks the operation, or that we may not use it.
        controls.retain(|control| !matches!(control.status, 401 | 405 | 501));
        controls.sort_by_key(|control| !is_success(control.status));
        for (case, test) in cases::all().into_iter().filter(|(case, _)| chosen.has(case)) {
            if progress.report.lost.is_some() {
                return;
            }
            let mut sheet = Sheet::new(&self.client, case);
            progress.begin(&case);
            let ending = match &test {
                Test::Refused(refusal) => self.refused(&mut sheet, &controls, refusal).await,
                Test::Ignored => self.ignored(&mut sheet, &controls).await,
                Test::Deleted => self.deleted(&mut sheet, &controls).await,
            };
            self.add(sheet, ending, progress).await;
        }
    }

    /// Deletes what an interrupted request has left, and says what stays on the target.
    pub(in crate::tools::conform) async fn clean_up(&self) -> Option<String> {
        self.client.delete_created("clean-up").await;
        let left = self.client.left_behind();
        let names = Vec::from_iter(left.iter().map(String::as_str));
        let note = format!("These could not be deleted: {}.", some_of(&names));
        (!left.is_empty()).then(|| printable(&note))
    }

    async fn add(&self, sheet: Sheet<'_>, ending: Step, progress: &mut Progress<'_>) {
        let outcome = sheet.finish(ending);
        if outcome.is_unanswered {
            progress.add_unanswered(outcome, self.client.await_target().await);
        } else {
            progress.add(outcome);
        }
    }

    /// Sends each sound request, and learns its answer.
    async fn survey<'s>(&'s self, sheet: &mut Sheet<'_>, controls: &mut Vec<Control<'s>>) -> Step {
        for operation in self.client.api.tested() {
            let attempt = self.client.attempt(SOUND.id, operation, &operation.sound).await;
            sheet
                .judge(&attempt, |reply| {
                    let summary = reply.summary();
                    controls.push(Control {
                        operation,
                        status: reply.status,
                        summary: summary.clone(),
                    });
                    if reply.succeeded() {
                        reply.check("the answer", "a success", &summary, true)?;
                    }
                    if reply.status == 201 {
                        reply.require_header("location")?;
                    }
                    Ok(())
                })
                .await?;
        }
        Ok(())
    }

    async fn refused(
        &self,
        sheet: &mut Sheet<'_>,
        controls: &[Control<'_>],
        refusal: &Refusal,
    ) -> Step {
        for control in controls {
            let drafts = (refusal.spoil)(&self.client.api, control.operation);
            for draft in &drafts {
                self.expect_refusal(sheet, control, refusal, draft).await?;
            }
            if refusal.once && !drafts.is_empty() {
                break;
            }
        }
        Ok(())
    }

    async fn expect_refusal(
        &self,
        sheet: &mut Sheet<'_>,
        control: &Control<'_>,
        refusal: &Refusal,
        draft: &Draft,
    ) -> Step {
        let case = sheet.case.id;
        let attempt = self.client.attempt(case, control.operation, draft).await;
        let counts = match attempt.main.status() {
            Some(status) if status == control.status && !is_success(status) => false,
            Some(status) if refusal.statuses.contains(&status) => true,
            _ => refusal.owns_status && self.is_to_blame(case, control, &attempt).await,
        };
        sheet
            .judge(&attempt, |reply| {
                if counts {
                    (refusal.then)(&reply.among(refusal.statuses)?, control.operation)?;
                }
                Ok(())
            })
            .await
    }

    /// Whether an unwanted answer comes from what was done to the request. A target that refuses
    /// the sound one too may well look at things in another order, or have changed its state.
    async fn is_to_blame(&self, case: &str, control: &Control<'_>, attempt: &Attempt) -> bool {
        let Some(status) = attempt.main.status() else { return false };
        if is_success(status) {
            return true;
        }
        let again = self.client.attempt(case, control.operation, &control.operation.sound).await;
        again.main.status().is_some_and(|sound| is_success(sound) || (sound < 500 && status >= 500))
    }

    async fn ignored(&self, sheet: &mut Sheet<'_>, controls: &[Control<'_>]) -> Step {
        let case = sheet.case.id;
        for control in controls.iter().filter(|control| is_success(control.status)) {
            let Some(draft) = spoil::unknown_member(control.operation) else { continue };
            let attempt = self.client.attempt(case, control.operation, &draft).await;
            let counts = self.is_to_blame(case, control, &attempt).await;
            sheet
                .judge(&attempt, |reply| {
                    if counts {
                        let expected =
                            if reply.succeeded() { reply.status } else { control.status };
                        reply.is(expected)?;
                    }
                    Ok(())
                })
                .await?;
        }
        Ok(())
    }

    async fn deleted(&self, sheet: &mut Sheet<'_>, controls: &[Control<'_>]) -> Step {
        let operations = controls.iter().map(|control| control.operation);
        for deletion in operations.filter(|operation| operation.sound.method == Method::DELETE) {
            let Some(attempt) = self.client.use_after_deletion(sheet.case.id, deletion).await
            else {
                continue;
            };
            sheet
                .judge(&attempt, |reply| {
                    // The target may lack the operation with which the resource is read.
                    if !matches!(reply.status, 405 | 501) {
                        reply.among(&[404, 410])?;
                    }
                    Ok(())
                })
                .await?;
        }
        Ok(())
    }
}

/// Says which operations were not seen to succeed, and doubts an API of which none was.
fn note_coverage(controls: &[Control<'_>], progress: &mut Progress<'_>) {
    let report = &mut progress.report;
    let (working, refused): (Vec<_>, Vec<_>) =
        controls.iter().partition(|control| is_success(control.status));
    report.notes.push(format!("{} of {} operations succeeded.", working.len(), controls.len()));
    for Control { operation, summary, .. } in &refused {
        report.notes.push(printable(&format!("{} is answered with {summary}.", operation.name)));
    }
    if working.is_empty() {
        let advice = if refused.iter().any(|control| control.status == 401) {
            "give an access token with --token"
        } else {
            "check --target and --api, and name a subscriber or a resource that it has with --value"
        };
        report.doubts.push(Doubt {
            subject: "the API".to_owned(),
            reason: format!("no sound request succeeds; {advice}"),
            is_fault: false,
        });
    }
}
