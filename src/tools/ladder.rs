//! Draws a call flow as text: a lifeline for each party, and an arrow for each message.
//!
//! ```text
//!   UE          AMF
//!    ├── SUCI ──►│
//!    │◄── RAND ──┤
//! ```

use std::cmp::Ordering;

use crate::lab::{Message, in_order};

/// The column of the first lifeline.
const MARGIN: usize = 3;

/// The distance between two lifelines, unless a label needs more.
const MIN_GAP: usize = 12;

/// How many columns an arrow needs beside its label.
const ARROW_PADDING: usize = 6;

/// A message between two parties, which are given by their index from the left.
struct Arrow {
    from: usize,
    to: usize,
    label: String,
}

impl Arrow {
    fn new(message: &Message, parties: &[String]) -> Self {
        Self {
            from: parties.iter().position(|party| *party == message.from).unwrap_or(0),
            to: parties.iter().position(|party| *party == message.to).unwrap_or(0),
            label: message.label(),
        }
    }

    fn left(&self) -> usize {
        self.from.min(self.to)
    }

    fn right(&self) -> usize {
        self.from.max(self.to)
    }

    /// Draws the arrow over a line of lifelines, which stand in `columns`.
    fn draw(&self, line: &mut Line, columns: &[usize]) {
        let start = columns[self.left()];
        let width = (columns[self.right()] - start).saturating_sub(2);
        let label = format!(" {} ", self.label);
        match self.from.cmp(&self.to) {
            Ordering::Less => line.write(start, &format!("├{label:─^width$}►")),
            Ordering::Greater => line.write(start + 1, &format!("◄{label:─^width$}┤")),
            Ordering::Equal => line.write(start, &format!("●{label}")),
        }
    }
}

/// A line of text that can be written to at any column.
#[derive(Clone, Default)]
struct Line(Vec<char>);

impl Line {
    fn write(&mut self, start: usize, text: &str) {
        let end = start + text.chars().count();
        if self.0.len() < end {
            self.0.resize(end, ' ');
        }
        for (cell, character) in self.0[start..].iter_mut().zip(text.chars()) {
            *cell = character;
        }
    }

    /// The text, with a line break in place of any spaces at its end.
    fn finish(self) -> String {
        format!("{}\n", String::from_iter(self.0).trim_end())
    }
}

pub(super) fn draw(messages: &[Message]) -> String {
    let parties = in_order(messages.iter().flat_map(|message| [&message.from, &message.to]));
    draw_between(&parties, messages)
}

/// Draws the parties in the order that is given.
pub(super) fn draw_between(parties: &[String], messages: &[Message]) -> String {
    let arrows: Vec<_> = messages.iter().map(|message| Arrow::new(message, parties)).collect();
    let columns = lifeline_columns(parties.len(), &arrows);

    let mut heading = Line::default();
    let mut lifelines = Line::default();
    for (party, column) in parties.iter().zip(&columns) {
        heading.write(column.saturating_sub(party.len() / 2), party);
        lifelines.write(*column, "│");
    }

    let mut text = heading.finish();
    for arrow in &arrows {
        let mut line = lifelines.clone();
        arrow.draw(&mut line, &columns);
        text.push_str(&line.finish());
    }
    text
}

/// Places each lifeline far enough to the right for the labels of the arrows that reach it.
fn lifeline_columns(party_count: usize, arrows: &[Arrow]) -> Vec<usize> {
    let mut columns = vec![MARGIN; party_count];
    for party in 1..party_count {
        let mut column = columns[party - 1] + MIN_GAP;
        for arrow in arrows.iter().filter(|arrow| arrow.left() < party && arrow.right() == party) {
            let needed = columns[arrow.left()] + arrow.label.chars().count() + ARROW_PADDING;
            column = column.max(needed);
        }
        columns[party] = column;
    }
    columns
}

#[cfg(test)]
mod tests {
    use super::draw;
    use crate::lab::{Content, Message};

    fn note(from: &str, to: &str, text: &str) -> Message {
        Message::new(from, to, Content::Note(text.to_owned()))
    }

    #[test]
    fn arrows_point_from_the_sender_to_the_receiver() {
        let ladder = draw(&[
            note("UE", "AMF", "SUCI"),
            note("AMF", "UE", "RAND"),
            note("AMF", "AMF", "waits"),
        ]);
        let expected =
            ["  UE          AMF", "   ├── SUCI ──►│", "   │◄── RAND ──┤", "   │           ● waits"];
        assert_eq!(Vec::from_iter(ladder.lines()), expected);
    }

    #[test]
    fn a_long_label_widens_its_gap() {
        let ladder = draw(&[note("UE", "AMF", "a rather long label")]);
        assert_eq!(ladder.lines().last(), Some("   ├─ a rather long label ─►│"));
    }
}
