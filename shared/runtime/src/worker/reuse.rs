//! The action that looks for an earlier output before a step does its own work.

use zap_core::{
    Error, ErrorCode, Result,
    plan::Candidate,
    run::{FencingToken, Owner, StepEvent, WorkEvent},
};

use super::{claims::Claim, handler::Handler, invocation::TO_COMMIT};
use crate::{
    reuse::{self, Buyer, Shared},
    runs, table,
};

impl Handler<'_> {
    pub async fn find_output(&mut self, fence: FencingToken, unwanted: bool) -> Result<()> {
        let found = self.limit(TO_COMMIT, "copy an earlier output", self.look(unwanted)).await;
        let (event, claim) = found.unwrap_or_else(|error| (WorkEvent::Faulted(error), None));
        if !self.apply_with_claim(StepEvent::Work(fence, event), claim.as_ref()).await? {
            // Another run became the buyer first. The step's timer makes it look again.
            self.apply(StepEvent::TimerFired).await?;
        }
        Ok(())
    }

    /// What the step finds, and for a shared step that nobody has, the claim that makes this run its buyer.
    async fn look(&self, unwanted: bool) -> Result<(WorkEvent, Option<Claim>)> {
        let (runs, head, store) = (&self.worker.runs, &self.rows.head, &*self.worker.runs.backend.store);
        let (Some(key), parents) = runs.request_key(&head.id, self.plan, self.index).await? else {
            return Ok((WorkEvent::NothingToReuse, None));
        };
        let (set_aside, _) =
            table::read::<Candidate>(store, &runs::set_aside_key(&head.id, self.index, &key), runs.now()).await?;
        if let Some(Candidate { output, .. }) = set_aside.filter(|_| !unwanted) {
            // The step was not quoted, so a file that has gone missing since is no reason to buy it unasked.
            let is_free = self.plan.step_price(self.index).is_zero();
            if !is_free || runs.is_intact(&output).await? {
                return Ok((WorkEvent::Reused { output, parents }, None));
            }
        }
        if !self.plan.steps[self.index].shared || head.owner == Owner::Anonymous {
            return Ok((WorkEvent::NothingToReuse, None));
        }
        let row = reuse::buyer_key(&head.owner, self.plan, self.index, &key);
        let (buyer, found) = table::read::<Buyer>(store, &row, runs.now()).await?;
        let shared = match buyer.filter(|buyer| !unwanted && (&buyer.run, buyer.step) != (&head.id, self.index)) {
            Some(buyer) => runs.ask_buyer(&buyer, &key).await?,
            None => Shared::Unclaimed,
        };
        match shared {
            Shared::Bought(candidate) => {
                let Candidate { output, .. } = runs.copy_candidate(head, self.plan, self.index, candidate).await?;
                Ok((WorkEvent::Reused { output, parents }, None))
            }
            Shared::BeingBought(other) => Ok((WorkEvent::BoughtElsewhere(other), None)),
            Shared::HeldUp(other) => {
                let message = format!(
                    "Step {} is shared with {other}, which began to buy it and has stopped.",
                    self.plan.steps[self.index].id
                );
                Err(Error::new(ErrorCode::Conflict, message, "Resume or cancel that run, then resume this one."))
            }
            // The row is rewritten even if it names this run, so that a run which is about to take over is refused.
            Shared::Unclaimed => {
                let buyer = Buyer { run: head.id.clone(), step: self.index };
                Ok((WorkEvent::NothingToReuse, Some(Claim::SharedStep(table::put(row, found, &buyer, None)?))))
            }
        }
    }
}
