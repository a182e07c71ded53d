//! The store's promises, one at a time.

use std::time::Duration;

use futures_util::future::join_all;
use zap_core::Timestamp;
use zap_runtime::ports::{CommitError, Expect, Item, Key, Query, Store, Write};

use super::fresh;

/// In the year 2096, so that nothing expires during a test.
pub(super) const FAR_FUTURE: Timestamp = Timestamp(4_000_000_000_000);

const RACERS: usize = 16;

/// Checks a [`Store`]. For a moment it holds items that were due in 1970, so keep sweeps away from it.
pub async fn store(store: &dyn Store) {
    macro_rules! check {
        ($($story:ident),+) => {$(
            let partition = Partition::new(store);
            $story(&partition).await;
            partition.clear().await;
        )+};
    }
    check!(
        an_item_comes_back_as_it_was_written,
        a_write_applies_only_if_its_expectation_holds,
        a_hundred_writes_apply_together_or_not_at_all,
        any_number_of_items_can_be_read_at_once,
        queries_follow_byte_order_within_their_bounds,
        the_largest_bodies_are_paged_without_loss,
        a_race_to_create_has_one_winner,
        racing_transfers_lose_no_update,
        the_due_index_follows_every_change
    );
}

/// A partition of one's own.
pub(super) struct Partition<'a> {
    store: &'a dyn Store,
    pub name: String,
}

impl<'a> Partition<'a> {
    pub fn new(store: &'a dyn Store) -> Self {
        Self { store, name: fresh("store") }
    }

    pub fn key(&self, sort: &str) -> Key {
        Key::new(&self.name, sort)
    }

