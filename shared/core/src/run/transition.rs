//! One transition of one step: catch up with the present, take an event, and work out what follows.

use std::{sync::Arc, time::Duration};

use super::{
    Asset, Attempt, Change, FencingToken, Head, Ignored, IllegalEvent, Machine, Notice, Phase, StepEvent, StepRecord,
    StepState, Stop, Timer, takes::Takes,
};
use crate::{
    AssetId, Day, Error, MediaFile, Mode, Timestamp, Usd,
    plan::{Generate, Offer, StepIndex, is_default},
};

/// The longest delay that a queue message can carry.
const LONGEST_WAIT: Duration = Duration::from_secs(900);

/// A step as [`Machine::open`] found it, about to take one event.
#[derive(Clone, Debug)]
pub struct Transition<'a> {
    pub(super) machine: Machine<'a>,
    pub(super) change: Change,
    pub(crate) index: StepIndex,
    pub(crate) step: StepRecord,
    /// The wait that the provider asked for before the next poll. Zero means at once; any other is a minimum.
    pub(super) poll_after: Option<Duration>,
    /// It has held money, so the run must have all that it still needs reserved.
    has_held: bool,
    /// The record as it was read, to tell whether anything has changed.
    stored: Arc<StepRecord>,
}

/// What came of an event.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decision {
    /// What to commit. A poll that learns nothing has nothing to write.
    pub change: Option<Change>,
    /// When the step is next due, if it has more to do.
    pub timer: Option<Timer>,
    /// Why the event itself had no effect. The passing of time may still have changed the step.
    pub ignored: Option<Ignored>,
}

impl<'a> Transition<'a> {
    pub(super) fn new(machine: Machine<'a>, head: Head, index: StepIndex, stored: Arc<StepRecord>) -> Self {
        let (state, orders) = (head.state(index), head.timer(index).map(|timer| timer.orders).unwrap_or_default());
        let mut this = Self {
            machine,
            change: Change::new(head),
            index,
            step: StepRecord::clone(&stored),
            poll_after: None,
            has_held: false,
            stored,
        };
        this.expire_judging(state.is_fresh());
        if matches!(state, StepState::Ready | StepState::Stuck) {
            this.step.outputs.clear();
            this.begin_round();
            let ready_at = this.change.head.timer(index).map(|timer| timer.since);
            this.step.started_at = this.step.started_at.and(ready_at.or(Some(machine.now)));
        } else if orders.restore && this.is_in_round() {
            this.begin_restoring();
        } else if orders.resumed && this.is_in_round() {
            this.resume();
        }
        this.expire_submits(orders.resumed);
        if orders.recheck {
            this.recheck();
        }
        this
    }

    /// Applies an event.
    pub fn handle(mut self, event: StepEvent) -> Result<Decision, IllegalEvent> {
        let ignored = match event {
            StepEvent::TimerFired => None,
            StepEvent::Work(fence, event) => self.handle_work(fence, event)?,
            StepEvent::Attempt(token, event) => self.handle_attempt(&token, event)?,
        };
        Ok(Decision { ignored, ..self.conclude() })
    }

    /// Works out the step's state and its timer, and what they mean for the run.
    pub(crate) fn conclude(self) -> Decision {
        let (index, state, unbought) = (self.index, self.state(), self.unbought());
        let timer = self.next_timer(self.change.head.revision);
        if let Some(timer) = self.timer_if_unchanged(state, timer) {
            return Decision { change: None, timer, ignored: None };
        }
        let Self { machine, mut change, mut step, has_held, .. } = self;
        if step.started_at.is_some() && matches!(step.phase, Phase::Review | Phase::Done | Phase::Failed) {
            step.finished_at.get_or_insert(machine.now);
        }
        let has_just_failed = state == StepState::Failed && change.head.state(index) != StepState::Failed;
        machine.set_state(&mut change.head, index, state, unbought);
        if has_held {
            machine.reserve(&mut change.head);
        }
        change.head.timers_mut().remove(&index);
        // The step's own attempts have just been dealt with, so stopping the run need not recheck them.
        change.head.unresolved.remove(&index);
        if has_just_failed && change.head.stop.is_none() {
            machine.stop(&mut change, Stop::Failed(index));
        }
        change.head.timers_mut().extend(timer.map(|timer| (index, timer)));
        machine.settle(&mut change);
        if step.attempts.iter().any(Attempt::is_unresolved) {
            change.head.unresolved.insert(index);
        }
        change.step = Some((index, step));
        Decision { timer: change.head.timer(index), change: Some(change), ignored: None }
    }

