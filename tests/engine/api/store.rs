//! The in-memory store, made to behave like one across a network.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
};

use async_trait::async_trait;
use tokio::{sync::Barrier, task::yield_now};
use zap_core::{Error, Result, Timestamp};
use zap_runtime::ports::{CommitError, Item, Key, Query, Store, Write};
use zap_tests::memory::MemoryStore;

#[derive(Default)]
pub struct RemoteStore {
    inner: Arc<MemoryStore>,
    pub is_down: AtomicBool,
    /// The next commit is applied, and reported as failed.
    pub loses_an_answer: AtomicBool,
    pub rows_read: AtomicUsize,
    race: Mutex<Option<(usize, Arc<Barrier>)>>,
}

impl RemoteStore {
    pub fn new(inner: Arc<MemoryStore>) -> Self {
        Self { inner, ..Self::default() }
    }

    /// Holds the next commits until `racers` have arrived, so that all have decided on the same state.
    pub fn start_race(&self, racers: usize) {
        *self.race.lock().unwrap() = Some((racers, Arc::new(Barrier::new(racers))));
    }

    async fn reach(&self) -> Result<()> {
        yield_now().await;
        if self.is_down.load(SeqCst) { Err(Error::unavailable("The store is down.")) } else { Ok(()) }
    }

    fn counted(&self, items: Vec<Item>) -> Vec<Item> {
        self.rows_read.fetch_add(items.len(), SeqCst);
        items
    }
}

#[async_trait]
impl Store for RemoteStore {
    async fn get(&self, key: &Key) -> Result<Option<Item>> {
        self.reach().await?;
        self.inner.get(key).await
    }

    async fn get_many(&self, keys: &[Key]) -> Result<Vec<Item>> {
        self.reach().await?;
        Ok(self.counted(self.inner.get_many(keys).await?.into_iter().rev().collect()))
    }

    async fn query(&self, query: &Query) -> Result<Vec<Item>> {
        self.reach().await?;
        Ok(self.counted(self.inner.query(query).await?))
    }

    async fn commit(&self, writes: Vec<Write>) -> Result<(), CommitError> {
        self.reach().await.map_err(CommitError::Uncertain)?;
        let start = self.race.lock().unwrap().as_mut().and_then(|(missing, start)| {
            *missing = missing.checked_sub(1)?;
            Some(start.clone())
        });
        if let Some(start) = start {
            start.wait().await;
        }
        self.inner.commit(writes).await?;
        if self.loses_an_answer.swap(false, SeqCst) {
            return Err(CommitError::Uncertain(Error::unavailable("The store's answer was lost.")));
        }
        Ok(())
    }

    async fn overdue(&self, now: Timestamp, limit: usize) -> Result<Vec<Key>> {
        self.reach().await?;
        self.inner.overdue(now, limit).await
    }
}
