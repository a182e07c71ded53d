//! The rows of the steps that a process has been polling.
//!
//! A poll nearly always finds a run as the poll before it did. A step's row is written only together with its run's
//! head, so if the head is unchanged, the step need not be read, and neither row need be parsed.

use std::num::NonZeroUsize;

use lru::LruCache;
use zap_core::{plan::StepIndex, run::AttemptState};

use super::StepRows;
use crate::ports::{Item, Key};

const MOST_STEPS: NonZeroUsize = NonZeroUsize::new(1024).expect("not zero");
/// Larger rows are rare, and would take too much memory.
const MOST_BYTES: usize = 4096;

/// The head as it was stored, and what it and the step were decoded to. Keyed by the step's row.
pub(super) struct PolledRows(LruCache<Key, (Item, StepRows)>);

impl PolledRows {
    pub fn new() -> Self {
        Self(LruCache::sparse(MOST_STEPS))
    }

    pub fn has(&self, step: &Key) -> bool {
        self.0.contains(step)
    }

    /// The rows of `step`, if its run's `head` is the one that they were read with. Otherwise they are forgotten.
    pub fn get(&mut self, step: &Key, head: &Item) -> Option<StepRows> {
        let rows = self.0.get(step).filter(|(known, _)| known == head).map(|(_, rows)| rows.clone());
        if rows.is_none() {
            self.0.pop(step);
        }
        rows
    }

    /// Keeps the `rows` that the two items were decoded to, if step `index` has a job to poll.
    pub fn put(&mut self, head: Item, step: Item, index: StepIndex, rows: &StepRows) {
        let is_polled = rows.step.attempts.iter().any(|attempt| matches!(attempt.state, AttemptState::Running { .. }));
        // The two may have been read a moment apart. Each write of a step sets its timer, so this shows that it is current.
        let is_current = rows.head.timer(index).is_some_and(|timer| timer.generation() == step.revision);
        if is_polled && is_current && head.body.len() + step.body.len() <= MOST_BYTES {
            self.0.put(step.key, (head, rows.clone()));
        }
    }
}
