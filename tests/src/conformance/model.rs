//! Random operations, given both to a store and to a map that stands for what it should hold.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use zap_core::Timestamp;
use zap_runtime::ports::{CommitError, Expect, Item, Key, Query, Store, Write};

use super::store::{FAR_FUTURE, Partition};

const SORTS: [&str; 8] = ["a", "a#0", "a#1", "ab", "b", "b#0", "B", "é"];
const PREFIXES: [&str; 5] = ["", "a", "a#", "b", "c"];

/// Three reads, a commit of several writes, and a put or a delete under each of three expectations. Each can succeed
/// and fail, except for the two writes that expect nothing.
const OUTCOMES: usize = (3 + 1 + 2 * 3) * 2 - 2;
const MIN_OPERATIONS: usize = 300;

/// Checks a [`Store`] against a model, until every kind of operation has both succeeded and failed. A read fails by
/// finding nothing. The same `seed` gives the same operations.
pub async fn store_against_model(store: &dyn Store, seed: u64) {
    let partitions = [Partition::new(store), Partition::new(store)];
    let mut trial = Trial { store, partitions, random: Rng::with_seed(seed), model: BTreeMap::new() };
    let mut seen = BTreeSet::new();
    let mut count = 0;
    while count < MIN_OPERATIONS || seen.len() < OUTCOMES {
        let context = format!("seed {seed}, operation {count}");
        assert!(count < 100 * MIN_OPERATIONS, "{context}: only these ever happened: {seen:?}");
        seen.insert(match trial.random.u8(..8) {
            0 => ("get".to_owned(), trial.get(&context).await),
            1 => ("get_many".to_owned(), trial.get_many(&context).await),
            2 => ("query".to_owned(), trial.query(&context).await),
            3 => trial.commit(4, &context).await,
            _ => trial.commit(1, &context).await,
        });
        count += 1;
    }
    for partition in &trial.partitions {
        let expected = trial.model.values().filter(|item| item.key.partition == partition.name);
        assert_eq!(partition.all().await, expected.cloned().collect::<Vec<_>>(), "seed {seed}, at the end");
        partition.clear().await;
    }
}

struct Trial<'a> {
    store: &'a dyn Store,
    partitions: [Partition<'a>; 2],
    random: Rng,
    model: BTreeMap<Key, Item>,
}

impl Trial<'_> {
    /// Distinct keys, in an order that depends on the seed alone.
    fn keys(&mut self, count: usize) -> Vec<Key> {
        let mut keys: Vec<_> = self.partitions.iter().flat_map(|at| SORTS.map(|sort| at.key(sort))).collect();
        self.random.shuffle(&mut keys);
        keys.truncate(count);
        keys
    }

    async fn get(&mut self, context: &str) -> bool {
        let key = self.keys(1).remove(0);
        let found = self.store.get(&key).await.unwrap();
        assert_eq!(found.as_ref(), self.model.get(&key), "{context}");
        found.is_some()
    }

    async fn get_many(&mut self, context: &str) -> bool {
        let count = self.random.usize(1..5);
        let keys = self.keys(count);
        let mut found = self.store.get_many(&keys).await.unwrap();
        found.sort_by_key(|item| item.key.clone());
        let expected: Vec<_> = self.model.values().filter(|item| keys.contains(&item.key)).cloned().collect();
        assert_eq!(found, expected, "{context}");
        !found.is_empty()
    }

    async fn query(&mut self, context: &str) -> bool {
        let Key { partition, sort } = self.keys(1).remove(0);
        let query = Query {
            partition,
            prefix: self.random.choice(PREFIXES).unwrap().to_owned(),
            after: self.random.bool().then_some(sort),
            limit: self.random.bool().then(|| self.random.usize(1..4)),
        };
        let within = |Item { key, .. }: &&Item| {
            key.partition == query.partition
                && key.sort.starts_with(&query.prefix)
                && Some(&key.sort) > query.after.as_ref()
        };
        let expected: Vec<_> = self.model.values().filter(within).take(query.limit.unwrap_or(99)).cloned().collect();
        assert_eq!(self.store.query(&query).await.unwrap(), expected, "{context}: {query:?}");
        !expected.is_empty()
    }

    async fn commit(&mut self, count: usize, context: &str) -> (String, bool) {
        let writes: Vec<_> = self.keys(count).into_iter().map(|key| self.write(key)).collect();
        let met = writes.iter().map(Write::target).all(|(key, expect)| expect.is_met_by(self.revision(key)));
        let expected = if met { Ok(()) } else { Err(CommitError::Conflict) };
        assert_eq!(self.store.commit(writes.clone()).await, expected, "{context}: {writes:?}");
        let kind = match writes.as_slice() {
            [write] => format!("{:?}", (std::mem::discriminant(write), std::mem::discriminant(&write.target().1))),
            _ => "several".to_owned(),
        };
        for write in writes.into_iter().filter(|_| met) {
            match write {
                Write::Put(item, _) => self.model.insert(item.key.clone(), item),
                Write::Delete(key, _) => self.model.remove(&key),
            };
        }
        (kind, met)
    }

    fn write(&mut self, key: Key) -> Write {
        let expect = match self.random.u8(..4) {
            0 => Expect::Any,
            1 => Expect::Absent,
            2 => Expect::Revision(self.revision(&key).unwrap_or(1)),
            _ => Expect::Revision(self.random.u64(..4)),
        };
        if self.random.u8(..3) == 0 {
            return Write::Delete(key, expect);
        }
        let item = Item {
            key,
            revision: self.random.u64(..4),
            format: self.random.u32(1..3),
            body: self.random.u64(..).to_string(),
            due: self.random.bool().then(|| Timestamp(FAR_FUTURE.0 + self.random.u64(..1000))),
            expires: self.random.bool().then_some(FAR_FUTURE),
        };
        Write::Put(item, expect)
    }

    fn revision(&self, key: &Key) -> Option<u64> {
        self.model.get(key).map(|item| item.revision)
    }
}
