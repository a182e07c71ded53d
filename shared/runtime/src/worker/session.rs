//! The handling of one message: decide, commit, act.

use zap_core::{
    Result,
    plan::{Plan, StepIndex},
    run::{Event, Evidence, Lane, Look, Outcome, Task, Visit},
};

use super::{Worker, claims::Claim};
use crate::{
    Delivery, Message, Sighting,
    ports::{CommitError, Expect},
    runs::{Focus, Tries},
};

/// How many immediate follow-ups a worker takes on itself before it goes back to the queue.
const MOST_ROUNDS: usize = 3;

/// One worker's look at one step.
pub(super) struct Session<'a> {
    pub worker: &'a Worker,
    pub plan: &'a Plan,
    pub index: StepIndex,
    /// The state as last read or committed.
    pub focus: Focus,
    message: &'a Message,
    /// The turn that this session must pass on, by a look, if it is still the step's.
    turn: Option<u64>,
    /// The step's own next look. It is kept back, as the session may make another transition first.
    next: Option<Look>,
}

impl<'a> Session<'a> {
    pub fn new(worker: &'a Worker, plan: &'a Plan, message: &'a Message, focus: Focus) -> Self {
        Self { worker, plan, index: message.step, focus, message, turn: message.turn, next: None }
    }

    pub async fn run(mut self, delivery: Delivery) -> Result<()> {
        let runs = &self.worker.runs;
        if delivery == Delivery::Repeat && !self.holds_turn() {
            // The last worker to have this message may have committed and then died before it sent anything.
            runs.send(&self.message.run, self.focus.head.looks().collect()).await?;
        }
        if let Some(Sighting { token, request_id }) = &self.message.sighting {
            self.accept(token, request_id, Evidence::Webhook).await?;
        }
        let lane = self.message.lane;
        for _ in 0..MOST_ROUNDS {
            let mut tasks = self.open().tasks(lane);
            if lane == Lane::Media {
                // Each media task may need a whole invocation.
                tasks.truncate(1);
            }
            if tasks.is_empty() && self.holds_turn() {
                self.apply(Event::Looked).await?;
            }
            for task in tasks {
                self.perform(task).await?;
            }
            if !self.next.is_some_and(|next| lane == Lane::Jobs && next.lane == lane && next.at <= runs.now()) {
                break;
            }
        }
        runs.send(&self.message.run, self.next.into_iter().collect()).await
    }

    async fn perform(&mut self, task: Task<'a>) -> Result<()> {
        let event = match task {
            Task::Local { ticket, checkpoint } => {
                self.local(ticket, checkpoint.as_deref()).await.unwrap_or_else(|error| Event::Faulted { ticket, error })
            }
            Task::Prepare { ticket, offer } => {
                self.prepare(ticket, offer).await.unwrap_or_else(|error| Event::Faulted { ticket, error })
            }
            Task::Collect { attempt, source } => self.collect(attempt, &source).await?,
            Task::Poll { attempt, request_id } => self.poll(attempt, &request_id).await,
            Task::Cancel { attempt, request_id } => self.cancel(attempt, &request_id).await,
            Task::Search { attempt } => return self.search(attempt).await,
            Task::Buy { ticket, offer, prepared } => return self.buy(ticket, offer, prepared).await,
            Task::Judge { ticket, asset } => return self.judge(ticket, asset).await,
        };
        self.apply(event).await
    }

    pub fn open(&self) -> Visit<'a> {
        self.worker.runs.machine(self.plan).open(self.focus.head.clone(), self.index, self.focus.step.clone())
    }

    fn holds_turn(&self) -> bool {
        self.turn.is_some() && self.turn == self.focus.head.wakes.get(&self.index).map(|wake| wake.turn)
    }

    /// Sends the step's next look, so that someone comes back even if this worker dies in the paid call it makes next.
    ///
    /// Await it beside that call, not before: a death between a hold and its call costs a person a decision.
    pub fn leave_word(&mut self) -> impl Future<Output = ()> + use<'a> {
        self.worker.runs.send_or_leave(&self.message.run, self.next.take().into_iter().collect())
    }

    pub async fn apply(&mut self, event: Event) -> Result<()> {
        self.apply_claiming(event, None).await.map(drop)
    }

    /// Applies `event` to the latest state and commits the result, together with `claim`. False if the event
    /// adopts a job that is, or may be, another attempt's.
    ///
    /// Events are safe to apply twice, so a commit whose fate is unknown is simply worked out again.
    pub async fn apply_claiming(&mut self, event: Event, claim: Option<&Claim>) -> Result<bool> {
        let (runs, run) = (&self.worker.runs, &self.message.run);
        let mut tries = Tries::new(&runs.backend);
        loop {
            let visit = self.open();
            if matches!(&event, Event::Accepted { token, evidence: Evidence::Listing, .. } if !visit.may_adopt(token)) {
                return Ok(false);
            }
            let change = match visit.apply(event.clone()) {
                Outcome::Changed(change) => change,
                Outcome::Unchanged(look) => {
                    self.next = look.filter(|_| self.holds_turn());
                    return Ok(true);
                }
            };
            let mut writes = runs.writes(&change, self.focus.step_found)?;
            if let Some(claim) = claim {
                let Some(write) = claim.write(&runs.backend).await? else { return Ok(false) };
                writes.push(write);
            }
            let (own, others): (Vec<Look>, Vec<Look>) = change.looks().partition(|look| look.step == self.index);
            let error = match runs.commit(&change, writes).await {
                Ok(()) => {
                    let change = *change;
                    (self.turn, self.next) = (Some(change.head.revision), own.first().copied());
                    let step = change.step.map(|(_, step)| step).unwrap_or_default();
                    self.focus = Focus { step_found: Expect::Revision(change.head.revision), head: change.head, step };
                    tracing::info!(status = %self.focus.head.step_status(self.index), run_status = %self.focus.head.status, "step moved");
                    // An error here must not come between a committed hold and its submit.
                    if runs.send(run, others.clone()).await.is_err() {
                        runs.send_or_leave(run, others).await;
                    }
                    return Ok(true);
                }
                Err(error) => error,
            };
            if error != CommitError::Conflict {
                runs.send_or_leave(run, change.looks().collect()).await;
            }
            tries.again(error).await?;
            // The event may be all that is known of a paid job, so a failing read is waited out too.
            self.focus = loop {
                match runs.focus(run, self.index).await {
                    Err(error) if error.retryable => tries.again(error).await?,
                    focus => break focus?,
                }
            };
        }
    }
}
