//! Paid files that go missing, are cut short, or were never downloaded.

use zap_core::run::{Command, RunStatus, StepStatus};
use zap_runtime::ports::{Blobs, Expect, Item, Store, Write};

use super::*;

fn still_and_clip(more: &str) -> String {
    recipe(2.0, &[format!("id: a, {IMAGE}{more}"), format!("id: b, {CLIP}, inputs: [a]")])
}

async fn after(world: &World, run: &Snapshot, command: Command) -> Snapshot {
    world.command(&run.run.summary.run_id, command).await.unwrap();
    world.settled(&run.run.summary.run_id).await
}

async fn pick(world: &World, run: &Snapshot, take: usize) -> Snapshot {
    let id = &run.run.summary.run_id;
    world.service.pick(id, &world.owner, "a", &step(run, "a").takes[take]).await.unwrap();
    world.settled(id).await
}

#[tokio::test(start_paused = true)]
async fn resume_fetches_missing_files_again_and_offers_a_purchase_only_if_that_fails() {
    let world = world(&[]).await;
    let steps = [format!("id: a, {CLIP}"), format!("id: b, {CLIP}"), "id: film, kind: stitch".to_owned()];
    let run = world.start(&recipe(2.0, &steps)).await;
    let before = world.settled(&run).await;
    for asset in &before.assets {
        world.memory.blobs.delete(&asset.storage_key.parse().unwrap()).await.unwrap();
    }

    world.providers.script().failing_downloads = 6;
    world.command(&run, Command::Resume).await.unwrap();
    let waiting = world.settled(&run).await;
    assert_eq!(step(&waiting, "a").status, StepStatus::Waiting);
    assert!(waiting.run.trouble.error_detail.unwrap().remediation.ends_with("retry to buy it again for $0.35."));

    world.command(&run, Command::Resume).await.unwrap();
    let after = world.settled(&run).await;
    assert_eq!((after.run.summary.status, sold(&world).len()), (RunStatus::Done, 2));
    assert_eq!(step(&after, "a").asset_ids, step(&before, "a").asset_ids);
    for id in after.steps.iter().flat_map(|step| &step.asset_ids) {
        let key = after.assets.iter().find(|asset| asset.id == *id).unwrap().storage_key.parse().unwrap();
        assert!(world.memory.blobs.size(&key).await.unwrap().is_some(), "{key}");
    }
}

#[tokio::test(start_paused = true)]
async fn nothing_is_bought_with_a_file_that_was_cut_short_and_resume_fetches_it_again() {
    let world = world(&[]).await;
    let waiting = world.settled(&world.start(&still_and_clip(", rlhf: true")).await).await;
    world.memory.blobs.put_bytes(&file_of(&waiting, "a"), b"jo".to_vec(), "image/png").await.unwrap();

    let failed = after(&world, &waiting, Command::Approve(about("a"))).await;
    assert_eq!((reason(&failed), sold(&world).len()), (ErrorCode::NotFound, 1));

    let done = after(&world, &waiting, Command::Resume).await;
    assert_eq!((done.run.summary.status, content(&world, &done, "a")), (RunStatus::Done, "job-0".to_owned()));
    assert_eq!(sold(&world), ["a", "b"]);
}

#[tokio::test(start_paused = true)]
async fn a_file_that_was_cut_short_is_not_reused() {
    let world = world(&[]).await;
    let (first, _) = run_with(&world, &still_and_clip(""), &[], StartOptions::default()).await;
    world.memory.blobs.put_bytes(&file_of(&first, "b"), Vec::new(), "video/mp4").await.unwrap();

    let (again, bought) = run_with(&world, &still_and_clip(""), &[], from(&first)).await;

    assert!(bought == ["b"] && again.run.warnings.concat().contains("for b is missing"), "{again:?}");
}

#[tokio::test(start_paused = true)]
async fn deleting_a_take_that_was_not_kept_costs_a_later_run_nothing() {
    let (world, text) = (world(&[]).await, still_and_clip(", takes: 3"));
    let waiting = world.settled(&world.start(&text).await).await;
    let done = pick(&world, &waiting, 1).await;
    world.memory.blobs.delete(&file_of(&waiting, "a")).await.unwrap();

    let (again, bought) = run_with(&world, &text, &[], from(&done)).await;

    assert_eq!((again.run.summary.status, bought.len(), step(&again, "a").takes.len()), (RunStatus::Done, 0, 2));
}

