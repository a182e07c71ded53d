//! Rows written by a released Zap must open in every later one. Add a file to `formats/` for each new format, and
//! never change one that is there.

use serde_json::Value;
use zap_core::{
    RunId, Timestamp,
    run::{Command, RunStatus},
};
use zap_runtime::{
    Message,
    ports::{Blobs, Expect, Item, Key, Store, Write},
};

use super::*;

async fn restore(world: &World, rows: &str) -> RunId {
    let mut run = None;
    for row in rows.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let text = |field: &str| row[field].as_str().unwrap();
        run = run.or(text("partition").strip_prefix("run#").map(|id| id.parse().unwrap()));
        let item = Item {
            key: Key::new(text("partition"), text("sort")),
            revision: row["revision"].as_u64().unwrap(),
            format: row["format"].as_u64().unwrap() as u32,
            body: row["body"].to_string(),
            due: row["due"].as_u64().map(Timestamp),
            expires: None,
        };
        world.memory.store.commit(vec![Write::Put(item, Expect::Any)]).await.unwrap();
        if let Some(key) = row["body"]["file"]["key"].as_str() {
            let content = vec![b'x'; row["body"]["file"]["bytes"].as_u64().unwrap() as usize];
            world.memory.blobs.put_bytes(&key.parse().unwrap(), content, "video/mp4").await.unwrap();
        }
    }
    run.unwrap()
}

#[tokio::test(start_paused = true)]
async fn a_waiting_run_stored_in_format_1_opens_whole_and_finishes() {
    let world = world(&[]).await;
    let run = restore(&world, include_str!("formats/rows-1.jsonl")).await;

    let waiting = world.snapshot(&run).await;
    assert_eq!((waiting.run.summary.status, waiting.assets.len(), waiting.feedback.len()), (RunStatus::Waiting, 3, 1));
    assert_eq!(world.observer.history(&world.owner, None, 10).await.unwrap().runs, [waiting.run.summary]);

    world.command(&run, Command::Approve(Remark::default())).await.unwrap();
    assert_eq!(world.settled(&run).await.run.summary.status, RunStatus::Done);
    assert_eq!(sold(&world), ["more_1"]);
}

#[test]
fn a_message_in_format_1_is_read_and_one_from_a_newer_release_is_refused() {
    let stored = r#"{"v":1,"run":"run_a","step":2,"lane":"jobs","turn":7,"at":1800000000000}"#;

    assert_eq!(Message::decode(stored).unwrap().encode().unwrap(), stored);
    assert_eq!(Message::decode(&stored.replace(r#""v":1"#, r#""v":2"#)).unwrap_err().code, ErrorCode::UnreadableRecord);
}

#[tokio::test(start_paused = true)]
async fn a_row_from_a_newer_release_is_refused_rather_than_misread() {
    let world = world(&[]).await;
    let run = restore(&world, &include_str!("formats/rows-1.jsonl").replace(r#""format":1"#, r#""format":99"#)).await;

    let error = world.observer.snapshot(&run, &world.owner).await.unwrap_err();
    assert_eq!((error.code, error.remediation.as_str()), (ErrorCode::UnreadableRecord, "Upgrade Zap."));
}
