//! The providers and the judge, with a bill of their own that the run is audited against.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::{Arc, Mutex},
    time::Duration,
};

use async_trait::async_trait;
use serde_json::json;
use tokio::{sync::mpsc::UnboundedSender, time::sleep};
use zap_core::{
    Error, ErrorCode, MediaFile, ProviderId, Result, RunId, Source, StepId, StepKind, Timestamp, Usd,
    run::{Rater, Verdict},
};
use zap_runtime::{
    Callback,
    ports::{
        Cancellation, Clock, GenRequest, Job, Judge, JudgeAnswer, JudgeRequest, Poll, Provider, Search, Staged,
        SubmitError, Submitted,
    },
};

use super::{Promise, chaos::Chaos};

/// Longer than the simulated deadline for a job.
pub(super) const SLOWEST_JOB: Duration = Duration::from_secs(600);
const JUDGE_BILL: Usd = Usd::micros(4000);

/// What becomes of a submit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Succeeds,
    Overbills,
    /// Succeeds, but the submit's answer is lost.
    AnswerLost,
    /// The same, and the job never shows in the provider's list.
    AnswerLostAndUnlisted,
    /// The submit is lost on its way there.
    NeverArrives,
    Throttled,
    Refused,
    Fails,
    FailsAndBills,
    /// Succeeds, but may take longer than Zap waits.
    Dawdles,
    Hangs,
    /// Billed, and then unknown to the provider.
    Forgotten,
}

impl Fate {
    const TROUBLE: [Self; 11] = {
        use Fate::*;
        [
            Overbills,
            AnswerLost,
            AnswerLostAndUnlisted,
            NeverArrives,
            Throttled,
            Refused,
            Fails,
            FailsAndBills,
            Dawdles,
            Hangs,
            Forgotten,
        ]
    };
}

/// A job that a provider accepted.
#[derive(Clone, Debug)]
pub struct Sale {
    pub id: String,
    pub run: RunId,
    pub step: StepId,
    pub attempt: usize,
    pub model: String,
    pub price: Usd,
    /// What it costs in the end.
    pub bill: Usd,
    pub fate: Fate,
    pub cancelled: bool,
    pub created: Timestamp,
    pub ends: Timestamp,
    pub polls: u32,
    fingerprint: String,
}

impl Sale {
    pub fn has_output(&self) -> bool {
        !self.cancelled && !matches!(self.fate, Fate::Fails | Fate::FailsAndBills | Fate::Hangs)
    }
}

/// What the providers know, and how they are told to behave.
#[derive(Default)]
pub struct Books {
    pub sales: Vec<Sale>,
    /// The candidate of each call to the judge.
    pub judged: Vec<String>,
    /// The cap of the one run that may be live at a time.
    pub cap: Usd,
    /// The fates of the next submits. After them, chance decides.
    pub fates: VecDeque<Fate>,
    /// The judge's next scores. After them, chance decides.
    pub scores: VecDeque<f64>,
    /// How long every job takes, if not up to chance.
    pub job_time: Option<Duration>,
    pub drop_webhooks: bool,
    /// How many of the next downloads of an output turn out not to be media.
    pub junk_downloads: u32,
    /// The next poll is told to wait this long.
    pub throttle_poll: Option<Duration>,
}

impl Books {
    pub fn judge_bill(&self) -> Usd {
        JUDGE_BILL.times(self.judged.len() as u64)
    }

    /// The most that can be owed by now, were every bill within its quote.
    fn exposure(&self, now: Timestamp) -> Usd {
        let owed = |sale: &Sale| if sale.ends <= now { sale.bill.min(sale.price) } else { sale.price };
        self.sales.iter().map(owed).sum::<Usd>() + self.judge_bill()
    }
}

pub struct Market {
    pub(super) chaos: Arc<Chaos>,
    pub books: Mutex<Books>,
    pub(super) webhooks: UnboundedSender<(Callback, Duration)>,
}

/// One provider's door to the market.
pub(super) struct Stall(pub ProviderId, pub Arc<Market>);

impl Market {
    fn fate(&self) -> Fate {
        let by_chance = || match self.chaos.strikes(self.chaos.faults.provider) {
            true => self.chaos.fork().choice(Fate::TROUBLE).unwrap(),
            false => Fate::Succeeds,
        };
        self.books.lock().unwrap().fates.pop_front().unwrap_or_else(by_chance)
    }

