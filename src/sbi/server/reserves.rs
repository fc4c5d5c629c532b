//! Keeps some of a listener's requests for each function.
//!
//! A request that waits for a dead peer holds its slot all the while. So that such requests of one
//! function cannot shut the others out, a function with few requests under way is served even when
//! admission has no room. The slots for that are taken off the limit that admission gets.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::router::Route;
use crate::sbi::message::Operation;

/// Each function's reserve is the limit divided by this.
const DIVISOR: usize = 32;

/// The NF type that serves an operation. All notifications count as one function, without a type.
type Function = Option<&'static str>;

pub(super) struct Reserves {
    size: usize,
    /// How many requests each function has under way. A function that is alone is not listed.
    under_way: Vec<(Function, AtomicUsize)>,
}

/// Counts a request among those of its function, until it is dropped.
pub(super) struct Claim<'a> {
    under_way: Option<&'a AtomicUsize>,
    is_within_reserve: bool,
}

impl Reserves {
    pub(super) fn new(routes: &[Route], limit: usize) -> Self {
        let mut functions: Vec<_> = routes.iter().map(|it| function_of(it.operation)).collect();
        functions.sort_unstable();
        functions.dedup();
        if functions.iter().flatten().count() < 2 {
            functions.clear();
        }
        // However many functions there are, half of the limit is left for all.
        let size = limit / DIVISOR.max(2 * functions.len());
        Self { size, under_way: functions.into_iter().map(|it| (it, 0.into())).collect() }
    }

    /// The slots of all reserves together.
    pub(super) fn total(&self) -> usize {
        self.size * self.under_way.len()
    }

    pub(super) fn claim(&self, operation: &Operation) -> Claim<'_> {
        let function = function_of(operation);
        let under_way = self.under_way.iter().find(|(it, _)| *it == function).map(|(_, it)| it);
        let before = under_way.map(|count| count.fetch_add(1, Ordering::Relaxed));
        Claim { under_way, is_within_reserve: before.is_some_and(|before| before < self.size) }
    }
}

impl Claim<'_> {
    /// Passes on the verdict of admission, but for a refusal of a request within the reserve.
    pub(super) fn overrule<S, E>(&self, verdict: Result<S, E>) -> Result<Option<S>, E> {
        match verdict {
            Err(_) if self.is_within_reserve => Ok(None),
            verdict => verdict.map(Some),
        }
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        if let Some(count) = self.under_way {
            count.fetch_sub(1, Ordering::Relaxed);
        }
    }
}

fn function_of(operation: &Operation) -> Function {
    (!operation.api.callback).then_some(operation.api.producer)
}
