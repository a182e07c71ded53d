//! The handling of one queue message: decide, commit, act.

use std::{pin::pin, sync::Arc, time::Duration};

use futures_util::future::join;
use tokio::time::timeout;
use zap_core::{
    Error, ErrorCode, Result,
    plan::{Plan, StepIndex},
    run::{
        Action, Change, Decision, Evidence, FencingToken, Head, Lane, Owner, StepEvent, Timer, Transition, WorkEvent,
    },
};

use super::{
    Invocation, Worker,
    claims::Claim,
    invocation::{TO_BUY, TO_COMMIT},
};
use crate::{
    Delivery, Message, ReportedJob,
    budgets::Caps,
    ports::{CommitError, Expect},
    runs::{StepRows, Tries},
};

/// How many immediate follow-ups a worker takes on itself before it goes back to the queue.
const MOST_ROUNDS: usize = 3;

/// One worker's work on one step, for one message.
pub(super) struct Handler<'a> {
    pub worker: &'a Worker,
    pub invocation: &'a Invocation,
    pub plan: &'a Plan,
    pub index: StepIndex,
    /// The head and the step, as last read or committed.
    pub rows: StepRows,
    message: &'a Message,
    /// The generation of the timer that this handler serves: its message's, or that of its own last commit.
    generation: Option<u64>,
    /// The step's next timer. Its message is sent last, because the handler may make another transition first.
    next_timer: Option<Timer>,
}

/// How one try at a commit ended.
enum Commit {
    /// There is nothing more to try. The event had no effect if it came late, or if its claim is another attempt's.
    Done { is_applied: bool },
    /// A budget that the run shares has no room for the purchase.
    OverBudget(FencingToken, Error),
    /// The event is to be applied again, to the rows as they are now.
    TryAgain,
}

impl<'a> Handler<'a> {
    pub fn new(
        worker: &'a Worker,
        invocation: &'a Invocation,
        plan: &'a Plan,
        message: &'a Message,
        rows: StepRows,
    ) -> Self {
        Self {
            worker,
            invocation,
            plan,
            index: message.step,
            rows,
            message,
            generation: message.generation(),
            next_timer: None,
        }
    }

    pub async fn run(&mut self, delivery: Delivery) -> Result<()> {
        let (runs, lane) = (&self.worker.runs, self.message.lane);
        if delivery == Delivery::Repeat && !self.serves_current_timer() {
            // The last worker to have this message may have committed and then died before it sent anything.
            runs.send(&self.rows.head, self.rows.head.timers().collect()).await?;
        }
        if let Some(ReportedJob { token, request_id }) = self.message.reported_job() {
            Box::pin(self.accept(token, request_id, Evidence::Webhook)).await?;
        }
        if delivery == Delivery::Repeat && lane == Lane::Jobs {
            // That worker may also have died in a submit. Searching now spares the run the wait for the submit's lease.
            for token in self.submitting() {
                Box::pin(self.search(token)).await?;
            }
        }
        for _ in 0..MOST_ROUNDS {
            let mut actions = self.open().actions(lane);
            if lane == Lane::Media {
                // Each media action may need a whole invocation.
                actions.truncate(1);
            }
            if actions.is_empty() && self.serves_current_timer() {
                self.apply(StepEvent::TimerFired).await?;
            }
            for action in actions {
                self.perform(action).await?;
                // The step's next timer covers the actions that are left.
                if !self.has_time(TO_COMMIT) {
                    break;
                }
            }
            let is_due = |next: Timer| lane == Lane::Jobs && next.lane == lane && next.at <= runs.now();
            if !(self.next_timer.is_some_and(is_due) && self.has_time(TO_BUY)) {
                break;
            }
        }
        runs.send(&self.rows.head, self.next_timers()).await?;
        // The command line moves its own batches on, so that resuming one row does not set the others going.
        let head = &self.rows.head;
        match head.batch().filter(|_| !head.is_busy() && head.owner != Owner::Local) {
            Some(batch) => Box::pin(runs.advance_batch(batch, false))
                .await
                .map(drop)
                .or_else(|error| if error.retryable { Err(error) } else { Ok(()) }),
            None => Ok(()),
        }
    }

