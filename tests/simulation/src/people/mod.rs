//! What people do: start runs and batches, look at them, and give commands.

mod batches;
mod commands;
mod starts;

use std::rc::Rc;

use tokio::time::timeout;
use zap_core::{Error, ErrorCode, Result, run::RunStatus};
use zap_runtime::{ports::Clock, view::Snapshot};

pub use self::{
    batches::Batch,
    commands::{about, attend, compare_takes, give},
    starts::{random_brief, start, start_from},
};
use crate::{Check, World, audit, run::Run, world::FUNCTION_TIMEOUT};

/// The run as it is now. Whatever a person sees is audited.
pub async fn look(world: &World, run: &Run) -> Rc<Snapshot> {
    let summary = world.summary(&run.id).await;
    if matches!(summary.status, RunStatus::Failed | RunStatus::Canceled) {
        run.seen_stopped.borrow_mut().push(world.chaos.now());
    }
    let unchanged = run.latest.borrow().clone().filter(|latest| latest.run.summary.revision == summary.revision);
    if let Some(latest) = unchanged {
        return latest;
    }
    let snapshot = Rc::new(world.snapshot(&run.id).await);
    audit::at_any_moment(world, run, &snapshot);
    run.latest.replace(Some(snapshot.clone()));
    snapshot
}

/// A call to the API. One whose function crashes ends as an outage does.
async fn call<T>(world: &World, request: impl Future<Output = Result<T>>) -> Result<T> {
    let answer = timeout(FUNCTION_TIMEOUT, Box::pin(request)).await;
    answer.unwrap_or_else(|_| Err(Error::unavailable("The function crashed."))).inspect_err(|error| {
        let is_bug = matches!(error.code, ErrorCode::Internal | ErrorCode::UnreadableRecord);
        world.chaos.require(!is_bug, Check::EngineIsSound, || format!("the API: {error}"));
    })
}

/// Whether the call certainly had no effect.
fn is_refusal(error: &Error) -> bool {
    error.code != ErrorCode::Unavailable
}
