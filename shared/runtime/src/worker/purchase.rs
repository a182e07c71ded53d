//! Buying a job: stage the request, hold its price, and send it at most once.
//!
//! A worker that dies between the hold and the send leaves an attempt with no job behind it, and no provider's records
//! can prove that. So everything slow is done before the hold, and a permit records whether the send was begun.

use std::{pin::pin, time::Duration};

use tokio::time::timeout;
use zap_core::{
    AssetId, Error, MediaFile, Result, Token,
    plan::Offer,
    run::{Asset, AttemptEvent, Evidence, FencingToken, StepEvent, WorkEvent},
};

use super::{
    handler::Handler,
    invocation::{TO_BUY, TO_SEND, out_of_time},
    jobs::Call,
};
use crate::ports::{Staged, SubmitError, Submitted};

/// How long a request is given to leave on its open connection, before the next message may make its hold.
const TO_LEAVE: Duration = Duration::from_millis(10);

impl<'a> Handler<'a> {
    pub async fn buy(&mut self, fence: FencingToken, offer: &'a Offer, prepared: Option<Vec<AssetId>>) -> Result<()> {
        let staging = Box::pin(self.stage(offer, prepared));
        let (call, staged, event) = match self.limit(TO_BUY, "upload the step's files", staging).await {
            Ok(staged) => staged,
            Err(error) => return self.report(fence, Err(error)).await,
        };
        let lock = self.invocation.lock_submitting().await;
        if !self.has_time(TO_BUY) {
            return self.report(fence, Err(out_of_time("submit the job"))).await;
        }
        let (store, token) = (&self.worker.runs.backend.store, call.token.clone());
        let has_permit = store.issue_permit(&token);
        self.report(fence, Ok(event)).await?;
        let may_submit = self.open().may_submit(&token);
        if (has_permit && !store.redeem_permit(&token)) || (may_submit && !self.has_time(TO_SEND)) {
            return self.never_sent(token).await;
        }
        if !may_submit {
            return Ok(());
        }
        let answer = {
            let request = self.request(&call);
            let mut submit = pin!(call.provider.submit(&request, &staged));
            let early = timeout(TO_LEAVE, &mut submit).await;
            drop(lock);
            match early {
                Ok(answer) => answer,
                Err(_) => self.await_answer(submit).await,
            }
        };
        self.answered(&call, answer).await
    }

    /// Does all that can come before the hold, and returns the event that asks for it.
    async fn stage(&self, offer: &'a Offer, prepared: Option<Vec<AssetId>>) -> Result<(Call<'a>, Staged, WorkEvent)> {
        let (runs, head) = (&self.worker.runs, &self.rows.head);
        let (listed, warning) = self.current_price(offer).await?;
        let keys = self.worker.credentials.for_buying(head, self.plan.provider(offer), runs.now()).await?;
        let token = Token::from_random(runs.backend.entropy.bits()?);
        let call = self.call(offer, self.rows.step.attempts.len(), token.clone(), keys)?;
        let assets: Vec<Asset> = match prepared {
            Some(ids) => {
                let assets = runs.assets(&head.id, &ids).await?;
                self.check_files(&assets).await.map(|()| assets)?
            }
            None => self.slot_feeds(offer).await?.into_iter().map(|(_, asset)| asset).collect(),
        };
        let mut files = assets.iter().map(|asset| asset.file.clone());
        let files: Vec<Vec<MediaFile>> =
            offer.slots.iter().map(|slot| files.by_ref().take(slot.feeds.len()).collect()).collect();
        let staged = call.provider.stage(&self.request(&call), &files).await;
        let staged = staged.inspect_err(|error| self.forget_rejected_keys(offer, error))?;
        call.provider.open_connection().await?;

        let price = call.provider.price(&self.request(&call)) + listed.saturating_sub(offer.price);
        let inputs = assets.into_iter().map(|asset| asset.id).collect();
        let event = WorkEvent::Staged { token, price, fingerprint: staged.fingerprint.clone(), inputs, warning };
        Ok((call, staged, event))
    }

    async fn answered(&mut self, call: &Call<'a>, answer: Result<Submitted, SubmitError>) -> Result<()> {
        let event = match answer {
            Ok(Submitted { request_id, finished }) => {
                tracing::info!(provider = %call.provider.id(), request_id, "job accepted");
                return self.accept(&call.token, &request_id, Evidence::Answer { finished }).await.map(drop);
            }
            Err(SubmitError::Refused { error, retry_after }) => {
                self.forget_rejected_keys(call.offer, &error);
                AttemptEvent::Refused { error, retry_after }
            }
            Err(SubmitError::InDoubt(error)) => AttemptEvent::Unanswered(error),
        };
        self.apply(StepEvent::Attempt(call.token.clone(), event)).await
    }

    /// Withdraws an attempt whose request is known never to have left, so that the step buys again. To the state
    /// machine that is the same as a refusal that will pass.
    pub async fn never_sent(&mut self, token: Token) -> Result<()> {
        let error = Error::unavailable("Zap was stopped before it had sent the request.");
        self.apply(StepEvent::Attempt(token, AttemptEvent::Refused { error, retry_after: None })).await
    }
}
