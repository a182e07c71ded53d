//! The engine wired to the simulated ports, with the machinery that AWS would provide.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::{
    sync::mpsc::{UnboundedReceiver, unbounded_channel},
    time::{sleep, timeout},
};
use zap_core::{
    CreatorId, KeyType, Mode, ProviderId, Result, RunId,
    catalog::Catalog,
    plan::Request,
    recipe::{Bundle, Recipe},
    run::{Command, Head, Owner},
};
use zap_providers::{MockJudge, MockProvider};
use zap_runtime::{
    Backend, Callbacks, Delivery, KeyStore, Keyring, Message, Policy, RevealSigner, Service, Settings, Tools, Worker,
    ports::{Key, Router, Store},
    view::Snapshot,
};

use super::{Faults, Market, Sabotage, chaos::Chaos, cloud::Cloud, market::Stall, studio::PaperStudio};
use crate::memory::Memory;

/// Every key's value.
pub(super) const SECRET: &str = "planted-secret-key";
/// When a call that has crashed is noticed.
pub(super) const FUNCTION_TIMEOUT: Duration = Duration::from_secs(400);
const WORKERS: usize = 3;
/// After this many deliveries a message is dead-lettered.
const MOST_DELIVERIES: usize = 3;

/// A deployed Zap, its providers and one creator who has stored every key.
pub struct World {
    pub(super) chaos: Arc<Chaos>,
    pub market: Arc<Market>,
    /// The API, as people reach it: through the faults.
    pub service: Service,
    /// The API, as an auditor reaches it: directly.
    pub observer: Service,
    pub memory: Memory,
    pub owner: Owner,
}

impl World {
    /// Must be called on a virtual clock; see [`on_virtual_clock`](super::on_virtual_clock).
    pub async fn new(seed: u64, faults: Faults) -> Self {
        // Short limits keep the virtual hours, and so the sweeps to simulate, few.
        let timers = [("ZAP_SUBMIT_LEASE_S", "60"), ("ZAP_DOUBT_WINDOW_S", "120"), ("ZAP_JOB_DEADLINE_S", "300")];
        Self::with_settings(seed, faults, Settings::from_iter(timers)).await
    }

    pub(super) async fn with_settings(seed: u64, faults: Faults, mut settings: Settings) -> Self {
        let chaos = Arc::new(Chaos::new(seed, faults));
        let ((outbox, messages), (webhooks, callbacks)) = (unbounded_channel(), unbounded_channel());
        let memory = Memory::default();
        let cloud = Arc::new(Cloud { chaos: chaos.clone(), memory: memory.clone(), outbox });
        let market = Arc::new(Market { chaos: chaos.clone(), books: Mutex::default(), webhooks });

        settings.fill([("ZAP_SECRET_REVEAL_TOKEN", "reveal")]);
        let direct = Backend { clock: chaos.clone(), entropy: chaos.clone(), ..memory.backend() };
        let backend = Backend { store: cloud.clone(), queue: cloud.clone(), ..direct.clone() };
        let keyring = Keyring::Hosted { vault: cloud.clone(), signer: RevealSigner::from_settings(&settings) };
        let policy = Policy::from_settings(&settings).unwrap();
        let service = Service::new(backend.clone(), keyring.clone(), policy.clone());

        let creator: CreatorId = "creator".parse().unwrap();
        let keys = KeyStore::new(direct.clone(), cloud.clone(), &settings).unwrap();
        for key in [KeyType::FalKey, KeyType::GmiApiKey, KeyType::OpenrouterKey] {
            keys.put(&creator, key, &SECRET.into()).await.unwrap();
        }

        let stall = |id| Arc::new(Stall(id, market.clone()));
        let tools = Tools {
            providers: Router::new(vec![stall(ProviderId::Fal), stall(ProviderId::Gmi), Arc::new(MockProvider)]),
            studio: Arc::new(PaperStudio(chaos.clone(), market.clone())),
            judge: market.clone(),
            mock_judge: Arc::new(MockJudge),
        };
        let worker = |_| Worker::new(backend.clone(), keyring.clone(), tools.clone(), &settings).unwrap();
        let workers: Arc<Vec<Worker>> = Arc::new((0..WORKERS).map(worker).collect());
        let luck = chaos.clone();
        deliver(messages, move |message| drain(luck.clone(), workers.clone(), message));
        let hooks = Callbacks::new(cloud.clone(), cloud);
        deliver(callbacks, move |callback| {
            let hooks = hooks.clone();
            async move { drop(timeout(FUNCTION_TIMEOUT, hooks.notify(callback)).await) }
        });
        if faults.sabotage != Some(Sabotage::NoSweep) {
            tokio::spawn(sweep_every_minute(service.clone()));
        }
        let observer = Service::new(direct, keyring, policy);
        Self { chaos, market, service, observer, memory, owner: Owner::Creator(creator) }
    }

