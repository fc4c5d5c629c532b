//! The summary that is printed.

use std::fmt::{self, Display, Formatter};

use super::findings::{DistinctFault, Findings, counted, occurrences};
use super::shown::ShownAuthentication;
use crate::lab::{Content, Message};
use crate::tools::inspect::follow::Ladder;
use crate::tools::ladder;

/// How many authentications and faults are printed.
const MAX_AUTHENTICATIONS: usize = 20;
const MAX_FAULTS: usize = 40;

pub(super) struct Drawing<'a>(pub(super) &'a Ladder);

impl Display for Drawing<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Ladder { parties, arrows } = self.0;
        let messages = arrows.iter().map(|arrow| {
            Message::new(
                &parties[arrow.from],
                &parties[arrow.to],
                Content::Note(arrow.label.clone()),
            )
        });
        f.write_str(&ladder::draw_between(parties, &Vec::from_iter(messages)))
    }
}

/// A fault without its operation.
pub(super) struct FaultLine<'a>(pub(super) &'a DistinctFault);

impl Display for FaultLine<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let DistinctFault { of, text, count, frame, sender, .. } = self.0;
        write!(f, "{of}: {text} ({}, from {sender})", occurrences(*count, *frame))
    }
}

/// It ends with the sums, so that they stay on the screen.
pub(crate) struct Summary<'a>(pub(crate) &'a Findings);

impl Display for Summary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write_authentications(f)?;
        self.write_faults(f)?;
        if !self.0.limits.is_empty() {
            writeln!(f, "What could not be read or checked")?;
            for limit in &self.0.limits {
                writeln!(f, "  - {} ({})", limit.text, limit.place())?;
            }
            writeln!(f)?;
        }
        let lines = self.0.overview().into_iter().map(|(title, text)| format!("{title:<17}{text}"));
        f.write_str(&Vec::from_iter(lines).join("\n"))
    }
}

impl Summary<'_> {
    /// If not all fit, the first of each kind comes before any second.
    fn chosen(&self) -> Vec<&ShownAuthentication> {
        let examples = &self.0.examples;
        let kind =
            |it: &ShownAuthentication| (it.outcome, it.cause.as_ref().map(|cause| cause.code));
        let rank = |index: usize| {
            examples[..index].iter().filter(|it| kind(it) == kind(&examples[index])).count()
        };
        let mut indices = Vec::from_iter(0..examples.len());
        indices.sort_by_cached_key(|index| rank(*index));
        indices.truncate(MAX_AUTHENTICATIONS);
        let mut chosen = Vec::from_iter(indices.into_iter().map(|index| &examples[index]));
        chosen.sort_by_key(|it| it.number);
        chosen
    }

    fn write_authentications(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let chosen = self.chosen();
        for shown in &chosen {
            let ShownAuthentication { number, frame, outcome, .. } = shown;
            let title = shown.title();
            writeln!(f, "Authentication {number}, frame {frame}: {title}: {}", outcome.as_str())?;
            if let Some(remark) = shown.remark() {
                writeln!(f, "{remark}")?;
            }
            writeln!(f, "\n{}", Drawing(&shown.ladder))?;
        }
        let more = self.0.authentications() - chosen.len() as u64;
        if more > 0 {
            let more = counted(more, "more authentication");
            writeln!(f, "… and {more}; choose a subscriber with --supi, or ask for a --report.\n")?;
        }
        Ok(())
    }

    fn write_faults(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let faults = &self.0.faults;
        if faults.is_empty() {
            return Ok(());
        }
        writeln!(f, "Faults in messages")?;
        let mut chosen = Vec::from_iter(faults.iter().take(MAX_FAULTS));
        chosen.sort_by_key(|fault| &fault.operation);
        for group in chosen.chunk_by(|a, b| a.operation == b.operation) {
            writeln!(f, "  {}", group[0].operation)?;
            for fault in group {
                writeln!(f, "    - {}", FaultLine(fault))?;
            }
        }
        if faults.len() > MAX_FAULTS {
            writeln!(f, "  … and {} more, which a --report lists.", faults.len() - MAX_FAULTS)?;
        }
        writeln!(f)
    }
}