    /// Most messages are polls. The other actions are boxed, so that a poll does not carry their large futures around.
    async fn perform(&mut self, action: Action<'a>) -> Result<()> {
        match action {
            Action::Poll { attempt, request_id } => self.poll(attempt, &request_id).await,
            Action::FindOutput { fence, unwanted } => Box::pin(self.find_output(fence, unwanted)).await,
            Action::Local { fence, checkpoint } => {
                let work = Box::pin(self.local(checkpoint.as_deref()));
                let made = self.limit(TO_COMMIT, "make the step's output", work).await;
                self.report(fence, made).await
            }
            Action::Prepare { fence, offer } => {
                let prepared = self.limit(TO_COMMIT, "prepare the step's files", Box::pin(self.prepare(offer))).await;
                self.report(fence, prepared).await
            }
            Action::Buy { fence, offer, prepared } => Box::pin(self.buy(fence, offer, prepared)).await,
            Action::Judge { fence, asset } => Box::pin(self.judge(fence, asset)).await,
            Action::Search { attempt } => Box::pin(self.search(attempt)).await,
            Action::Cancel { attempt, request_id } => Box::pin(self.cancel(attempt, &request_id)).await,
            Action::Collect { attempt, source, restores } => Box::pin(self.collect(attempt, &source, restores)).await,
            _ => Err(Error::internal("The worker does not know an action of the state machine.")),
        }
    }