    /// If nothing needs writing, the `next` timer under the stored one's generation.
    fn timer_if_unchanged(&self, state: StepState, next: Option<Timer>) -> Option<Option<Timer>> {
        if self.step != *self.stored || state != self.change.head.state(self.index) {
            return None;
        }
        match (self.change.head.timer(self.index), next) {
            (None, None) => Some(None),
            (Some(stored), Some(next)) => {
                // Unless a provider's request to wait is written down, the sweep would cut it short.
                let outwaits_sweep = self.poll_after.is_some() && next.at > stored.overdue_at(&self.machine.timing);
                let still_serves = stored.lane == next.lane && is_default(&stored.orders) && !outwaits_sweep;
                still_serves.then_some(Some(Timer { at: next.at, ..stored }))
            }
            (None, Some(_)) | (Some(_), None) => None,
        }
    }

    /// The summary of the step's record that the head keeps.
    fn state(&self) -> StepState {
        if !self.is_in_round() {
            return self.change.head.state(self.index);
        }
        match self.step.phase {
            _ if self.awaited().any(Attempt::is_in_flight) => StepState::Running,
            Phase::Judging { .. } => StepState::Running,
            Phase::Done if !self.step.is_restoring() => StepState::Done,
            Phase::Failed => StepState::Failed,
            _ if self.is_stopped() => StepState::Halted,
            _ if self.step.is_restoring() => StepState::Blocked,
            Phase::Await | Phase::Done => StepState::Blocked,
            Phase::Review => StepState::Review,
            Phase::New | Phase::Buy if self.step.used == 0 => StepState::Preparing,
            Phase::New | Phase::Buy | Phase::Local { .. } | Phase::Judge { .. } => StepState::Running,
        }
    }

    /// What the step must still buy to have an output.
    fn unbought(&self) -> Usd {
        match self.step.phase {
            _ if !self.is_in_round() => self.machine.unbought(&self.change.head, self.index),
            _ if self.step.must_look && self.step.phase != Phase::Failed => {
                self.machine.unbought(&self.change.head, self.index)
            }
            Phase::New | Phase::Failed => self.machine.plan.step_price(self.index),
            // Another candidate for the judge is a wish, not a need.
            Phase::Buy if self.step.best.is_none() => self
                .next_offer()
                .map_or(Usd::ZERO, |offer| self.machine.plan.price(offer))
                .times(self.takes_to_buy().into()),
            _ => Usd::ZERO,
        }
    }

    /// Whether the step is between the start and the end of a round. If it is not, the phase in its record is left
    /// from an earlier round, and only that round's attempts can still move.
    pub(super) fn is_in_round(&self) -> bool {
        use StepState::{Done, Failed, Queued, Skipped};
        !matches!(self.change.head.state(self.index), Queued | Skipped | Done | Failed)
    }

    /// Whether the step may begin no new work.
    pub(super) fn is_stopped(&self) -> bool {
        self.change.head.stop.is_some() || self.change.head.deferred.contains(&self.index)
    }

    /// Whether the step waits for the output of the attempt at `position`.
    pub(super) fn is_current(&self, position: usize) -> bool {
        let is_awaited = match &self.step.takes {
            Some(takes) => matches!(self.step.phase, Phase::Buy | Phase::Await) && position >= takes.first_attempt,
            None => self.step.phase == Phase::Await && position + 1 == self.step.attempts.len(),
        };
        self.is_in_round() && (is_awaited || self.step.attempts[position].restoring)
    }

