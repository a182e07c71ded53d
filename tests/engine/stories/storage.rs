//! The limit on a creator's storage, as runs fill it.

use zap_core::run::{Command, RunStatus};
use zap_runtime::{Service, Settings, ports::Blobs};

use super::*;

fn limited(world: &World) -> Service {
    world.service.clone().with_settings(&Settings::from_iter([("ZAP_CREATOR_STORAGE_MB", "1")])).unwrap()
}

/// The size of every file of every run, as the bucket has them.
fn in_bucket(world: &World) -> u64 {
    world.memory.blobs.keys("runs/").iter().map(|key| world.memory.blobs.read(key).unwrap().len() as u64).sum()
}

#[tokio::test(start_paused = true)]
async fn a_full_storage_refuses_new_purchases_but_never_a_paid_output_and_deleting_frees_it() {
    let (world, text) =
        (world(&[]).await, recipe(2.0, &[format!("id: a, {IMAGE}"), format!("id: b, {CLIP}, inputs: [a]")]));
    let (service, owner) = (limited(&world), &world.owner);
    let start = async || service.start(&world.recipe(&text), &Request::new(Mode::Live), owner, None).await;
    let (large, other) = (start().await.unwrap().run_id, start().await.unwrap().run_id);
    seconds(10).await;
    let key = format!("runs/{large}/assets/large.mp4").parse().unwrap();
    world.memory.blobs.put_bytes(&key, vec![0; 1_000_000], "video/mp4").await.unwrap();

    for run in [&large, &other] {
        assert_eq!(world.settled(run).await.run.summary.status, RunStatus::Done);
    }
    let refusal = start().await.unwrap_err();
    assert_eq!(refusal.code, ErrorCode::LimitExceeded);
    assert!(refusal.remediation.contains(&format!("`zap delete {large}` frees 1.0 MB")), "{}", refusal.remediation);
    let rerun = async || service.command(&other, owner, Command::RerunFrom(about("b"))).await;
    assert_eq!(rerun().await.unwrap_err().code, ErrorCode::LimitExceeded);
    assert_eq!(sold(&world).len(), 4);
    assert_eq!(service.storage(owner).await.unwrap().used_bytes, in_bucket(&world));

    service.delete_run(&large, owner).await.unwrap();
    let before = service.storage(owner).await.unwrap().used_bytes;
    rerun().await.unwrap();
    world.settled(&other).await;
    let after = service.storage(owner).await.unwrap().used_bytes;
    assert!(before < after && after == in_bucket(&world), "a run that was done is measured again after a rerun");

    service.delete_owner(owner).await.unwrap();
    assert!(world.memory.store.items().iter().all(|item| !item.key.partition.starts_with("storage#")));
}

#[tokio::test(start_paused = true)]
async fn deleting_uploads_spares_one_that_a_stopped_run_has_yet_to_import() {
    let world = world(&[]).await;
    let mut uploads = Vec::new();
    for content in ["photo-1", "photo-2"] {
        let upload = world.service.upload_for(&world.owner, 7, "image/png").await.unwrap();
        let key = upload.upload_url.strip_prefix("memory:").unwrap().parse().unwrap();
        world.memory.blobs.put_bytes(&key, content.into(), "image/png").await.unwrap();
        uploads.push(upload.input);
    }
    let text = recipe(1.0, &[format!("id: a, {CLIP}, inputs: [user.photo]")]) + "\ninputs: {photo: {type: image}}";
    let run = start_with(&world, &text, &[("photo", &uploads[0])], StartOptions::default()).await.unwrap();
    world.command(&run, Command::Cancel).await.unwrap();
    assert!(world.settled(&run).await.assets.is_empty());

    world.service.delete_uploads(&world.owner).await.unwrap();
    assert_eq!(world.memory.blobs.keys("uploads/").len(), 1);

    world.command(&run, Command::Resume).await.unwrap();
    assert_eq!(world.settled(&run).await.run.summary.status, RunStatus::Done);
    world.service.delete_uploads(&world.owner).await.unwrap();
    assert!(world.memory.blobs.keys("uploads/").is_empty());
}
