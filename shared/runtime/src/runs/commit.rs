//! The one way that a run changes: commit, then send.

use zap_core::{
    Result,
    plan::{Plan, StepIndex},
    run::{Change, Head, Notice, Owner, Timer},
};

use super::{
    Runs,
    layout::{ASSET, FEEDBACK, PLAN, head_key, key, step_key},
};
use crate::{
    Message,
    budgets::{Caps, Claims},
    ports::{CommitError, Expect, Item, Query, Tenant, Write},
    table,
};

impl Runs {
    pub fn plan_write(head: &Head, plan: &Plan) -> Result<Write> {
        let item = table::encode(key(&head.id, PLAN), head.revision, plan, head.expires_at)?;
        Ok(Write::Put(Item { format: table::NEWEST_FORMAT, ..item }, Expect::Any))
    }

    /// The writes that store `change`, provided that nobody else has changed the run since it was read. They include
    /// the shared budgets' rows, if the run's claims on them are no longer what they were `before`.
    pub async fn writes(&self, before: &Claims, change: &Change, step_found: Expect, caps: Caps) -> Result<Vec<Write>> {
        let mut writes = vec![self.head_write(&change.head, Expect::Revision(change.head.revision - 1))?];
        writes.extend(Self::record_writes(change, step_found)?);
        writes.extend(self.budget_writes(&change.head, before, &change.head.claims(), caps).await?);
        writes.extend(self.run_callback_write(&change.head)?);
        Ok(writes)
    }

    pub fn head_write(&self, head: &Head, found: Expect) -> Result<Write> {
        let item = table::encode(head_key(&head.id), head.revision, head, head.expires_at)?;
        // Only the command line holds the keys of its own runs, so a server's sweep must not see them.
        let due = head.due(&self.timing).filter(|_| head.owner != Owner::Local);
        Ok(Write::Put(Item { format: head.format(), due, ..item }, found))
    }

    /// The writes of all in `change` but the head.
    pub fn record_writes(change: &Change, step_found: Expect) -> Result<Vec<Write>> {
        let (Head { id: run, revision, expires_at, .. }, mut writes) = (&change.head, Vec::new());
        if let Some((index, step)) = &change.step {
            let item = table::encode(step_key(run, *index), *revision, step, *expires_at)?;
            writes.push(Write::Put(Item { format: step.format(), ..item }, step_found));
        }
        for asset in &change.assets {
            let key = key(run, format!("{ASSET}{}", asset.id));
            writes.push(Write::Put(table::encode(key, *revision, asset, *expires_at)?, Expect::Any));
        }
        for feedback in &change.feedback {
            let key = key(run, format!("{FEEDBACK}{}", feedback.id));
            writes.push(Write::Put(table::encode(key, *revision, feedback, *expires_at)?, Expect::Any));
        }
        Ok(writes)
    }

    /// Commits the `writes` of `change`, prompts any callback among them, and logs what an operator should hear of.
    pub async fn commit(&self, change: &Change, writes: Vec<Write>) -> Result<(), CommitError> {
        self.backend.store.commit(writes).await?;
        self.prompt_run_callback(&change.head).await;
        for notice in &change.notices {
            let (metric, message) = match notice {
                Notice::InDoubt => ("AttemptsInDoubt", "a submit went unanswered".to_owned()),
                Notice::Overrun(amount) => ("Overruns", format!("a bill was {amount} above its hold")),
                Notice::Overdue => ("OverdueRuns", "a step's message was lost or is late".to_owned()),
                Notice::Stalled => ("StalledSteps", "a step keeps failing to report back".to_owned()),
                Notice::Failed => ("RunsFailed", "the run failed".to_owned()),
            };
            tracing::warn!(metric, value = 1, "{message}");
        }
        Ok(())
    }

    pub async fn commit_all(&self, writes: Vec<Write>) -> Result<()> {
        table::commit_all(&self.backend, writes).await
    }

    pub async fn delete_partition(&self, partition: String) -> Result<()> {
        let items = self.backend.store.query(&Query { partition, ..Query::default() }).await?;
        self.commit_all(items.into_iter().map(|item| Write::Delete(item.key, Expect::Any)).collect()).await
    }

    /// Sends a message for each of these timers of the run.
    pub async fn send(&self, head: &Head, timers: Vec<(StepIndex, Timer)>) -> Result<()> {
        if timers.is_empty() {
            return Ok(());
        }
        let now = self.now();
        let message =
            |(index, timer): (StepIndex, Timer)| (Message::for_timer(&head.id, index, timer), timer.at.since(now));
        self.backend.queue.send_for(&Tenant::of(head), timers.into_iter().map(message).collect()).await
    }

    /// Sends the messages of a change that is already stored. If that fails, the sweep sends them later.
    pub async fn try_send(&self, head: &Head, timers: Vec<(StepIndex, Timer)>) {
        if let Err(error) = self.send(head, timers).await {
            tracing::warn!(run = %head.id, %error, "The next step could not be queued, and will be tried again shortly");
        }
    }
}
