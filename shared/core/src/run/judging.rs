//! From a stored candidate to a step's output, by way of the judge.

use super::{Feedback, FeedbackKind, FencingToken, Phase, Transition, Verdict, funding::JUDGE};
use crate::{AssetId, Error, ErrorCode, Token, Usd, plan::JudgePlan};

impl<'a> Transition<'a> {
    /// The fencing token for the judge's answer, if the worker that made `token` has the right to call it, once.
    ///
    /// Ask only of state that was read from the store or committed to it.
    pub fn may_judge(&self, token: &Token) -> Option<FencingToken> {
        matches!(&self.step.phase, Phase::Judging { token: holder, .. } if holder == token).then(|| self.fence())
    }

    pub(super) fn judge(&self) -> Option<&'a JudgePlan> {
        self.generate()?.judge.as_ref()
    }

    pub(super) fn judge_price(&self) -> Usd {
        self.judge().map_or(Usd::ZERO, |judge| judge.price)
    }

    pub(super) fn candidate(&mut self, asset: AssetId) {
        self.step.faults = 0;
        if self.judge().is_some() { self.step.enter(Phase::Judge { asset }) } else { self.keep(asset) }
    }

    /// Holds the judge's price. Judging is not in the quote, so it must leave room for the steps to come.
    pub(super) fn begin_judging(&mut self, token: Token) {
        let Phase::Judge { asset } = self.step.phase.clone() else { return };
        let (price, reserve) = (self.judge_price(), self.unbought_elsewhere());
        if self.hold(JUDGE, price, reserve) {
            self.step.enter(Phase::Judging {
                asset,
                token,
                until: self.machine.now + self.machine.timing.submit_lease,
            });
        } else {
            let message = format!("The cap has no room for the judge's {price}.");
            let remedy = "Leave room above the quote in budget.cap_usd.";
            self.cannot_pay_judge(Error::new(ErrorCode::BudgetExceeded, message, remedy));
        }
    }

    pub(super) fn cannot_pay_judge(&mut self, error: Error) {
        self.judged(Err(error), None);
        // Running out of money must not be a way past a judge that has said no.
        if self.step.best.is_some() {
            self.step.enter(Phase::Review);
        }
    }

    /// Gives up on a call whose lease is over, or on any. It may have been billed, so it is not made again.
    pub(super) fn expire_judging(&mut self, any: bool) {
        if matches!(self.step.phase, Phase::Judging { until, .. } if any || until <= self.machine.now) {
            self.judged(
                Err(Error::new(ErrorCode::JudgeFailed, "The judge's answer was lost.", "Check the output yourself.")),
                None,
            );
        }
    }

    pub(super) fn judged(&mut self, verdict: Result<Verdict, Error>, actual: Option<Usd>) {
        let (Phase::Judge { asset } | Phase::Judging { asset, .. }) = self.step.phase.clone() else { return };
        if matches!(self.step.phase, Phase::Judging { .. }) {
            let bill = actual.unwrap_or(self.judge_price());
            let held_on = self.change.head.funding.as_ref().and_then(|funding| funding.judge_day(self.judge_price()));
            self.post(JUDGE, held_on.unwrap_or(self.machine.now.day()), self.judge_price(), bill);
            self.step.judge_cost = self.step.judge_cost + bill;
        }
        self.step.judged = Some(verdict.is_ok());
        match verdict {
            Ok(verdict) => self.scored(asset, verdict),
            // A score is never invented, and a broken judge does not hold up the run.
            Err(error) => {
                // The run goes on, so the usual advice to resume it or to try again would do nothing.
                let remediation = match error.code == ErrorCode::InsufficientBalance || error.retryable {
                    true => "Look at the output yourself. If it will not do, rerun from this step.".to_owned(),
                    false => error.remediation,
                };
                self.step.error =
                    Some(Error { message: format!("Not judged. {}", error.message), remediation, ..error });
                if self.step.takes.is_some() { self.advance_takes() } else { self.keep(asset) }
            }
        }
    }

    fn scored(&mut self, asset: AssetId, verdict: Verdict) {
        let Some((generate, judge)) = self.generate().zip(self.judge()) else { return };
        let Verdict { rater, mut scores, overall, comment } = verdict;
        scores.insert("overall".to_owned(), overall);
        self.change.feedback.push(Feedback {
            id: self.change.next_feedback_id(),
            step: Some(self.machine.plan.steps[self.index].id.clone()),
            asset: Some(asset.clone()),
            kind: FeedbackKind::JudgeScore,
            rater,
            scores,
            comment,
            created_at: self.machine.now,
        });
        if overall >= judge.threshold && self.step.takes.is_none() {
            return self.keep(asset);
        }
        let best = self.step.best.map_or(overall, |best| best.max(overall));
        if self.step.best != Some(best) {
            (self.step.best, self.step.outputs) = (Some(overall), vec![asset]);
        }
        match &mut self.step.takes {
            Some(takes) => {
                takes.scored += 1;
                self.advance_takes();
            }
            None if self.step.used < generate.attempts => self.buy_again(self.rejection(best, judge)),
            None => self.give_up(self.rejection(best, judge)),
        }
    }

    pub(super) fn rejection(&self, best: f64, judge: &JudgePlan) -> Error {
        let (step, threshold) = (self.step_id(), judge.threshold);
        let message = format!("The judge's best score for {step} is {best:.2}, below the threshold of {threshold}.");
        Error::new(ErrorCode::JudgeFailed, message, "Approve the best candidate, or retry to buy another.")
    }

    fn keep(&mut self, asset: AssetId) {
        (self.step.outputs, self.step.prepared) = (vec![asset], None);
        self.finish();
    }
}
