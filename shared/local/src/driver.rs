//! Feeds one consumer's messages to a worker, as SQS and Lambda do on AWS.

use std::{num::NonZero, panic::AssertUnwindSafe, pin::pin, sync::Arc, time::Duration};

use async_trait::async_trait;
use futures_util::FutureExt;
use tokio::{
    sync::{Semaphore, mpsc},
    task::JoinSet,
    time::{Instant, sleep, timeout},
};
use tokio_util::sync::CancellationToken;
use zap_core::{
    Error, Result, RunId,
    run::{Lane, Owner},
};
use zap_runtime::{Delivery, Message, Service, Worker};

use crate::{
    Local,
    disk::Folder,
    queue::{Consumer, Inbox, Lease},
};

/// Submits and polls mostly wait for the network. This many stay within the 256 open files that macOS allows.
const JOBS_AT_ONCE: usize = 64;

/// How soon another process's message, command or exit is noticed. This process's own are noticed at once.
const POLL_INTERVAL: Duration = Duration::from_millis(200);

/// How often overdue steps are queued again. The server's sweep does not see the command line's runs.
const REVIVE_EVERY: Duration = Duration::from_secs(5);

/// Twice what Lambda allows. No handler should come near it.
const HANDLING_LIMIT: Duration = Duration::from_secs(1800);

/// How long a stopping driver waits for providers' answers.
const GRACE: Duration = Duration::from_secs(5);

/// What a driver gives messages to.
#[async_trait]
pub trait Handler: Send + Sync {
    /// Handles one message. After an error or a panic, it is delivered again.
    async fn handle(&self, message: &Message, delivery: Delivery) -> Result<()>;

    /// Returns once no call to a judge awaits its answer.
    async fn finish_judging(&self) {}
}

#[async_trait]
impl Handler for Worker {
    async fn handle(&self, message: &Message, delivery: Delivery) -> Result<()> {
        Self::handle(self, message, delivery).await
    }

    async fn finish_judging(&self) {
        Self::finish_judging(self).await;
    }
}

/// Carries `Ok` after each delivery, and the errors that retrying did not cure.
type Outcomes = mpsc::UnboundedSender<Result<()>>;

fn media_at_once() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get).max(2)
}

/// Holds several drivers in one process to the concurrency that one would have.
pub(crate) struct WorkerSlots {
    jobs: Semaphore,
    media: Semaphore,
}

impl WorkerSlots {
    pub fn new() -> Arc<Self> {
        Arc::new(Self { jobs: Semaphore::new(JOBS_AT_ONCE), media: Semaphore::new(media_at_once()) })
    }
}

#[derive(Clone)]
pub(crate) struct Driver {
    folder: Folder,
    inbox: Inbox,
    /// Messages that are handled only by workers which `inbox` leaves idle.
    low_priority: Option<Inbox>,
    handler: Arc<dyn Handler>,
    stopping: CancellationToken,
    slots: Option<Arc<WorkerSlots>>,
}

impl Driver {
    pub fn new(local: &Local, consumer: Consumer, handler: Arc<dyn Handler>) -> Self {
        let inbox = |consumer| Inbox { database: local.database.clone(), consumer };
        let low_priority = (consumer == Consumer::server()).then(|| inbox(Consumer::server_mocks()));
        Self {
            folder: local.folder.clone(),
            inbox: inbox(consumer),
            low_priority,
            handler,
            stopping: CancellationToken::new(),
            slots: None,
        }
    }

    pub fn sharing(self, slots: Arc<WorkerSlots>) -> Self {
        Self { slots: Some(slots), ..self }
    }

    pub async fn serve(self, stop: impl Future<Output = ()>) {
        let (outcomes, mut outcome_receiver) = mpsc::unbounded_channel::<Result<()>>();
        let log = async {
            while let Some(report) = outcome_receiver.recv().await {
                report.unwrap_or_else(|error| tracing::error!("{error} {}", error.remediation));
            }
        };
        let stop = async {
            stop.await;
            self.stopping.cancel();
        };
        tokio::join!(self.work(outcomes), log, stop);
    }

    pub async fn finish(self, service: &Service, run: &RunId, stop: impl Future<Output = ()>) -> Result<()> {
        let (outcomes, outcome_receiver) = mpsc::unbounded_channel();
        let watch = async {
            let _then_stop = self.stopping.drop_guard_ref();
            tokio::select! {
                last_id = self.until_idle(service, run, outcome_receiver) => last_id.map(Some),
                () = stop => Ok(None),
            }
        };
        if let Some(last_id) = tokio::join!(self.work(outcomes), watch).1? {
            self.inbox.discard(last_id).await?;
            // At worst this lets two drivers work at once, which is no different from a doubled message.
            let _ = std::fs::remove_file(self.folder.lock_path(run.as_str()));
        }
        Ok(())
    }

    /// Waits until the run is not busy. Messages up to the id that it returns are then of no use.
    async fn until_idle(
        &self,
        service: &Service,
        run: &RunId,
        mut outcome_receiver: mpsc::UnboundedReceiver<Result<()>>,
    ) -> Result<i64> {
        let mut revived = Instant::now();
        loop {
            // The id is read first, because another process may resume the run just after this check.
            let last_id = self.inbox.last_message_id().await?;
            if !service.summary(run, &Owner::Local).await?.busy {
                return Ok(last_id);
            }
            if revived.elapsed() >= REVIVE_EVERY {
                service.requeue_overdue(run).await?;
                revived = Instant::now();
            }
            let mut outcomes = Vec::new();
            let _ = timeout(POLL_INTERVAL, outcome_receiver.recv_many(&mut outcomes, usize::MAX)).await;
            outcomes.into_iter().collect::<Result<()>>()?;
        }
    }