    fn sell(&self, provider: ProviderId, request: &GenRequest<'_>, staged: &Staged, fate: Fate) -> String {
        let (chaos, now, price) = (&self.chaos, self.chaos.now(), request.offer.price);
        let mut books = self.books.lock().unwrap();
        let (run, step, attempt) = (request.run.clone(), request.step.clone(), request.attempt);
        let again = books.sales.iter().any(|sale| (&sale.run, &sale.step, sale.attempt) == (&run, &step, attempt));
        chaos.require(!again, Promise::NoJobBoughtTwice, || format!("attempt {attempt} of {step} was submitted again"));
        chaos.require(staged.payload["endpoint"] == request.offer.endpoint, Promise::QuotedIsSent, || step.to_string());

        let id = format!("job-{}", books.sales.len());
        let longest = if fate == Fate::Dawdles { SLOWEST_JOB.as_millis() as u64 } else { 40_000 };
        let takes = books.job_time.unwrap_or_else(|| chaos.millis(0..=longest));
        let bill = match fate {
            Fate::Fails => Usd::ZERO,
            Fate::Overbills => price.times(2),
            Fate::FailsAndBills => price.times_fraction(1, 2),
            _ if provider == ProviderId::Fal && chaos.strikes(0.3) => price.times_fraction(5, 6),
            _ => price,
        };
        let ends = now + if fate == Fate::Hangs { Duration::from_secs(1 << 30) } else { takes };
        let (model, fingerprint) = (request.offer.model.clone(), staged.fingerprint.clone());
        let (cancelled, polls) = (false, 0);
        books.sales.push(Sale {
            id: id.clone(),
            run,
            step,
            attempt,
            model,
            price,
            bill,
            fate,
            cancelled,
            created: now,
            ends,
            polls,
            fingerprint,
        });
        self.check_cap(&books);

        if provider == ProviderId::Fal && fate != Fate::Hangs && !books.drop_webhooks {
            let (run, step, token) = (request.run.clone(), request.step.to_string(), request.token.clone());
            let callback = Callback { provider, run, step, token, request_id: Some(id.clone()) };
            chaos.arrivals().into_iter().for_each(|late| self.webhooks.send((callback.clone(), takes + late)).unwrap());
        }
        id
    }

    fn check_cap(&self, books: &Books) {
        let (exposure, cap) = (books.exposure(self.chaos.now()), books.cap);
        self.chaos.require(exposure <= cap, Promise::CapIsACeiling, || {
            format!("the providers sold {exposure} under a cap of {cap}")
        });
    }

    async fn answer<T>(&self, answer: impl FnOnce(&mut Books, Timestamp) -> T) -> Result<T> {
        self.chaos.reach("provider").await?;
        let answer = answer(&mut self.books.lock().unwrap(), self.chaos.now());
        self.chaos.reach("provider").await.map(|()| answer)
    }
}

fn error(code: ErrorCode, retryable: bool) -> Error {
    Error { retryable, ..Error::new(code, format!("The provider said {code:?}."), "Look into it.") }
}

#[async_trait]
impl Provider for Stall {
    fn id(&self) -> ProviderId {
        self.0
    }

    fn supports(&self, _: StepKind, _: &str) -> bool {
        true
    }

    async fn stage(&self, request: &GenRequest<'_>, _: &[Vec<MediaFile>]) -> Result<Staged> {
        self.1.chaos.reach("upload").await?;
        request.keys.require(self.0.key().unwrap())?;
        // Attempts at one step look alike, as they do for a model that takes no seed.
        let fingerprint = format!("{} {} {}", request.run, request.step, request.offer.model);
        Ok(Staged { payload: json!({ "endpoint": request.offer.endpoint }), fingerprint })
    }

