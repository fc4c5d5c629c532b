//! A call flow as text.

use crate::lab::{Message, in_order};

/// The distance between two parties, unless a label needs more.
const GAP: usize = 12;

pub(crate) fn draw(messages: &[Message]) -> String {
    let parties = in_order(messages.iter().flat_map(|message| [&message.from, &message.to]));
    let column = |name: &String| parties.iter().position(|party| party == name).unwrap_or(0);
    let rows: Vec<_> = messages
        .iter()
        .map(|message| (column(&message.from), column(&message.to), message.label()))
        .collect();

    // Each gap is widened for the labels that end in it.
    let mut places = vec![3; parties.len()];
    for right in 1..parties.len() {
        let ending = rows.iter().filter(|(from, to, _)| from != to && *from.max(to) == right);
        let needed =
            ending.map(|(from, to, label)| places[*from.min(to)] + label.chars().count() + 6).max();
        places[right] = needed.unwrap_or(0).max(places[right - 1] + GAP);
    }
    let write = |line: &mut Vec<char>, start: usize, text: &str| {
        line.resize(line.len().max(start + text.chars().count()), ' ');
        line.iter_mut()
            .skip(start)
            .zip(text.chars())
            .for_each(|(cell, character)| *cell = character);
    };

    let (mut heading, mut rails) = (Vec::new(), Vec::new());
    for (party, place) in parties.iter().zip(&places) {
        write(&mut heading, place.saturating_sub(party.len() / 2), party);
        write(&mut rails, *place, "│");
    }
    let lines = rows.iter().map(|(from, to, label)| {
        let (mut line, start, end) = (rails.clone(), places[*from.min(to)], places[*from.max(to)]);
        let (label, width) = (format!(" {label} "), (end - start).saturating_sub(2));
        match from.cmp(to) {
            std::cmp::Ordering::Less => write(&mut line, start, &format!("├{label:─^width$}►")),
            std::cmp::Ordering::Greater => {
                write(&mut line, start + 1, &format!("◄{label:─^width$}┤"))
            }
            std::cmp::Ordering::Equal => write(&mut line, start, &format!("●{label}")),
        }
        line
    });
    [heading]
        .into_iter()
        .chain(lines)
        .map(|line| line.into_iter().collect::<String>().trim_end().to_owned() + "\n")
        .collect()
}
