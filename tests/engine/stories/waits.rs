//! Providers that are busy, cannot be reached, or withhold a paid file for a while.

use zap_core::run::{Command, RunStatus};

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
async fn a_poll_that_finds_the_run_unchanged_reads_one_row() {
    let world = World::with_workers(0, Faults::default(), &[], 1).await;
    world.providers.script().job_time = Some(Duration::from_secs(400));
    let run = world.start(&recipe(1.0, &clips(1))).await;
    let polls_and_reads = || (u64::from(world.providers.jobs()[0].polls), world.count("read units"));

    // Once a minute, the sweep and the check of the key read too. By the fourth, the sweep has rewritten the head.
    let mut counts = Vec::new();
    for wait in [20, 35, 200, 40] {
        seconds(wait).await;
        counts.push(polls_and_reads());
    }
    let between = |from: usize| (counts[from + 1].0 - counts[from].0, counts[from + 1].1 - counts[from].1);
    let ((polls, reads), (late_polls, late_reads)) = (between(0), between(2));

    assert!(polls > 1 && reads == polls, "{counts:?}");
    assert!(late_polls > 0 && late_reads <= late_polls + 1, "{counts:?}");
    assert_eq!(world.settled(&run).await.run.summary.status, RunStatus::Done);
}
