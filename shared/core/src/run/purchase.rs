//! An attempt's life: hold, submit at most once, follow, post, store.

use std::time::Duration;

use super::{Attempt, AttemptState, Cost, CostSource, Event, Evidence, Notice, Phase, Stop, Visit, visit::MOST_FAULTS};
use crate::{AssetId, Error, ErrorCode, MediaFile, Mode, Source, Token, Usd};

/// How often a submit that was turned away for now is sent again without using up one of the step's attempts.
const FREE_RESUBMITS: u32 = 3;
/// A provider's file host may answer 403, 404 or half a file for a moment, so even those downloads are repeated.
const MOST_FINAL_FAULTS: u32 = 2;
/// Keeps a step's record within the store's item size, however often a person retries.
const MOST_ATTEMPTS: usize = 100;
/// Progress is written only in strides of this many points.
const PROGRESS_STRIDE: u8 = 10;

impl Visit<'_> {
    /// Whether the worker that made `token` has the right to submit, which it must use at most once.
    ///
    /// Ask only of state that was read from the store or committed to it.
    pub fn may_submit(&self, token: &Token) -> bool {
        let attempt = self.step.find(token).map(|position| &self.step.attempts[position]);
        attempt.is_some_and(Attempt::is_unidentified)
    }

    /// Whether a job that matches the attempt's input can be taken for its own. Not while a later attempt, with the
    /// same input, has no job either: the job may be that one's.
    pub fn may_adopt(&self, token: &Token) -> bool {
        let Some((attempt, later)) = self.step.find(token).and_then(|at| self.step.attempts[at..].split_first()) else {
            return false;
        };
        !later.iter().any(|other| other.is_unidentified() && other.fingerprint == attempt.fingerprint)
    }

    /// Whether the step's fate hangs on this attempt.
    pub(super) fn is_current(&self, position: usize) -> bool {
        self.is_under_way() && self.step.phase == Phase::Await && position + 1 == self.step.attempts.len()
    }

    pub(super) fn begin_attempt(&mut self, token: Token, price: Usd, fingerprint: String, inputs: Vec<AssetId>) {
        if self.step.attempts.len() >= MOST_ATTEMPTS {
            let message = format!("Step {} has had {MOST_ATTEMPTS} attempts, the most allowed.", self.step_id());
            return self.give_up(Error::new(ErrorCode::LimitExceeded, message, "Start a new run."));
        }
        let is_extra = !self.step.attempts.is_empty() || self.step.used > 0;
        let reserve = if is_extra { self.machine.unbought(&self.change.head, Some(self.index)) } else { Usd::ZERO };
        // A candidate that replaces a rejected one is no use unless it can be judged too.
        let judging = if self.step.best.is_some() { self.judge_price() } else { Usd::ZERO };
        if !self.change.head.ledger.hold(price, reserve + judging) {
            let mut error = self.over_cap(price + judging, reserve);
            if let Some(earlier) = &self.step.error {
                error.message = format!("{} {}", earlier.message, error.message);
            }
            return self.give_up(error);
        }
        self.step.attempts.push(Attempt {
            token,
            state: AttemptState::Submitting,
            fallback: self.step.used > 0 && self.generate().is_some_and(|generate| generate.fallback.is_some()),
            hold: price,
            cost: None,
            started_at: self.machine.now,
            request_id: None,
            fingerprint,
            inputs,
            error: None,
            cancel_asked: false,
            recheck: false,
        });
        self.step.used += 1;
        (self.step.progress, self.step.error) = (0, None);
        self.step.enter(Phase::Await);
    }

    pub(super) fn over_cap(&self, price: Usd, reserve: Usd) -> Error {
        let ledger = self.change.head.ledger;
        let later = if reserve.is_zero() { String::new() } else { format!(" and later steps need {reserve}") };
        let (step, left, cap) = (self.step_id(), ledger.remaining(), ledger.cap);
        Error::new(
            ErrorCode::BudgetExceeded,
            format!("An attempt at {step} costs {price}{later}, but {left} of the {cap} cap is left."),
            if self.step.outputs.is_empty() {
                "Ask the recipe's owner to raise budget.cap_usd or use a cheaper model, and start a new run."
            } else {
                "Approve the output the step has, or cancel the run."
            },
        )
    }

    pub(super) fn apply_to_attempt(&mut self, event: Event) {
        use AttemptState::{InDoubt, Running, Storing, Submitting, Unresolved};
        let Some(position) = event.attempt().and_then(|token| self.step.find(token)) else { return };
        let attempt = &self.step.attempts[position];
        let (unsent, unbilled) = (attempt.is_unidentified(), attempt.cost.is_none());
        match (event, &attempt.state) {
            (Event::Accepted { request_id, evidence, .. }, _) if unbilled => {
                self.accepted(position, request_id, evidence)
            }
            (Event::Refused { error, retry_after, .. }, _) if unsent => self.refused(position, error, retry_after),
            (Event::Unanswered { error, .. }, Submitting) => self.doubt(position, Some(error), true),
            (Event::Pending { progress, error, retry_after, .. }, InDoubt { .. } | Running { .. }) => {
                self.poll_after = retry_after.filter(|wait| !wait.is_zero());
                self.pending(position, progress, error);
            }
            (Event::Pending { .. }, Unresolved) => self.step.attempts[position].recheck = false,
            (Event::Ended { output, actual, .. }, Running { .. }) => self.ended(position, output, actual),
            (Event::Ended { output, actual, .. }, Unresolved) if unbilled => self.ended(position, output, actual),
            (Event::CancelAsked { never_ran, .. }, Running { .. } | Unresolved) if unbilled => {
                self.step.attempts[position].cancel_asked = true;
                if never_ran {
                    let error = Error::new(
                        ErrorCode::RunCanceled,
                        "The job was cancelled before it ran.",
                        "Nothing was billed.",
                    );
                    self.ended(position, Err(error), Some(Usd::ZERO));
                }
            }
            (Event::Collected { file: Ok(file), .. }, Storing { .. } | Unresolved) => self.stored(position, file),
            (Event::Collected { file: Err(error), .. }, Storing { .. }) => self.not_stored(position, error),
            // Queues, webhooks and racing workers repeat themselves.
            _ => {}
        }
    }

    /// Puts in doubt every submit whose lease is over, or all of them. That is always safe: an answer that comes
    /// afterwards still counts.
    pub(super) fn expire_submits(&mut self, all: bool) {
        for position in 0..self.step.attempts.len() {
            let attempt = &self.step.attempts[position];
            let lapsed = attempt.started_at + self.machine.timing.submit_lease <= self.machine.now;
            if attempt.state == AttemptState::Submitting && (all || lapsed) {
                self.doubt(position, None, lapsed);
            }
        }
    }

    /// Takes up the unresolved attempt that the step waits on, if there is one, with fresh deadlines.
    pub(super) fn reopen_attempt(&mut self) {
        let since = self.machine.now;
        let in_play = |attempt: &&mut Attempt| attempt.state == AttemptState::Unresolved;
        let Some(attempt) = self.step.attempts.last_mut().filter(in_play) else { return };
        if self.step.phase != Phase::Await {
            return;
        }
        attempt.state = if attempt.request_id.is_some() {
            AttemptState::Running { since }
        } else {
            AttemptState::InDoubt { since }
        };
        self.step.error = None;
        self.step.enter(Phase::Await);
    }

    /// Asks once about each parked job. Following one that may never end would keep a finished run busy.
    pub(super) fn recheck(&mut self) {
        self.step.attempts.iter_mut().for_each(|attempt| attempt.recheck = attempt.is_parked());
    }

    /// A submit that a person's resume overtook may be perfectly healthy, so only a `lost` one alarms the operator.
    fn doubt(&mut self, position: usize, error: Option<Error>, lost: bool) {
        let attempt = &mut self.step.attempts[position];
        (attempt.state, attempt.error) = (AttemptState::InDoubt { since: self.machine.now }, error);
        self.change.notices.extend((lost && self.change.head.mode == Mode::Live).then_some(Notice::InDoubt));
    }

    fn accepted(&mut self, position: usize, request_id: String, evidence: Evidence) {
        let is_current = self.is_current(position);
        let attempt = &mut self.step.attempts[position];
        // Only the submit's own answer overrules a job that was adopted, and only a webhook revives one that timed out.
        let is_news = match &attempt.request_id {
            None => true,
            Some(known) if *known != request_id => matches!(evidence, Evidence::Answer { .. }),
            Some(_) => attempt.state == AttemptState::Unresolved && evidence == Evidence::Webhook,
        };
        if !is_news {
            return;
        }
        attempt.state = AttemptState::Running { since: self.machine.now };
        (attempt.request_id, attempt.fingerprint, attempt.error) = (Some(request_id), String::new(), None);
        if is_current {
            (self.step.faults, self.step.error) = (0, None);
        }
        self.poll_after = (evidence != Evidence::Answer { finished: false }).then_some(Duration::ZERO);
    }

    fn refused(&mut self, position: usize, error: Error, retry_after: Option<Duration>) {
        self.bill(position, Cost { usd: Usd::ZERO, source: CostSource::Provider });
        self.close(position, AttemptState::Failed, &error);
        if !self.is_current(position) {
            return;
        }
        if error.retryable && self.step.faults < FREE_RESUBMITS {
            self.step.used -= 1;
            self.repeat(Phase::Buy, retry_after);
        } else {
            self.attempt_failed(error);
            self.step.not_before = self.step.not_before.max(self.after(retry_after.unwrap_or_default()));
        }
    }

    fn pending(&mut self, position: usize, progress: Option<u8>, error: Option<Error>) {
        let (now, timing, step) = (self.machine.now, self.machine.timing, self.step_id());
        let attempt = &self.step.attempts[position];
        let hold = attempt.hold;
        let remedy =
            "Check the provider's dashboard. Then resume to look again, retry to buy another attempt, or cancel.";
        let reason = match attempt.state {
            AttemptState::InDoubt { since } if since + timing.doubt_window <= now => {
                let cause = error.as_ref().or(attempt.error.as_ref()).map_or("", |error| &error.message);
                let message = format!(
                    "The submit of {step} is in doubt: it got no answer and no matching job was found, so {hold} stays held. {cause}"
                );
                Some(Error::new(ErrorCode::InDoubt, message.trim_end(), remedy))
            }
            AttemptState::Running { since } if since + timing.job_deadline <= now => {
                let message = format!("The job for {step} has not finished after {} s.", now.since(since).as_secs());
                Some(Error::new(ErrorCode::JobTimedOut, message, remedy))
            }
            // A job that is new may not be visible yet, so even a final-looking error gets some time.
            AttemptState::Running { since } if since + timing.doubt_window <= now => {
                error.filter(|error| !error.retryable)
            }
            _ => None,
        };
        if let Some(reason) = reason {
            return self.park(position, reason);
        }
        let stride =
            progress.map(|points| points.min(100)).filter(|points| *points >= self.step.progress + PROGRESS_STRIDE);
        if let Some(points) = stride.filter(|_| self.is_current(position)) {
            self.step.progress = points;
        }
    }

    fn ended(&mut self, position: usize, output: Result<Source, Error>, actual: Option<Usd>) {
        let attempt = &self.step.attempts[position];
        let (was_paid, was_cancelled) = (attempt.cost.is_some(), attempt.cancel_asked);
        let assumed = Cost { usd: if output.is_ok() { attempt.hold } else { Usd::ZERO }, source: CostSource::Quote };
        self.bill(position, actual.map_or(assumed, |usd| Cost { usd, source: CostSource::Provider }));
        match output {
            Ok(source) => {
                let attempt = &mut self.step.attempts[position];
                attempt.state = AttemptState::Storing { source, faults: 0, not_before: self.machine.now };
            }
            // The job was polled again only for a fresh link to its output. Buying another is a person's decision.
            Err(error) if was_paid => self.park(position, error),
            Err(error) => {
                self.close(position, AttemptState::Failed, &error);
                if !self.is_current(position) {
                    return;
                }
                if was_cancelled || self.change.head.stop == Some(Stop::Canceled) {
                    // Not the step's fault, so a resumed run buys the same thing again.
                    self.step.used -= 1;
                    self.step.enter(Phase::Buy);
                } else {
                    self.attempt_failed(error);
                }
            }
        }
    }

    fn stored(&mut self, position: usize, file: MediaFile) {
        let attempt = &mut self.step.attempts[position];
        (attempt.state, attempt.error) = (AttemptState::Stored, None);
        let parents = std::mem::take(&mut attempt.inputs);
        let asset = self.record(self.step_id(), file, parents);
        if self.is_current(position) {
            self.step.error = None;
            self.recheck();
            self.candidate(asset);
        }
    }

    /// The job is paid for, so whatever is wrong with its output, it is never bought again unasked.
    fn not_stored(&mut self, position: usize, error: Error) {
        let (now, timing) = (self.machine.now, self.machine.timing);
        let most = if error.retryable { MOST_FAULTS } else { MOST_FINAL_FAULTS };
        if let AttemptState::Storing { faults, not_before, .. } = &mut self.step.attempts[position].state
            && *faults < most
        {
            *faults += 1;
            *not_before = now + timing.backoff(*faults);
            return;
        }
        // The remedy for bad media is meant for a creator's own files.
        let first = if error.retryable || error.code == ErrorCode::InvalidMedia { "" } else { &error.remediation };
        let remedy =
            format!("{first} Resume to download it again, which buys nothing, or retry to buy another attempt.");
        self.park(position, Error { remediation: remedy.trim_start().to_owned(), ..error });
    }

    /// Follows the retry rules. A request that was refused for good is worth repeating only as the fallback.
    pub(super) fn attempt_failed(&mut self, error: Error) {
        let Some(generate) = self.generate() else { return self.give_up(error) };
        if self.step.used >= generate.attempts || !(error.retryable || self.switches_to_fallback()) {
            return self.give_up(error);
        }
        self.buy_again(error);
        self.step.not_before = self.after(Duration::from_millis(generate.backoff_ms));
    }

    pub(super) fn buy_again(&mut self, because: Error) {
        if self.switches_to_fallback() {
            self.step.prepared = None;
        }
        (self.step.faults, self.step.error) = (0, Some(because));
        self.step.enter(Phase::Buy);
    }

    fn switches_to_fallback(&self) -> bool {
        self.step.used == 1 && self.generate().is_some_and(|generate| generate.fallback.is_some())
    }

    fn park(&mut self, position: usize, reason: Error) {
        self.close(position, AttemptState::Unresolved, &reason);
        if self.is_current(position) {
            self.step.error = Some(reason);
        }
    }

    fn close(&mut self, position: usize, state: AttemptState, error: &Error) {
        let attempt = &mut self.step.attempts[position];
        (attempt.state, attempt.error, attempt.recheck) = (state, Some(error.clone()), false);
    }

    /// Posts the attempt's hold, unless that has happened already.
    fn bill(&mut self, position: usize, cost: Cost) {
        let attempt = &mut self.step.attempts[position];
        if attempt.cost.is_none() {
            attempt.cost = Some(cost);
            let hold = attempt.hold;
            self.post(hold, cost.usd);
        }
    }
}