    /// Reads a recipe's front matter, and tells the providers its cap.
    pub fn recipe(&self, front_matter: &str) -> Recipe {
        let recipe = Bundle::new(format!("---\n{front_matter}\n---\n"))
            .parse()
            .unwrap_or_else(|error| panic!("{error}\n{front_matter}"));
        self.market.books.lock().unwrap().cap = recipe.budget().cap;
        recipe
    }

    pub fn catalog(&self) -> &Catalog {
        self.service.catalog()
    }

    /// Starts a live run of a recipe that takes no inputs.
    pub async fn start(&self, front_matter: &str) -> RunId {
        let started =
            self.service.start(&self.recipe(front_matter), &Request::new(Mode::Live), &self.owner, None).await;
        started.unwrap().run_id
    }

    pub async fn command(&self, run: &RunId, command: Command) -> Result<()> {
        self.service.command(run, &self.owner, command).await
    }

    pub async fn snapshot(&self, run: &RunId) -> Snapshot {
        self.observer.snapshot(run, &self.owner).await.unwrap()
    }

    pub(super) async fn head(&self, run: &RunId) -> Head {
        let item = self.memory.store.get(&Key::new(format!("run#{run}"), "head")).await.unwrap();
        serde_json::from_str(&item.unwrap().body).unwrap()
    }

    /// The run once nothing is under way, or after six hours.
    pub async fn settled(&self, run: &RunId) -> Snapshot {
        for _ in 0..6 * 60 {
            if !self.head(run).await.is_busy() {
                break;
            }
            sleep(Duration::from_secs(60)).await;
        }
        self.snapshot(run).await
    }
}

/// Hands each item to a task of its own once its delay is over.
fn deliver<T: Send + 'static, F: Future<Output = ()> + Send + 'static>(
    mut inbox: UnboundedReceiver<(T, Duration)>,
    handle: impl Fn(T) -> F + Send + 'static,
) {
    tokio::spawn(async move {
        while let Some((item, delay)) = inbox.recv().await {
            let work = handle(item);
            tokio::spawn(async move {
                sleep(delay).await;
                work.await;
            });
        }
    });
}

async fn drain(chaos: Arc<Chaos>, workers: Arc<Vec<Worker>>, message: Message) {
    for delivered in 0..MOST_DELIVERIES {
        let worker = &workers[chaos.pick(0..=WORKERS as u64 - 1) as usize];
        let delivery = if delivered == 0 { Delivery::First } else { Delivery::Repeat };
        match timeout(FUNCTION_TIMEOUT, Box::pin(worker.handle(&message, delivery))).await {
            Ok(Ok(())) => return,
            Ok(Err(error)) => {
                chaos.require(error.retryable, super::Promise::NothingLost, || format!("a look failed: {error}"))
            }
            Err(_crashed) => {}
        }
        sleep(Duration::from_secs(10)).await;
    }
    chaos.count("dead letter");
}

async fn sweep_every_minute(service: Service) {
    loop {
        sleep(Duration::from_secs(60)).await;
        let service = service.clone();
        tokio::spawn(async move { drop(timeout(FUNCTION_TIMEOUT, service.sweep()).await) });
    }
}
