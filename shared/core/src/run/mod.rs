//! The run state machine: (state, event, now) in, (new state, wake-ups) out.
//!
//! A run is a small [`Head`] and one [`Step`] record per started step. A transition touches the head and at most one
//! step, so its cost does not grow with the run. The caller's part is always the same:
//!
//! 1. [`Machine::open`] a step, and ask the [`Visit`] for its [`Task`]s.
//! 2. Do a task, and [`Visit::apply`] the [`Event`] that came of it.
//! 3. Commit the [`Change`] if the head's revision is still the one that was read, and only then send its looks.
//!
//! Every event may be applied twice or late; one that no longer fits changes nothing. Money moves only after
//! [`Visit::may_submit`] or [`Visit::may_judge`] says so of committed state.

mod agenda;
mod commands;
mod event;
mod head;
mod judging;
mod ledger;
mod machine;
mod purchase;
mod records;
mod step;
mod timing;
mod visit;

#[cfg(test)]
mod tests;

pub use agenda::Task;
pub use event::{Event, Evidence, Prepared, Ticket};
pub use head::{Head, Mark, Stop, Wake};
pub use ledger::Ledger;
pub use machine::{Change, Look, Machine, Notice};
pub use records::{
    Asset, Command, Cost, CostSource, Feedback, FeedbackKind, Lane, Owner, Rater, Remark, RunStatus, StepStatus,
    Verdict,
};
pub use step::{Attempt, AttemptState, Phase, Step};
pub use timing::Timing;
pub use visit::{Outcome, Visit};
