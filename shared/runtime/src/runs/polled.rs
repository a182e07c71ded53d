//! The rows of the steps that a process has been polling.
//!
//! A poll nearly always finds a run as the poll before it did. A step's row is written only together with its run's
//! head, so if the head is unchanged, the step need not be read, and neither row need be parsed.

use std::num::NonZeroUsize;

use lru::LruCache;
use zap_core::run::AttemptState;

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

    /// Keeps the `rows` that the two items were decoded to, if the step has a job to poll. The `step` must be the one
    /// that goes with the `head`, and no older.
    pub fn put(&mut self, head: Item, step: Item, rows: &StepRows) {
        let is_polled = rows.step.attempts.iter().any(|attempt| matches!(attempt.state, AttemptState::Running { .. }));
        if is_polled && head.body.len() + step.body.len() <= MOST_BYTES {
            self.0.put(step.key, (head, rows.clone()));
        }
    }
}