    async fn submit(&self, request: &GenRequest<'_>, staged: &Staged) -> Result<Submitted, SubmitError> {
        let market = &self.1;
        market.chaos.travel().await;
        let fate = market.fate();
        market.chaos.count(&format!("submit: {fate:?}"));
        market.chaos.trace(|| format!("submit {} attempt {}: {fate:?}", request.step, request.attempt));
        let refused =
            |code, retryable, retry_after| Err(SubmitError::Refused { error: error(code, retryable), retry_after });
        let lost = Err(SubmitError::InDoubt(error(ErrorCode::ProviderUnavailable, true)));
        let answer = match fate {
            Fate::Throttled => refused(ErrorCode::ProviderUnavailable, true, Some(Duration::from_secs(5))),
            Fate::Refused => refused(ErrorCode::ProviderRefused, false, None),
            Fate::NeverArrives => lost,
            _ => {
                let request_id = market.sell(self.0, request, staged, fate);
                let answered = !matches!(fate, Fate::AnswerLost | Fate::AnswerLostAndUnlisted);
                if answered { Ok(Submitted { request_id, finished: false }) } else { lost }
            }
        };
        market.chaos.travel().await;
        answer
    }

    async fn poll(&self, _: &GenRequest<'_>, request_id: &str) -> Result<Poll> {
        let answer = |books: &mut Books, now: Timestamp| {
            let sale = books.sales.iter_mut().find(|sale| sale.id == request_id).unwrap();
            sale.polls += 1;
            if let Some(wait) = books.throttle_poll.take() {
                return Poll { job: Job::Throttled(wait), actual: None };
            }
            let job = match sale.fate {
                _ if sale.ends > now => return Poll { job: Job::Running { progress: None }, actual: None },
                _ if sale.cancelled => Job::Failed(error(ErrorCode::RunCanceled, false)),
                Fate::Forgotten => return Poll { job: Job::Unknown, actual: None },
                Fate::Fails | Fate::FailsAndBills => Job::Failed(error(ErrorCode::ProviderFailed, true)),
                _ => Job::Done(Source::Url(sale.id.clone())),
            };
            // Like GMI, say nothing of a bill that is as expected.
            let expected = if sale.has_output() { sale.price } else { Usd::ZERO };
            Poll { job, actual: (self.0 == ProviderId::Fal || sale.bill != expected).then_some(sale.bill) }
        };
        self.1.answer(answer).await
    }

    async fn find(&self, _: &GenRequest<'_>, search: &Search<'_>) -> Result<Vec<String>> {
        let matches = |sale: &&Sale| {
            sale.fate != Fate::AnswerLostAndUnlisted
                && sale.fingerprint == search.fingerprint
                && sale.created + Duration::from_secs(5) >= search.since
        };
        self.1.answer(|books, _| books.sales.iter().filter(matches).map(|sale| sale.id.clone()).collect()).await
    }

    async fn cancel(&self, _: &GenRequest<'_>, request_id: &str) -> Result<Cancellation> {
        let answer = |books: &mut Books, now: Timestamp| {
            let sale = books.sales.iter_mut().find(|sale| sale.id == request_id).unwrap();
            if self.0 != ProviderId::Fal || sale.ends <= now || sale.created + Duration::from_secs(10) < now {
                return Cancellation::Unconfirmed;
            }
            (sale.cancelled, sale.bill, sale.ends) = (true, Usd::ZERO, now);
            Cancellation::NeverRan
        };
        self.1.answer(answer).await
    }
}

#[async_trait]
impl Judge for Market {
    async fn score(&self, request: &JudgeRequest<'_>) -> JudgeAnswer {
        self.chaos.travel().await;
        let overall = {
            let mut books = self.books.lock().unwrap();
            let candidate = String::from_utf8_lossy(&request.frames[0]).into_owned();
            self.chaos.require(!books.judged.contains(&candidate), Promise::NoJobBoughtTwice, || {
                format!("{candidate} was judged again")
            });
            books.judged.push(candidate);
            self.check_cap(&books);
            books.scores.pop_front().unwrap_or_else(|| self.chaos.pick(40..=100) as f64 / 100.0)
        };
        sleep(Duration::from_secs(2)).await;
        match self.chaos.reach("judge").await {
            Ok(()) => {
                let verdict = Verdict { rater: Rater::Vlm, scores: BTreeMap::new(), overall, comment: None };
                JudgeAnswer { verdict: Ok(verdict), actual: Some(JUDGE_BILL) }
            }
            Err(error) => JudgeAnswer { verdict: Err(error), actual: None },
        }
    }
}