    pub fn open(&self) -> Transition<'a> {
        self.worker.runs.machine(self.plan).open_arc(Head::clone(&self.rows.head), self.index, self.rows.step.clone())
    }

    fn serves_current_timer(&self) -> bool {
        self.rows.head.timer(self.index).is_some_and(|timer| Some(timer.generation()) == self.generation)
    }

    /// Whether more than `needed` is left of the invocation.
    pub fn has_time(&self, needed: Duration) -> bool {
        !self.invocation.time_left(self.worker.runs.now(), needed).is_zero()
    }

    /// Stops `work`, which must buy nothing, once only `reserve` is left of the invocation.
    pub fn limit<T>(
        &self,
        reserve: Duration,
        what: &'static str,
        work: impl Future<Output = Result<T>>,
    ) -> impl Future<Output = Result<T>> {
        self.invocation.limit(self.worker.runs.now(), reserve, what, work)
    }

    fn next_timers(&self) -> Vec<(StepIndex, Timer)> {
        self.next_timer.map(|timer| (self.index, timer)).into_iter().collect()
    }

    /// Waits for the answer to a paid call. If the step's next timer falls due first, another worker is woken for it.
    pub async fn await_answer<T>(&self, call: impl Future<Output = T>) -> T {
        let (runs, mut call) = (&self.worker.runs, pin!(call));
        let until_due = self.next_timer.map_or(Duration::MAX, |timer| timer.at.since(runs.now()));
        match timeout(until_due, &mut call).await {
            Ok(answer) => answer,
            Err(_) => join(call, runs.try_send(&self.rows.head, self.next_timers())).await.0,
        }
    }

    /// Applies the result of a phase's work, or its fault.
    pub async fn report(&mut self, fence: FencingToken, result: Result<WorkEvent>) -> Result<()> {
        self.apply(StepEvent::Work(fence, result.unwrap_or_else(WorkEvent::Faulted))).await
    }

    pub async fn apply(&mut self, event: StepEvent) -> Result<()> {
        self.apply_with_claim(event, None).await.map(drop)
    }

    /// Applies `event` to the latest state, and commits the result together with `claim`. False if the event was
    /// ignored, or the claim is another attempt's.
    ///
    /// Events are safe to apply twice, so a commit whose fate is unknown is simply worked out again.
    pub async fn apply_with_claim(&mut self, mut event: StepEvent, claim: Option<&Claim>) -> Result<bool> {
        let mut tries = Tries::new(&self.worker.runs.backend);
        loop {
            let commit = {
                let Decision { change, timer, ignored, .. } = self.open().handle(event.clone())?;
                if let Some(reason) = ignored {
                    tracing::debug!(?reason, "a late event was ignored");
                }
                let Some(change) = change else {
                    self.next_timer = timer.filter(|_| self.serves_current_timer());
                    return Ok(ignored.is_none());
                };
                // Boxed, since most polls have nothing to commit, and should not carry this large future around.
                Box::pin(self.try_commit(change, &event, ignored.is_none(), claim, &mut tries))
            };
            match commit.await? {
                Commit::Done { is_applied } => return Ok(is_applied),
                Commit::OverBudget(fence, error) => event = StepEvent::Work(fence, WorkEvent::OverBudget(error)),
                Commit::TryAgain => {}
            }
        }
    }

    /// Makes one try at committing the `change` that came of `event`. An event that was ignored claims and buys nothing.
    async fn try_commit(
        &mut self,
        change: Change,
        event: &StepEvent,
        is_applied: bool,
        claim: Option<&Claim>,
        tries: &mut Tries<'_>,
    ) -> Result<Commit> {
        let runs = &self.worker.runs;
        let purchase = match event {
            StepEvent::Work(fence, WorkEvent::Staged { .. } | WorkEvent::JudgeStaged(_)) if is_applied => Some(*fence),
            _ => None,
        };
        let caps = if purchase.is_some() { Caps::Enforced } else { Caps::Ignored };
        let mut writes =
            match (runs.writes(&self.rows.head.claims(), &change, self.rows.step_found, caps).await, purchase) {
                (Ok(writes), _) => writes,
                (Err(error), Some(fence)) if error.code == ErrorCode::BudgetExceeded => {
                    return Ok(Commit::OverBudget(fence, error));
                }
                (Err(error), _) if error.retryable => return tries.again(error).await.map(|()| Commit::TryAgain),
                (Err(error), _) => return Err(error),
            };
        if let Some(claim) = claim.filter(|_| is_applied) {
            let Some(write) = claim.write(&runs.backend).await? else { return Ok(Commit::Done { is_applied: false }) };
            writes.push(write);
        }
        let Err(error) = runs.commit(&change, writes).await else {
            self.committed(change).await;
            return Ok(Commit::Done { is_applied });
        };
        if error != CommitError::Conflict {
            runs.try_send(&change.head, change.new_timers().collect()).await;
        }
        tries.again(error).await?;
        // The event may be all that is known of a paid job, so a failing read is waited out too.
        self.rows = loop {
            match runs.step_rows(&self.message.run, self.index).await {
                Err(error) if error.retryable => tries.again(error).await?,
                rows => break rows?,
            }
        };
        Ok(Commit::TryAgain)
    }

    /// Goes on from a change that is now stored, and wakes the other steps that it set timers for.
    async fn committed(&mut self, change: Change) {
        let runs = &self.worker.runs;
        let others: Vec<_> = change.new_timers().filter(|(index, _)| *index != self.index).collect();
        let Change { head, step, .. } = change;
        tracing::info!(status = %head.step_status(self.index), run_status = %head.status, "step moved");
        (self.generation, self.next_timer) = (Some(head.revision), head.timer(self.index));
        let step = step.map(|(_, step)| step).unwrap_or_default();
        self.rows =
            StepRows { step_found: Expect::Revision(head.revision), head: Arc::new(head), step: Arc::new(step) };
        // A failing queue must not come between a committed hold and its submit, so it gets one more try and no error.
        if runs.send(&self.rows.head, others.clone()).await.is_err() {
            runs.try_send(&self.rows.head, others).await;
        }
    }
}
