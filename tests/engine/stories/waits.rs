//! Providers that are busy, cannot be reached, or withhold a paid file for a while.

use zap_core::run::{Command, RunStatus, StepStatus};
use zap_runtime::ports::Blobs;

use super::*;

fn clips(count: usize) -> Vec<String> {
    (0..count).map(|number| format!("id: c{number}, {CLIP}")).collect()
}

#[tokio::test(start_paused = true)]
async fn steps_wait_for_a_slot_at_a_full_provider_and_say_so() {
    let world = world(&[]).await;
    world.providers.script().most_running = Some(1);
    let run = world.start(&recipe(2.10, &clips(6))).await;

    seconds(20).await;
    let waiting = world.snapshot(&run).await;
    let activities = waiting.steps.iter().filter(|step| step.activity.as_deref() == Some("waiting_for_slot"));
    assert_eq!(activities.count(), 5);

    let done = world.settled(&run).await;
    assert_eq!((done.run.summary.status, sold(&world).len()), (RunStatus::Done, 6));
    assert!(done.steps.iter().all(|step| step.attempts.len() == 1), "being turned away is not an attempt");
}

#[tokio::test(start_paused = true)]
async fn the_wait_for_a_slot_ends_at_the_job_deadline_or_at_a_cancel() {
    let world = world(&[]).await;
    world.providers.script().most_running = Some(0);
    let (left, cancelled) = (world.start(&recipe(1.0, &clips(1))).await, world.start(&recipe(1.0, &clips(1))).await);

    seconds(100).await;
    world.command(&cancelled, Command::Cancel).await.unwrap();
    seconds(1).await;
    assert!(!world.snapshot(&cancelled).await.run.summary.busy);

    let failed = world.settled(&left).await;
    assert_eq!((reason(&failed), spent_and_held(&failed)), (ErrorCode::RateLimited, (Usd::ZERO, Usd::ZERO)));
    assert!(failed.run.summary.finished_at.unwrap().since(failed.run.summary.started_at) >= Duration::from_secs(300));
}

#[tokio::test(start_paused = true)]
async fn faults_at_the_upload_and_at_the_submit_do_not_add_up() {
    let world = world(&[Outcome::Succeeds, Outcome::Unreachable, Outcome::Busy, Outcome::Unreachable]).await;
    let run = world.start(&recipe(1.0, &[format!("id: a, {IMAGE}"), format!("id: b, {CLIP}, inputs: [a]")])).await;
    seconds(5).await;
    world.providers.script().failing_uploads = 12;

    assert_eq!(world.settled(&run).await.run.summary.status, RunStatus::Done);
    assert_eq!(sold(&world), ["a", "b"]);
}

#[tokio::test(start_paused = true)]
async fn a_submit_rides_out_a_minute_with_no_connection_and_not_an_hour() {
    for (failures, status) in [(11, RunStatus::Done), (1000, RunStatus::Failed)] {
        let world = world(&vec![Outcome::Unreachable; failures]).await;
        let ended = world.settled(&world.start(&recipe(1.0, &clips(1))).await).await.run.summary;

        assert_eq!(ended.status, status);
        assert!((60..150).contains(&ended.finished_at.unwrap().since(ended.started_at).as_secs()), "{ended:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn every_way_out_of_a_wait_stores_the_file_that_was_paid_for() {
    for (command, jobs) in [
        (Command::Cancel, 1),
        (Command::Resume, 1),
        (Command::Retry(about("a")), 2),
        (Command::RerunFrom(about("a")), 2),
    ] {
        let world = world(&[]).await;
        world.providers.script().failing_downloads = 3;
        let run = world.start(&recipe(1.0, &[format!("id: a, {IMAGE}")])).await;
        assert_eq!(world.settled(&run).await.run.summary.status, RunStatus::Waiting);

        world.command(&run, command.clone()).await.unwrap();

        assert_eq!((world.settled(&run).await.assets.len(), sold(&world).len()), (jobs, jobs), "{command:?}");
    }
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
async fn a_poll_that_finds_the_run_unchanged_reads_one_row() {
    let world = World::with_workers(0, Faults::default(), &[], 1).await;
    world.providers.script().job_time = Some(Duration::from_secs(100));
    let run = world.start(&recipe(1.0, &clips(1))).await;
    let polls_and_reads = || (u64::from(world.providers.jobs()[0].polls), world.count("read units"));

    // The sweep and the check of the key, which read too, come after a minute.
    seconds(20).await;
    let before = polls_and_reads();
    seconds(35).await;
    let (polls, reads) = (polls_and_reads().0 - before.0, polls_and_reads().1 - before.1);

    assert!(polls > 1 && reads == polls, "{polls} polls made {reads} reads");
    assert_eq!(world.settled(&run).await.run.summary.status, RunStatus::Done);
}