    /// The attempts whose output the step waits for.
    pub(super) fn awaited(&self) -> impl Iterator<Item = &Attempt> {
        self.step
            .attempts
            .iter()
            .enumerate()
            .filter(|(position, _)| self.is_current(*position))
            .map(|(_, attempt)| attempt)
    }

    pub(super) fn fence(&self) -> FencingToken {
        FencingToken { reruns: self.change.head.reruns, epoch: self.step.epoch }
    }

    pub(super) fn generate(&self) -> Option<&'a Generate> {
        self.machine.plan.work(self.index).generate()
    }

    /// What the step's next attempt buys.
    pub(super) fn next_offer(&self) -> Option<&'a Offer> {
        self.generate().map(|generate| generate.offer_after(self.step.used / self.take_count()))
    }

    /// Whether that is the step's fallback.
    pub(super) fn buys_fallback(&self) -> bool {
        self.step.used >= self.take_count() && self.generate().is_some_and(|generate| generate.fallback.is_some())
    }

    pub(super) fn step_id(&self) -> String {
        self.machine.plan.steps[self.index].id.to_string()
    }

    pub(super) fn illegal(&self, state: &'static str, event: &'static str) -> IllegalEvent {
        IllegalEvent { step: self.step_id(), state, event }
    }

    /// Starts the step's work from the top. Attempts, costs and outputs stay.
    pub(super) fn begin_round(&mut self) {
        let StepRecord { mut attempts, outputs, epoch, judge_cost, .. } = std::mem::take(&mut self.step);
        attempts.iter_mut().for_each(|attempt| attempt.restoring = false);
        let takes = (self.take_count() > 1).then(|| Takes::new(attempts.len()));
        let started_at = self.change.head.funding.as_ref().map(|_| self.machine.now);
        let must_look = self.looks_first();
        self.step =
            StepRecord { attempts, outputs, epoch, judge_cost, takes, started_at, must_look, ..StepRecord::default() };
        self.step.enter(if self.generate().is_some() { Phase::Buy } else { Phase::Local { checkpoint: None } });
    }

    /// The end of a wait, which no provider can stretch past what one queue message can carry.
    pub(super) fn after(&self, wait: Duration) -> Timestamp {
        self.machine.now + wait.min(LONGEST_WAIT)
    }

    /// Ends the step's work, now that it has its output.
    pub(super) fn finish(&mut self) {
        self.step.enter(if self.machine.plan.steps[self.index].review { Phase::Review } else { Phase::Done });
    }

    /// Stops trying. If the step has a paid output, a person may still want it.
    pub(super) fn give_up(&mut self, error: Error) {
        (self.step.error, self.step.delays) = (Some(error), Default::default());
        if self.settle_for_fewer_takes() {
            return;
        }
        self.step.enter(if self.step.outputs.is_empty() { Phase::Failed } else { Phase::Review });
    }

    /// Adds an asset to the run.
    pub(super) fn record(&mut self, step: String, file: MediaFile, parents: Vec<AssetId>) -> AssetId {
        let id = AssetId::new(self.change.head.revision, self.change.assets.len());
        self.change.assets.push(Asset { id: id.clone(), step, file, parents });
        id
    }

    /// Holds `price` for a call to `model`, if the cap has room for it and for `reserve` besides.
    #[must_use]
    pub(super) fn hold(&mut self, model: &str, price: Usd, reserve: Usd) -> bool {
        let head = &mut self.change.head;
        self.has_held = head.ledger.hold(price, reserve);
        if let Some(funding) = head.funding.as_mut().filter(|_| self.has_held && head.mode == Mode::Live) {
            funding.hold(self.machine.now.day(), model, price);
        }
        self.has_held
    }

    /// Replaces a hold that was made on `day` with its bill.
    pub(super) fn post(&mut self, model: &str, day: Day, hold: Usd, bill: Usd) {
        let head = &mut self.change.head;
        let overrun = head.ledger.post(hold, bill);
        if let Some(funding) = head.funding.as_mut().filter(|_| head.mode == Mode::Live) {
            funding.post(day, model, hold, bill);
        }
        self.change.notices.extend((!overrun.is_zero()).then_some(Notice::Overrun(overrun)));
    }
}