    pub fn item(&self, sort: &str, revision: u64) -> Item {
        let body = format!(r#"{{"revision":{revision}}}"#);
        Item { key: self.key(sort), revision, format: 1, body, due: None, expires: None }
    }

    pub async fn all(&self) -> Vec<Item> {
        self.store.query(&Query { partition: self.name.clone(), ..Query::default() }).await.unwrap()
    }

    pub async fn clear(&self) {
        for items in self.all().await.chunks(Write::MAX_PER_COMMIT) {
            let deletes = items.iter().map(|item| Write::Delete(item.key.clone(), Expect::Any));
            self.store.commit(deletes.collect()).await.unwrap();
        }
        assert_eq!(self.all().await, []);
    }

    async fn put(&self, items: &[Item]) {
        for items in items.chunks(Write::MAX_PER_COMMIT) {
            self.store.commit(items.iter().map(|item| Write::Put(item.clone(), Expect::Any)).collect()).await.unwrap();
        }
    }

    async fn get(&self, sort: &str) -> Option<Item> {
        self.store.get(&self.key(sort)).await.unwrap()
    }

    async fn sorts(&self, prefix: &str, after: Option<&str>, limit: Option<usize>) -> Vec<String> {
        let query = Query { partition: self.name.clone(), prefix: prefix.into(), after: after.map(Into::into), limit };
        self.store.query(&query).await.unwrap().into_iter().map(|item| item.key.sort).collect()
    }

    /// Whether the commit applied. Anything but success or a conflict fails the suite.
    async fn commits(&self, writes: Vec<Write>) -> bool {
        let outcome = self.store.commit(writes).await;
        assert!(matches!(outcome, Ok(()) | Err(CommitError::Conflict)), "{outcome:?}");
        outcome.is_ok()
    }

    /// Waits for the due index, which may lag, to list exactly these of the partition's items.
    async fn expect_overdue(&self, now: u64, expected: &[&str]) {
        let mut listed = Vec::new();
        for _ in 0..300 {
            let keys = self.store.overdue(Timestamp(now), 1000).await.unwrap();
            listed = keys.into_iter().filter(|key| key.partition == self.name).map(|key| key.sort).collect();
            if listed == expected {
                return;
            }
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        panic!("overdue at {now}: expected {expected:?}, found {listed:?}");
    }
}

async fn an_item_comes_back_as_it_was_written(at: &Partition<'_>) {
    assert_eq!(at.get("a").await, None);
    let full = Item {
        revision: (1 << 53) + 1,
        format: u32::MAX,
        body: r#"{ "z": 1.0, "a": "é 🎬 \u0000 '; --", "n": 12345678901234567890123456789012345678901 }"#.into(),
        due: Some(Timestamp(FAR_FUTURE.0 + 1)),
        expires: Some(FAR_FUTURE),
        ..at.item("a", 0)
    };
    at.put(std::slice::from_ref(&full)).await;
    assert_eq!(at.get("a").await, Some(full.clone()));
    assert_eq!(at.all().await, [full]);

    at.put(&[at.item("a", 0)]).await;
    assert_eq!(at.get("a").await, Some(at.item("a", 0)), "a put must replace the whole item");
}

async fn a_write_applies_only_if_its_expectation_holds(at: &Partition<'_>) {
    for before in [None, Some(at.item("a", 7))] {
        for expect in [Expect::Any, Expect::Absent, Expect::Revision(0), Expect::Revision(7), Expect::Revision(8)] {
            for after in [Some(at.item("a", 8)), None] {
                at.clear().await;
                at.put(before.as_slice()).await;
                let write = after.clone().map_or(Write::Delete(at.key("a"), expect), |item| Write::Put(item, expect));
                let met = expect.is_met_by(before.as_ref().map(|item| item.revision));

                assert_eq!(at.commits(vec![write.clone()]).await, met, "{write:?} on {before:?}");
                assert_eq!(&at.get("a").await, if met { &after } else { &before }, "{write:?} on {before:?}");
            }
        }
    }
}

async fn a_hundred_writes_apply_together_or_not_at_all(at: &Partition<'_>) {
    let other = Partition::new(at.store);
    other.put(&[other.item("old", 1)]).await;
    let items: Vec<_> = (1..Write::MAX_PER_COMMIT).map(|n| at.item(&format!("{n:03}"), 1)).collect();
    let writes = |last| {
        let puts = items.iter().map(|item| Write::Put(item.clone(), Expect::Absent));
        puts.chain([Write::Delete(other.key("old"), last)]).collect()
    };

    assert!(!at.commits(writes(Expect::Revision(2))).await);
    assert_eq!((at.all().await, other.all().await), (vec![], vec![other.item("old", 1)]));

    assert!(at.commits(writes(Expect::Revision(1))).await);
    assert_eq!((at.all().await, other.all().await), (items, vec![]));
}

async fn any_number_of_items_can_be_read_at_once(at: &Partition<'_>) {
    let items: Vec<_> = (0..130).map(|n| at.item(&format!("{:03}", n * 2), n)).collect();
    at.put(&items).await;
    let keys: Vec<_> = (0..260).rev().map(|n| at.key(&format!("{n:03}"))).collect();

    let mut found = at.store.get_many(&keys).await.unwrap();

    found.sort_by_key(|item| item.revision);
    assert_eq!(found, items);
    assert_eq!(at.store.get_many(&[]).await.unwrap(), []);
}

async fn queries_follow_byte_order_within_their_bounds(at: &Partition<'_>) {
    // UTF-16 would put the last two the other way round; `%` and `_` are wildcards to SQL.
    let sorts = ["10", "9", "A", "B", "a", "a#1", "a#2", "a%", "a_", "ab", "a🎬", "b", "é", "\u{ff5e}", "🎬"];
    assert!(sorts.is_sorted());
    at.put(&sorts.iter().rev().map(|sort| at.item(sort, 1)).collect::<Vec<_>>()).await;
    let neighbour = Partition { store: at.store, name: format!("{}a", at.name) };
    neighbour.put(&[neighbour.item("a", 1)]).await;

    for prefix in ["", "a", "a#", "a%", "a_", "A", "c", "🎬"] {
        for after in [None, Some("0"), Some("a"), Some("a#1"), Some("aa"), Some("z"), Some("🎬")] {
            for limit in [None, Some(2)] {
                let within = sorts.iter().filter(|sort| sort.starts_with(prefix) && Some(**sort) > after);
                let expected: Vec<_> = within.copied().take(limit.unwrap_or(usize::MAX)).collect();
                assert_eq!(at.sorts(prefix, after, limit).await, expected, "{prefix:?} after {after:?}, {limit:?}");
            }
        }
    }
    assert!(at.sorts("", None, Some(0)).await.is_empty());
    neighbour.clear().await;
}

async fn the_largest_bodies_are_paged_without_loss(at: &Partition<'_>) {
    let body = |letter: &str| format!("\"{}\"", letter.repeat((Item::MAX_BODY_BYTES - 2) / letter.len()));
    let items = ["a", "b", "c", "d", "e", "é"].map(|sort| Item { body: body(sort), ..at.item(sort, 1) });
    at.put(&items).await;

    // Compared with `==`, as a failed `assert_eq!` would print megabytes.
    assert!(at.all().await == items, "a query lost or changed items past its first megabyte");
    assert_eq!(at.sorts("", None, Some(5)).await, ["a", "b", "c", "d", "e"], "a short page must mean the end");
    let mut found = at.store.get_many(&items.clone().map(|item| item.key)).await.unwrap();
    found.sort_by_key(|item| item.key.clone());
    assert!(found == items, "get_many lost or changed large items");
}

async fn a_race_to_create_has_one_winner(at: &Partition<'_>) {
    for round in ["a", "b", "c"] {
        let racer = async |racer| {
            // Commits that overlap may all conflict, so each racer goes on until somebody has won.
            while at.get(round).await.is_none() {
                if at.commits(vec![Write::Put(at.item(round, racer), Expect::Absent)]).await {
                    return Some(at.item(round, racer));
                }
            }
            None
        };
        let winners: Vec<_> = join_all((0..RACERS as u64).map(racer)).await.into_iter().flatten().collect();
        assert_eq!(winners, [at.get(round).await.unwrap()]);
    }
}

async fn racing_transfers_lose_no_update(at: &Partition<'_>) {
    at.put(&[at.item("count", 0)]).await;
    let racer = async |racer| {
        loop {
            let seen = at.get("count").await.unwrap().revision;
            let count = Write::Put(at.item("count", seen + 1), Expect::Revision(seen));
            let receipt = Write::Put(at.item(&format!("racer-{racer}-saw-{seen}"), seen), Expect::Any);
            if at.commits(vec![receipt, count]).await {
                return;
            }
        }
    };

    join_all((0..RACERS).map(racer)).await;

    let mut revisions: Vec<_> = at.all().await.iter().map(|item| item.revision).collect();
    revisions.sort_unstable();
    assert_eq!(revisions, (0..=RACERS as u64).collect::<Vec<_>>(), "each count needs one winner, and no loser's trace");
}

async fn the_due_index_follows_every_change(at: &Partition<'_>) {
    let due = |sort, due| Item { due: Some(Timestamp(due)), ..at.item(sort, 1) };
    at.put(&[due("a", 1000), due("b", 999), due("c", 10_000), due("d", 1001), at.item("never", 1)]).await;
    at.expect_overdue(10_000, &["b", "a", "d", "c"]).await;
    at.expect_overdue(1000, &["b", "a"]).await;
    at.expect_overdue(998, &[]).await;

    at.put(&[due("b", 20_000), at.item("a", 2)]).await;
    assert!(at.commits(vec![Write::Delete(at.key("d"), Expect::Any)]).await);
    at.expect_overdue(10_000, &["c"]).await;

    // Many partitions, so that a sharded index must merge its shards before it applies the limit.
    let spread: Vec<_> = (0..24).map(|_| Partition::new(at.store)).collect();
    for (partition, due) in spread.iter().zip(1..) {
        partition.put(&[Item { due: Some(Timestamp(due)), ..partition.item("a", 1) }]).await;
    }
    for partition in &spread {
        partition.expect_overdue(100, &["a"]).await;
    }
    let oldest: Vec<_> = spread.iter().take(5).map(|partition| partition.key("a")).collect();
    assert_eq!(at.store.overdue(Timestamp(100), 5).await.unwrap(), oldest);
    join_all(spread.iter().map(Partition::clear)).await;
}
