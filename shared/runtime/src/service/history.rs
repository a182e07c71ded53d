//! Each owner's list of runs.

use zap_core::{
    Error, ErrorCode, Result, RunId,
    run::{Head, Owner},
};

use super::{Service, snapshot};
use crate::{
    ports::{Expect, Key, Query, Write},
    runs, table,
    view::History,
};

const LARGEST_PAGE: usize = 100;

fn partition(owner: &Owner) -> Option<String> {
    match owner {
        Owner::Local => Some("history#local".to_owned()),
        Owner::Anonymous => None,
        Owner::Creator(creator) => Some(format!("history#creator#{creator}")),
    }
}

/// The write that lists a new run. It never changes; status and cost are read from the head.
pub(super) fn entry(head: &Head) -> Result<Option<Write>> {
    let Some(partition) = partition(&head.owner) else { return Ok(None) };
    let key = Key::new(partition, format!("{}-{}", table::newest_first(head.started_at), head.id));
    Ok(Some(table::replace(key, Expect::Any, &head.id, head.expires_at)?))
}

impl Service {
    /// The caller's runs, newest first.
    pub async fn history(&self, caller: &Owner, cursor: Option<&str>, limit: usize) -> Result<History> {
        let partition = partition(caller).ok_or_else(|| {
            Error::new(ErrorCode::Unauthorized, "Only a signed-in creator has a history.", "Send a bearer token.")
        })?;
        if cursor.is_some_and(|cursor| {
            cursor.split_once('-').is_none_or(|(at, run)| at.parse::<u64>().is_err() || run.parse::<RunId>().is_err())
        }) {
            return Err(table::foreign_cursor());
        }
        let (store, limit) = (&self.runs.backend.store, limit.clamp(1, LARGEST_PAGE));
        let query = Query { partition, after: cursor.map(str::to_owned), limit: Some(limit + 1), ..Query::default() };
        let mut entries = store.query(&query).await?;
        let next_cursor = (entries.len() > limit).then(|| entries[limit - 1].key.sort.clone());
        entries.truncate(limit);

        let keys: Vec<Key> =
            entries.iter().map(|entry| Ok(runs::head_key(&table::decode(entry)?))).collect::<Result<_>>()?;
        let heads = if keys.is_empty() { Vec::new() } else { store.get_many(&keys).await? };
        let in_order = keys.iter().filter_map(|key| heads.iter().find(|head| head.key == *key));
        // One damaged run must not hide the others; opening it says what is wrong.
        let runs = in_order.filter_map(|head| table::decode(head).ok()).map(|head| snapshot::summary(&head)).collect();
        Ok(History { runs, next_cursor })
    }
}