    /// Works on both lanes until told to stop.
    async fn work(&self, outcomes: Outcomes) {
        let Some(_lock) = self.stopping.run_until_cancelled(self.acquire_lock(&outcomes)).await else { return };
        tokio::join!(
            self.work_lane(Lane::Jobs, JOBS_AT_ONCE, &outcomes),
            self.work_lane(Lane::Media, media_at_once(), &outcomes),
        );
    }

    /// Waits to be the consumer's only driver. The system frees the lock when its holder exits, however it does.
    async fn acquire_lock(&self, outcomes: &Outcomes) -> std::fs::File {
        let mut announced = false;
        loop {
            let attempt = async {
                let Some(lock) = self.folder.try_lock(&self.inbox.consumer.0)? else { return Ok(None) };
                for inbox in [&self.inbox].into_iter().chain(&self.low_priority) {
                    inbox.reclaim().await?;
                }
                Ok(Some(lock))
            };
            match attempt.await {
                Ok(Some(lock)) => return lock,
                Ok(None) if announced => {}
                Ok(None) => {
                    tracing::info!("Another zap process is doing this work. This one takes over if it stops.");
                    announced = true;
                }
                Err(error) => drop(outcomes.send(Err(error))),
            }
            sleep(POLL_INTERVAL).await;
        }
    }

    /// Low-priority deliveries do not count against the others' concurrency, so a live run starts at once even while
    /// mock runs fill every worker.
    async fn work_lane(&self, lane: Lane, concurrency: usize, outcomes: &Outcomes) {
        let mut message_sent = self.inbox.database.message_sent.subscribe();
        let (mut deliveries, mut low_priority_deliveries) = (JoinSet::new(), JoinSet::new());
        let (mut served, mut low_priority_served) = (None, None);
        let mut stopping = pin!(self.stopping.cancelled());
        while !self.stopping.is_cancelled() {
            while deliveries.try_join_next().or_else(|| low_priority_deliveries.try_join_next()).is_some() {}
            let started = async {
                self.inbox.database.check_present()?;
                let pause =
                    self.start_due(&self.inbox, lane, concurrency, &mut deliveries, &mut served, outcomes).await?;
                let Some(inbox) = &self.low_priority else { return Ok(pause) };
                let idle = concurrency - deliveries.len();
                let (deliveries, served) = (&mut low_priority_deliveries, &mut low_priority_served);
                Ok(pause.min(self.start_due(inbox, lane, idle, deliveries, served, outcomes).await?))
            };
            let pause = started.await.unwrap_or_else(|error| {
                let _ = outcomes.send(Err(error));
                POLL_INTERVAL * 5
            });
            if pause.is_zero() {
                continue;
            }
            tokio::select! {
                () = &mut stopping => {}
                () = sleep(pause) => {}
                _ = message_sent.changed() => {}
                Some(_) = deliveries.join_next() => {}
                Some(_) = low_priority_deliveries.join_next() => {}
            }
        }
        let paid_work = async {
            match lane {
                Lane::Jobs => {
                    while deliveries.join_next().await.or(low_priority_deliveries.join_next().await).is_some() {}
                }
                // Other media work costs nothing to do again, so it is not waited for.
                Lane::Media => self.handler.finish_judging().await,
            }
        };
        let _ = timeout(GRACE, paid_work).await;
        tokio::join!(deliveries.shutdown(), low_priority_deliveries.shutdown());
    }

    /// Starts due messages until `concurrency` are being handled, and says how long there is nothing more to start.
    async fn start_due(
        &self,
        inbox: &Inbox,
        lane: Lane,
        concurrency: usize,
        deliveries: &mut JoinSet<()>,
        last_served: &mut Option<String>,
        outcomes: &Outcomes,
    ) -> Result<Duration> {
        let room = concurrency.saturating_sub(deliveries.len());
        let wait = if room == 0 { None } else { inbox.wait(lane).await? };
        if wait == Some(Duration::ZERO) {
            for lease in inbox.lease(lane, room, last_served.clone()).await? {
                *last_served = Some(lease.tenant.clone());
                let (driver, outcomes) = (self.clone(), outcomes.clone());
                deliveries.spawn(async move { drop(outcomes.send(driver.deliver(lane, lease).await)) });
            }
        }
        Ok(wait.unwrap_or(POLL_INTERVAL).min(POLL_INTERVAL))
    }

    async fn deliver(&self, lane: Lane, lease: Lease) -> Result<()> {
        let _slot = match (&self.slots, lane) {
            (Some(slots), Lane::Jobs) => slots.jobs.acquire().await.ok(),
            (Some(slots), Lane::Media) => slots.media.acquire().await.ok(),
            (None, _) => None,
        };
        let handling = async { self.handler.handle(&Message::decode(&lease.body)?, lease.delivery()).await };
        let error = match timeout(HANDLING_LIMIT, AssertUnwindSafe(handling).catch_unwind()).await {
            Ok(Ok(Ok(()))) => return self.inbox.delete(&lease).await,
            Ok(Ok(Err(error))) => error,
            Ok(Err(_panic)) => Error::internal("The worker panicked."),
            Err(_late) => Error::internal(format!("The worker hung for {} s.", HANDLING_LIMIT.as_secs())),
        };
        self.inbox.fail(&lease, &error).await?;
        if lease.is_last() {
            return Err(error);
        }
        tracing::warn!(%error, "a step was interrupted by a fault, and is being tried again");
        Ok(())
    }
}
