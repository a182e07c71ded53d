//! The tasks that talk to a provider.

use futures_util::future::join;
use zap_core::{
    AssetId, Error, ErrorCode, Keys, MediaFile, ProviderId, Result, Source, Token,
    plan::{Generate, Offer},
    run::{Asset, Event, Evidence, Ticket},
};

use super::{claims::Claim, session::Session};
use crate::ports::{Cancellation, GenRequest, Job, Poll, Provider, Search, Staged, SubmitError, Submitted};

/// An output's URL is stored with its step, which must stay small.
const LONGEST_URL: usize = 8192;

/// An attempt, with everything needed to talk to its provider about it.
struct Call<'a> {
    provider: &'a dyn Provider,
    generate: &'a Generate,
    offer: &'a Offer,
    attempt: usize,
    token: Token,
    webhook_url: Option<String>,
    keys: Keys,
}

impl<'a> Session<'a> {
    /// Stages a request, has its price held, and only then sends it.
    pub async fn buy(&mut self, ticket: Ticket, offer: &'a Offer, prepared: Option<Vec<AssetId>>) -> Result<()> {
        let (call, staged, inputs) = match self.stage(offer, prepared).await {
            Ok(staged) => staged,
            Err(error) => return self.apply(Event::Faulted { ticket, error }).await,
        };
        let (token, price) = (call.token.clone(), call.provider.price(&self.request(&call)));
        let fingerprint = staged.fingerprint.clone();
        self.apply(Event::Staged { ticket, token: token.clone(), price, fingerprint, inputs }).await?;
        if !self.open().may_submit(&token) {
            return Ok(());
        }
        let word = self.leave_word();
        match join(call.provider.submit(&self.request(&call), &staged), word).await.0 {
            Ok(Submitted { request_id, finished }) => {
                tracing::info!(provider = %call.provider.id(), request_id, "job accepted");
                self.accept(&token, &request_id, Evidence::Answer { finished }).await.map(drop)
            }
            Err(SubmitError::Refused { error, retry_after }) => {
                self.apply(Event::Refused { token, error, retry_after }).await
            }
            Err(SubmitError::InDoubt(error)) => self.apply(Event::Unanswered { token, error }).await,
        }
    }

    async fn stage(
        &self,
        offer: &'a Offer,
        prepared: Option<Vec<AssetId>>,
    ) -> Result<(Call<'a>, Staged, Vec<AssetId>)> {
        let (runs, head) = (&self.worker.runs, &self.focus.head);
        let keys = self.worker.credentials.for_buying(head, self.plan.provider(offer), runs.now()).await?;
        let token = Token::from_random(runs.backend.entropy.bits()?);
        let call = self.call(offer, self.focus.step.attempts.len(), token, keys)?;
        let assets: Vec<Asset> = match prepared {
            Some(ids) => runs.assets(&head.id, &ids).await?,
            None => self.slot_feeds(offer).await?.into_iter().map(|(_, asset)| asset).collect(),
        };
        let mut files = assets.iter().map(|asset| asset.file.clone());
        let files: Vec<Vec<MediaFile>> =
            offer.slots.iter().map(|slot| files.by_ref().take(slot.feeds.len()).collect()).collect();
        let staged = call.provider.stage(&self.request(&call), &files).await?;
        Ok((call, staged, assets.into_iter().map(|asset| asset.id).collect()))
    }

    /// Records that the attempt with `token` has this job. False if a job from a listing is another attempt's.
    pub async fn accept(&mut self, token: &Token, request_id: &str, evidence: Evidence) -> Result<bool> {
        let provider = self.focus.step.find(token).and_then(|attempt| self.offer_of(attempt).ok());
        let provider = provider.map(|offer| self.plan.provider(offer)).filter(|provider| *provider != ProviderId::Mock);
        let claim = provider.map(|provider| Claim::new(provider, request_id, token, evidence == Evidence::Listing));
        let event = Event::Accepted { token: token.clone(), request_id: request_id.to_owned(), evidence };
        self.apply_claiming(event, claim.as_ref()).await
    }

    pub async fn search(&mut self, attempt: usize) -> Result<()> {
        let record = self.focus.step.attempts[attempt].clone();
        let search = Search { fingerprint: &record.fingerprint, since: record.started_at };
        let found = match self.follow(attempt).await {
            Ok(call) => call.provider.find(&self.request(&call), &search).await,
            Err(error) => Err(error),
        };
        for request_id in found.iter().flatten() {
            if self.accept(&record.token, request_id, Evidence::Listing).await? {
                tracing::info!(request_id, "a job in doubt was found and adopted");
                return Ok(());
            }
        }
        self.apply(self.pending(attempt, found.err())).await
    }

