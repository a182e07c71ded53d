//! A store, a queue and a vault that fail as real ones do, and count what AWS would bill.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use secrecy::SecretString;
use tokio::sync::mpsc::UnboundedSender;
use zap_core::{CreatorId, KeyType, Result, Timestamp, Usd, run::Head};
use zap_runtime::{
    Message,
    ports::{CommitError, Expect, Item, Key, Query, Queue, Store, Vault, Write},
};

use super::{Promise, Sabotage, chaos::Chaos, world::SECRET};
use crate::memory::Memory;

/// An allowance for the names and values of an item's other attributes.
const ITEM_OVERHEAD: usize = 100;

pub struct Cloud {
    pub chaos: Arc<Chaos>,
    pub memory: Memory,
    pub outbox: UnboundedSender<(Message, Duration)>,
}

fn size(item: &Item) -> usize {
    item.key.partition.len() + item.key.sort.len() + item.body.len() + ITEM_OVERHEAD
}

fn head_in(item: &Item) -> Option<Head> {
    (item.key.sort == "head").then(|| serde_json::from_str(&item.body).unwrap())
}

impl Cloud {
    fn meter_reads<'a>(&self, items: impl IntoIterator<Item = &'a Item>, asked: usize) {
        let units: Vec<usize> = items.into_iter().map(|item| size(item).div_ceil(4096)).collect();
        self.chaos.add("read units", (units.iter().sum::<usize>() + asked - units.len()) as u64);
    }

    fn meter_writes(&self, writes: &[Write]) {
        let units = |write: &Write| if let Write::Put(item, _) = write { size(item).div_ceil(1024) } else { 1 };
        let factor = if writes.len() > 1 { 2 } else { 1 };
        // Moving a head in the due index deletes one entry and adds another.
        let index = if writes.iter().any(|write| write.target().0.sort == "head") { 2 } else { 0 };
        self.chaos.add("write units", (writes.iter().map(units).sum::<usize>() * factor + index) as u64);
    }

    fn sabotage(&self, write: &mut Write) {
        let Write::Put(item, expect) = write else { return };
        match (self.chaos.faults.sabotage, head_in(item)) {
            (Some(Sabotage::NoHold), Some(mut head)) => {
                head.ledger.held = Usd::ZERO;
                item.body = serde_json::to_string(&head).unwrap();
            }
            (Some(Sabotage::NoSubmitGuard), _) => *expect = Expect::Any,
            _ => {}
        }
    }

    /// What must be true of every commit, not only at the end.
    fn check(&self, item: &Item, before: Option<&Item>) {
        self.chaos.trace(|| format!("commit {} {}", item.key.sort, item.body));
        self.chaos.require(!item.body.contains(SECRET), Promise::KeysStaySecret, || item.body.clone());
        let Some((before, after)) = before.and_then(head_in).zip(head_in(item)) else { return };
        let (old, new) = (before.ledger, after.ledger);
        let within = new.spent + new.held <= new.cap || new.held <= old.held;
        self.chaos.require(within && new.cap == old.cap, Promise::CapIsACeiling, || format!("{old:?} became {new:?}"));
        let bought = new.held > old.held;
        self.chaos
            .require(!bought || before.stop.is_none(), Promise::BooksBalance, || "a stopped run bought".to_owned());
        self.chaos.require(before.mode == after.mode, Promise::OneEngine, || "a run changed its mode".to_owned());
    }
}

#[async_trait]
impl Store for Cloud {
    async fn get(&self, key: &Key) -> Result<Option<Item>> {
        self.chaos.reach("store").await?;
        let item = self.memory.store.get(key).await?;
        self.meter_reads(&item, 1);
        self.chaos.travel().await;
        Ok(item)
    }

    /// Reads one key at a time, so that commits can fall in between.
    async fn get_many(&self, keys: &[Key]) -> Result<Vec<Item>> {
        self.chaos.reach("store").await?;
        let (mut keys, mut items) = (keys.to_vec(), Vec::new());
        self.chaos.fork().shuffle(&mut keys);
        for key in &keys {
            items.extend(self.memory.store.get(key).await?);
            self.chaos.travel().await;
        }
        self.meter_reads(&items, keys.len());
        Ok(items)
    }

    async fn query(&self, query: &Query) -> Result<Vec<Item>> {
        self.chaos.reach("store").await?;
        let items = self.memory.store.query(query).await?;
        self.chaos.add("read units", items.iter().map(size).sum::<usize>().div_ceil(4096).max(1) as u64);
        Ok(items)
    }

    async fn commit(&self, mut writes: Vec<Write>) -> Result<(), CommitError> {
        self.chaos.reach("store").await.map_err(CommitError::Uncertain)?;
        if self.chaos.strikes(self.chaos.faults.outage) {
            return Err(CommitError::Conflict);
        }
        if self.chaos.faults.sabotage.is_some() {
            writes.iter_mut().for_each(|write| self.sabotage(write));
        }
        self.meter_writes(&writes);
        let before = self.memory.store.get(writes[0].target().0).await.unwrap();
        self.memory.store.commit(writes.clone()).await.inspect_err(|_| self.chaos.count("conflict"))?;
        for write in &writes {
            if let Write::Put(item, _) = write {
                self.check(item, before.as_ref().filter(|before| before.key == item.key));
            }
        }
        self.chaos.reach("store").await.map_err(|error| {
            self.chaos.count("commit that reported failure");
            CommitError::Uncertain(error)
        })
    }

    async fn overdue(&self, now: Timestamp, limit: usize) -> Result<Vec<Key>> {
        self.chaos.reach("index").await?;
        self.memory.store.overdue(now, limit).await
    }
}

#[async_trait]
impl Queue for Cloud {
    async fn send(&self, messages: Vec<(Message, Duration)>) -> Result<()> {
        for (message, delay) in messages {
            self.chaos.reach("queue").await?;
            // SQS counts in whole seconds, up to 900.
            let delay = Duration::from_secs(delay.as_millis().div_ceil(1000).min(900) as u64);
            let message = Message::decode(&message.encode()?)?;
            self.chaos.count(&format!("{} messages", message.lane));
            for late in self.chaos.arrivals() {
                self.outbox.send((message.clone(), delay + late)).unwrap();
            }
        }
        self.chaos.reach("queue").await
    }
}

#[async_trait]
impl Vault for Cloud {
    async fn put(&self, creator: &CreatorId, key: KeyType, value: &SecretString) -> Result<()> {
        self.memory.vault.put(creator, key, value).await
    }

    async fn get(&self, creator: &CreatorId, key: KeyType) -> Result<Option<SecretString>> {
        self.chaos.reach("vault").await?;
        self.chaos.count("vault reads");
        self.memory.vault.get(creator, key).await
    }

    async fn delete(&self, creator: &CreatorId, key: KeyType) -> Result<()> {
        self.memory.vault.delete(creator, key).await
    }
}