#[tokio::test(start_paused = true)]
async fn a_missing_file_that_a_pick_brought_back_is_fetched_from_the_job_that_made_it() {
    let world = world(&[]).await;
    let waiting = world.settled(&world.start(&still_and_clip(", takes: 2")).await).await;
    let first = pick(&world, &waiting, 0).await;
    let clip = content(&world, &first, "b");
    pick(&world, &waiting, 1).await;
    world.memory.blobs.delete(&file_of(&first, "b")).await.unwrap();

    let done = after(&world, &pick(&world, &waiting, 0).await, Command::Resume).await;

    assert_eq!((done.run.summary.status, content(&world, &done, "b"), sold(&world).len()), (RunStatus::Done, clip, 4));
}

#[tokio::test(start_paused = true)]
async fn a_reused_file_is_copied_again_or_else_the_run_that_bought_it_is_named() {
    let world = world(&[]).await;
    let (first, _) = run_with(&world, &still_and_clip(""), &[], StartOptions::default()).await;
    let (second, _) = run_with(&world, &still_and_clip(""), &[], from(&first)).await;

    world.memory.blobs.delete(&file_of(&second, "b")).await.unwrap();
    let mended = after(&world, &second, Command::Resume).await;
    assert_eq!((mended.run.summary.status, content(&world, &mended, "b")), (RunStatus::Done, "job-1".to_owned()));

    for run in [&first, &second] {
        world.memory.blobs.delete(&file_of(run, "b")).await.unwrap();
    }
    let waiting = after(&world, &second, Command::Resume).await;
    let error = waiting.run.trouble.error_detail.as_ref().unwrap();
    assert!(error.message.contains(first.run.summary.run_id.as_str()), "{error:?}");
    assert!(error.remediation.starts_with("Resume the run that bought it"), "{error:?}");

    after(&world, &first, Command::Resume).await;
    let (third, _) = run_with(&world, &still_and_clip(""), &[], from(&waiting)).await;
    assert_eq!((third.run.summary.status, sold(&world).len()), (RunStatus::Done, 2));
    assert!(!third.run.warnings.concat().contains("missing"), "{:?}", third.run.warnings);
}

#[tokio::test(start_paused = true)]
async fn a_run_from_one_that_could_not_download_a_paid_file_is_refused_until_that_is_settled() {
    let (world, text) = (world(&[]).await, recipe(2.0, &[format!("id: a, {CLIP}")]));
    world.providers.script().failing_downloads = 100;
    let cancelled = after(&world, &world.settled(&world.start(&text).await).await, Command::Cancel).await;
    world.providers.script().failing_downloads = 0;

    let refusal = start_with(&world, &text, &[], from(&cancelled)).await.unwrap_err();
    assert!(refusal.message.contains("has paid for a") && refusal.remediation.contains("--redo a"), "{refusal:?}");

    let mut redo = from(&cancelled);
    redo.redo = vec!["a".to_owned()];
    assert_eq!(run_with(&world, &text, &[], redo).await.1, ["a"]);
    assert_eq!(run_with(&world, &text.replace("Go.", "Stop."), &[], from(&cancelled)).await.1, ["a"]);

    let collected = after(&world, &cancelled, Command::Cancel).await;
    let (done, bought) = run_with(&world, &text, &[], from(&collected)).await;
    assert_eq!((content(&world, &done, "a"), bought.len()), ("job-0".to_owned(), 0));
}

#[tokio::test(start_paused = true)]
async fn a_run_from_one_whose_job_may_yet_be_billed_is_warned() {
    let (world, text) = (world(&[Outcome::Hangs]).await, recipe(2.0, &[format!("id: a, {CLIP}")]));
    let cancelled = after(&world, &world.settled(&world.start(&text).await).await, Command::Cancel).await;

    let (done, _) = run_with(&world, &text, &[], from(&cancelled)).await;

    assert!(done.run.warnings.concat().contains("may have paid for a"), "{:?}", done.run.warnings);
}

/// A cancelled run that has its still, and has paid for a clip that it could not download.
async fn with_clip_not_downloaded(world: &World) -> Snapshot {
    let waiting = world.settled(&world.start(&still_and_clip(", rlhf: true")).await).await;
    world.providers.script().failing_downloads = 100;
    let cancelled = after(world, &after(world, &waiting, Command::Approve(about("a"))).await, Command::Cancel).await;
    world.providers.script().failing_downloads = 0;
    cancelled
}

