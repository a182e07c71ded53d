//! The run state machine.

mod records;
mod timing;

pub use records::{
    Asset, Command, Cost, CostSource, Feedback, FeedbackKind, Lane, Owner, Rater, Remark, RunStatus, StepStatus,
    Verdict,
};
pub use timing::Timing;