    pub async fn poll(&self, attempt: usize, request_id: &str) -> Event {
        let token = self.focus.step.attempts[attempt].token.clone();
        let polled = match self.follow(attempt).await {
            Ok(call) => call.provider.poll(&self.request(&call), request_id).await,
            Err(error) => Err(error),
        };
        let Poll { job, actual } = match polled {
            Ok(poll) => poll,
            Err(error) => return self.pending(attempt, Some(error)),
        };
        match job {
            Job::Queued => self.pending(attempt, None),
            Job::Running { progress } => Event::Pending { token, progress, error: None, retry_after: None },
            Job::Throttled(wait) => Event::Pending { token, progress: None, error: None, retry_after: Some(wait) },
            Job::Failed(error) => Event::Ended { token, output: Err(error), actual },
            Job::Done(Source::Url(url)) if url.len() > LONGEST_URL => {
                let message = format!("The job's output is not a URL of at most {LONGEST_URL} characters.");
                let error = Error::new(ErrorCode::DownloadFailed, message, "Fetch it from the provider's dashboard.");
                Event::Ended {
                    token,
                    output: Err(error),
                    actual: actual.or(Some(self.focus.step.attempts[attempt].hold)),
                }
            }
            Job::Done(source) => Event::Ended { token, output: Ok(source), actual },
            Job::Unknown => {
                let message = format!("The provider no longer knows the job {request_id}, which it may have billed.");
                let remedy = "Check the provider's dashboard. Then retry to buy another attempt, or cancel.";
                self.pending(attempt, Some(Error::new(ErrorCode::InDoubt, message, remedy)))
            }
        }
    }

    /// A cancel that fails changes nothing: the job is followed to its end either way.
    pub async fn cancel(&self, attempt: usize, request_id: &str) -> Event {
        let answer = match self.follow(attempt).await {
            Ok(call) => call.provider.cancel(&self.request(&call), request_id).await,
            Err(error) => Err(error),
        };
        let token = self.focus.step.attempts[attempt].token.clone();
        Event::CancelAsked { token, never_ran: answer == Ok(Cancellation::NeverRan) }
    }

    fn pending(&self, attempt: usize, error: Option<Error>) -> Event {
        if let (Some(error), Ok(offer)) = (&error, self.offer_of(attempt)) {
            tracing::warn!(%error, "nothing was learnt of a job");
            if !error.retryable {
                self.worker.credentials.forget(&self.focus.head.id, self.plan.provider(offer));
            }
        }
        Event::Pending {
            token: self.focus.step.attempts[attempt].token.clone(),
            progress: None,
            error,
            retry_after: None,
        }
    }

    async fn follow(&self, attempt: usize) -> Result<Call<'a>> {
        let (offer, now) = (self.offer_of(attempt)?, self.worker.runs.now());
        let keys = self.worker.credentials.for_following(&self.focus.head, self.plan.provider(offer), now).await?;
        self.call(offer, attempt, self.focus.step.attempts[attempt].token.clone(), keys)
    }

    pub fn generate(&self) -> Result<&'a Generate> {
        self.plan.work(self.index).generate().ok_or_else(|| Error::internal("A local step was treated as a purchase."))
    }

    fn offer_of(&self, attempt: usize) -> Result<&'a Offer> {
        Ok(self.focus.step.attempts[attempt].offer(self.generate()?))
    }

    fn call(&self, offer: &'a Offer, attempt: usize, token: Token, keys: Keys) -> Result<Call<'a>> {
        let (generate, id) = (self.generate()?, self.plan.provider(offer));
        let provider = self.worker.tools.providers.route(id, generate.kind, &offer.model)?;
        // Ids and tokens hold only characters that are safe in a query.
        let (run, step) = (&self.focus.head.id, &self.plan.steps[self.index].id);
        let webhook_url = (self.worker.public_base_url.as_ref())
            .map(|base| format!("{base}/api/providers/{id}/webhook?runId={run}&stepId={step}&token={token}"));
        Ok(Call { provider, generate, offer, attempt, token, webhook_url, keys })
    }

    fn request<'r>(&'r self, call: &'r Call<'a>) -> GenRequest<'r> {
        GenRequest {
            run: &self.focus.head.id,
            step: &self.plan.steps[self.index].id,
            kind: call.generate.kind,
            offer: call.offer,
            prompt: &call.generate.prompt,
            duration_ms: call.generate.duration_ms,
            aspect: self.plan.aspect,
            attempt: call.attempt,
            token: &call.token,
            webhook_url: call.webhook_url.as_deref(),
            keys: &call.keys,
        }
    }
}