#[tokio::test(start_paused = true)]
async fn that_refusal_reaches_past_a_run_between_and_spares_a_look_and_a_new_request() {
    let (world, text) = (world(&[]).await, still_and_clip(""));
    let cancelled = with_clip_not_downloaded(&world).await;
    let mut until = from(&cancelled);
    until.until = vec!["a".to_owned()];
    let (between, _) = run_with(&world, &text, &[], until).await;

    assert_eq!(start_with(&world, &text, &[], from(&between)).await.unwrap_err().code, ErrorCode::Conflict);

    let (recipe, request) = (world.recipe(&text), Request::new(Mode::Live));
    let plan = world.service.preview(&recipe, &request, &world.owner, &from(&between)).await.unwrap();
    assert!(plan.warnings.concat().contains("has paid for b"), "{:?}", plan.warnings);

    let (edited, bought) = run_with(&world, &text.replacen("Go.", "At dusk.", 1), &[], from(&between)).await;
    assert!(bought == ["a", "b"] && !edited.run.warnings.concat().contains("paid"), "{edited:?}");
}

#[tokio::test(start_paused = true)]
async fn cancel_collects_a_paid_file_that_an_ended_runs_head_does_not_list() {
    let world = world(&[]).await;
    let cancelled = with_clip_not_downloaded(&world).await;
    let head = world.memory.store.items().into_iter().find(|item| item.key.sort == "head").unwrap();
    let body = head.body.replace(r#""parked":[1],"#, "");
    assert_ne!(body, head.body);
    world.memory.store.commit(vec![Write::Put(Item { body, ..head }, Expect::Any)]).await.unwrap();

    let collected = after(&world, &cancelled, Command::Cancel).await;

    assert_eq!((content(&world, &collected, "b"), sold(&world).len()), ("job-1".to_owned(), 2));
}

#[tokio::test(start_paused = true)]
async fn a_first_frame_that_was_cut_short_is_made_again_and_not_sent() {
    let world = world(&[Outcome::Succeeds, Outcome::Busy]).await;
    let run = world.start(&recipe(2.0, &[format!("id: a, {CLIP}"), format!("id: b, {CLIP}, inputs: [a]")])).await;
    for _ in 0..100 {
        if step(&world.snapshot(&run).await, "b").activity.as_deref() == Some("waiting_for_slot") {
            break;
        }
        seconds(1).await;
    }
    let frame = world.memory.blobs.keys("runs/").into_iter().find(|key| key.as_str().contains("first_frame")).unwrap();
    world.memory.blobs.put_bytes(&frame, b"st".to_vec(), "image/png").await.unwrap();

    let failed = world.settled(&run).await;
    assert_eq!((reason(&failed), sold(&world).len()), (ErrorCode::NotFound, 1));

    assert_eq!(after(&world, &failed, Command::Resume).await.run.summary.status, RunStatus::Done);
    assert!(world.providers.jobs()[1].submit.body.to_string().contains("still of job-0"));
}

#[tokio::test(start_paused = true)]
async fn a_run_can_go_on_without_a_file_that_is_gone_for_good_unless_a_step_needs_it() {
    let world = world(&[Outcome::Succeeds, Outcome::Succeeds, Outcome::Succeeds, Outcome::Refused]).await;
    let done = world.settled(&world.start(&still_and_clip("")).await).await;
    let failed = world.settled(&world.start(&still_and_clip("")).await).await;
    world.providers.script().failing_downloads = 100;
    for run in [&done, &failed] {
        world.memory.blobs.delete(&file_of(run, "a")).await.unwrap();
        assert_eq!(step(&after(&world, run, Command::Resume).await, "a").status, StepStatus::Waiting);
    }

    let again = after(&world, &done, Command::Approve(about("a"))).await;
    let refusal = world.command(&failed.run.summary.run_id, Command::Approve(about("a"))).await.unwrap_err();

    assert_eq!((again.run.summary.status, again.run.zap_asset_id), (RunStatus::Done, done.run.zap_asset_id));
    assert_eq!((refusal.code, sold(&world).len()), (ErrorCode::Conflict, 3));
}
