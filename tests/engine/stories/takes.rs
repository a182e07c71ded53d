//! Several takes of a step, and picking among them.

use zap_core::run::{Command, RunStatus};
use zap_runtime::ports::{Blobs, Expect, Item, Store, Write};

use super::*;

const EXTENSION: &str = "kind: video.extend, model: seedance-2-0-260128, duration_s: 5, prompt: Go on.";

fn three_takes(cap: f64, more: &str) -> String {
    let steps = [
        format!("id: hero, {IMAGE}, takes: 3{more}"),
        format!("id: a, {CLIP}, inputs: [hero]"),
        "id: film, kind: stitch".to_owned(),
    ];
    recipe(cap, &steps)
}

async fn pick(world: &World, run: &Snapshot, take: usize) -> zap_core::Result<Snapshot> {
    let id = &run.run.summary.run_id;
    world.service.pick(id, &world.owner, "hero", &step(run, "hero").takes[take]).await?;
    Ok(world.settled(id).await)
}

#[tokio::test(start_paused = true)]
async fn takes_are_quoted_and_bought_at_once_and_the_run_waits_for_a_pick() {
    let world = world(&[]).await;
    let run = world.start(&three_takes(0.44, "")).await;

    seconds(10).await;
    assert_eq!(spent_and_held(&world.snapshot(&run).await), (Usd::ZERO, Usd::cents(9)));
    let waiting = world.settled(&run).await;
    assert_eq!(
        (waiting.run.summary.quote_usd, waiting.run.stage.as_str(), step(&waiting, "hero").takes.len()),
        (Usd::cents(44), "hero:pick", 3)
    );

    let done = pick(&world, &waiting, 2).await.unwrap();
    assert_eq!(
        (done.run.summary.status, &step(&done, "hero").asset_ids[..]),
        (RunStatus::Done, &step(&waiting, "hero").takes[2..])
    );
    assert_eq!(sold(&world), ["hero", "hero", "hero", "a"]);
}

#[tokio::test(start_paused = true)]
async fn another_pick_buys_what_depends_on_it_and_picking_back_buys_nothing() {
    let world = world(&[]).await;
    let waiting = world.settled(&world.start(&three_takes(0.80, "")).await).await;
    let first = pick(&world, &waiting, 0).await.unwrap();

    let second = pick(&world, &waiting, 1).await.unwrap();
    assert_ne!(content(&world, &second, "film"), content(&world, &first, "film"));
    assert_eq!(pick(&world, &waiting, 2).await.unwrap_err().code, ErrorCode::BudgetExceeded);

    let back = pick(&world, &waiting, 0).await.unwrap();
    assert_eq!(
        (back.run.summary.status, content(&world, &back, "film")),
        (RunStatus::Done, content(&world, &first, "film"))
    );
    assert_eq!(sold(&world), ["hero", "hero", "hero", "a", "a"]);
}

#[tokio::test(start_paused = true)]
async fn a_pick_can_undo_a_rerun() {
    let world = world(&[]).await;
    let run = world.start(&three_takes(2.0, "").replace(", takes: 3", "")).await;
    let first = world.settled(&run).await;
    world.command(&run, Command::RerunFrom(about("hero"))).await.unwrap();
    world.settled(&run).await;

    world.service.pick(&run, &world.owner, "hero", &step(&first, "hero").asset_ids[0]).await.unwrap();

    assert_eq!(content(&world, &world.settled(&run).await, "film"), content(&world, &first, "film"));
    assert_eq!(sold(&world).len(), 4);
    let foreign = world.service.pick(&run, &world.owner, "hero", &step(&first, "a").asset_ids[0]).await;
    assert_eq!(foreign.unwrap_err().code, ErrorCode::InvalidInput);
}

#[tokio::test(start_paused = true)]
async fn a_judge_scores_every_take_and_keeps_the_best() {
    let world = world(&[]).await;
    world.providers.script().scores = [0.75, 0.95, 0.2].into();

    let done = world.settled(&world.start(&three_takes(2.0, ", judge: {enabled: true}")).await).await;

    assert_eq!((done.run.summary.status, done.feedback.len()), (RunStatus::Done, 3));
    assert_eq!(step(&done, "hero").asset_ids, step(&done, "hero").takes[1..2]);
}

#[tokio::test(start_paused = true)]
async fn a_take_that_fails_is_replaced_only_if_retries_are_allowed() {
    for (more, takes) in [("", 2), (", retry: {max: 1}", 3)] {
        let world = world(&[Outcome::Succeeds, Outcome::Fails, Outcome::Busy]).await;

        let waiting = world.settled(&world.start(&three_takes(2.0, more)).await).await;

        assert_eq!((waiting.run.summary.status, step(&waiting, "hero").takes.len()), (RunStatus::Waiting, takes));
    }
}

#[tokio::test(start_paused = true)]
async fn the_stills_then_a_pick_then_the_rest_buys_each_job_once() {
    let world = world(&[]).await;
    let mut options = StartOptions::default();
    options.until = vec!["hero".to_owned()];
    let (stills, _) = run_with(&world, &three_takes(2.0, ""), &[], options).await;

    let (unpicked, _) = run_with(&world, &three_takes(2.0, ""), &[], from(&stills)).await;
    assert_eq!((unpicked.run.summary.status, step(&unpicked, "hero").takes.len()), (RunStatus::Waiting, 3));

    let picked = pick(&world, &stills, 1).await.unwrap();
    let (done, bought) = run_with(&world, &three_takes(2.0, ""), &[], from(&picked)).await;
    assert_eq!((done.run.summary.status, bought), (RunStatus::Done, vec!["a".to_owned()]));
    assert_eq!((content(&world, &done, "hero"), sold(&world).len()), (content(&world, &picked, "hero"), 4));
}

#[tokio::test(start_paused = true)]
async fn a_take_that_replaces_a_cancelled_one_leaves_room_for_the_ending() {
    let world = world(&[Outcome::FailsAndBills]).await;
    let steps = [format!("id: hero, {CLIP}, takes: 2"), format!("id: a, {CLIP}, inputs: [hero]")];
    let run = world.start(&recipe(1.05, &steps)).await;
    seconds(5).await;
    world.command(&run, Command::Cancel).await.unwrap();
    world.settled(&run).await;

    world.command(&run, Command::Resume).await.unwrap();
    let done = pick(&world, &world.settled(&run).await, 0).await.unwrap();

    assert_eq!(
        (done.run.summary.status, sold(&world)),
        (RunStatus::Done, ["hero", "hero", "a"].map(str::to_owned).to_vec())
    );
}

/// A run that has made the film from the first two takes, and keeps the second.
async fn with_two_takes_tried(world: &World, text: &str) -> (Snapshot, Snapshot) {
    let waiting = world.settled(&world.start(text).await).await;
    (pick(world, &waiting, 0).await.unwrap(), pick(world, &waiting, 1).await.unwrap())
}

/// Picks in `run` the take that `earlier` kept.
async fn pick_as_in(world: &World, run: &Snapshot, earlier: &Snapshot) -> zap_core::Result<Snapshot> {
    let digest = |run: &Snapshot, id| run.assets.iter().find(|asset| asset.id == id).unwrap().sha256.clone();
    let wanted = digest(earlier, step(earlier, "hero").asset_ids[0].clone());
    let take = step(run, "hero").takes.iter().position(|take| digest(run, take.clone()) == wanted).unwrap();
    pick(world, run, take).await
}

#[tokio::test(start_paused = true)]
async fn a_pick_reuses_what_any_run_that_it_came_from_made_of_that_take() {
    let world = world(&[]).await;
    let (first, second) = with_two_takes_tried(&world, &three_takes(2.0, "")).await;
    let (between, _) = run_with(&world, &three_takes(2.0, ""), &[], from(&second)).await;
    let renamed_and_capped = three_takes(0.01, "").replace("id: a,", "id: b,");
    let (latest, _) = run_with(&world, &renamed_and_capped, &[], from(&between)).await;

    let back = pick_as_in(&world, &latest, &first).await.unwrap();
    assert_eq!((back.run.summary.status, back.run.summary.saved_usd), (RunStatus::Done, Usd::cents(79)));
    assert_eq!(step(&back, "b").reused_from.as_ref(), Some(&first.run.summary.run_id));
    assert_eq!(sold(&world), ["hero", "hero", "hero", "a", "a"]);

    let film = content(&world, &first, "film");
    world.service.delete_run(&first.run.summary.run_id, &world.owner).await.unwrap();
    assert_eq!((content(&world, &back, "film"), content(&world, &back, "b")), (film, "job-3".to_owned()));
}

#[tokio::test(start_paused = true)]
async fn a_pick_takes_nothing_from_earlier_runs_for_a_step_that_was_to_be_made_again() {
    let world = world(&[]).await;
    let (first, second) = with_two_takes_tried(&world, &three_takes(2.0, "")).await;
    let mut options = from(&second);
    options.redo = vec!["a".to_owned()];
    let (redone, _) = run_with(&world, &three_takes(2.0, ""), &[], options).await;

    let back = pick_as_in(&world, &redone, &first).await.unwrap();

    assert_ne!(content(&world, &back, "a"), content(&world, &first, "a"));
    assert_eq!(sold(&world), ["hero", "hero", "hero", "a", "a", "a", "a"]);
}

#[tokio::test(start_paused = true)]
async fn a_pick_counts_a_step_in_its_price_if_the_earlier_file_is_missing() {
    let world = world(&[]).await;
    let (first, second) = with_two_takes_tried(&world, &three_takes(2.0, "")).await;
    let (latest, _) = run_with(&world, &three_takes(0.01, ""), &[], from(&second)).await;
    world.memory.blobs.delete(&file_of(&first, "a")).await.unwrap();

    let refused = pick_as_in(&world, &latest, &first).await.unwrap_err();

    assert_eq!((refused.code, sold(&world).len()), (ErrorCode::BudgetExceeded, 5));
}

#[tokio::test(start_paused = true)]
async fn a_pick_reuses_a_clip_although_the_film_between_has_to_be_stitched_again() {
    let world = world(&[]).await;
    let text = format!("{}\n  - {{id: more, {EXTENSION}, inputs: [film]}}", three_takes(2.0, ""));
    let (first, second) = with_two_takes_tried(&world, &text).await;
    let (latest, _) = run_with(&world, &text, &[], from(&second)).await;
    world.memory.blobs.delete(&file_of(&first, "film")).await.unwrap();
    let bought = sold(&world);

    let back = pick_as_in(&world, &latest, &first).await.unwrap();

    assert_eq!((back.run.summary.status, sold(&world)), (RunStatus::Done, bought));
}

#[tokio::test(start_paused = true)]
async fn after_a_pick_two_equal_steps_do_not_share_an_earlier_take() {
    let world = world(&[]).await;
    let clip_of_film = |id: &str| format!("\n  - {{id: {id}, {CLIP}, inputs: [film]}}");
    let text = three_takes(5.0, "") + &clip_of_film("x");
    let (first, second) = with_two_takes_tried(&world, &text).await;
    let (latest, _) = run_with(&world, &(text + &clip_of_film("y")), &[], from(&second)).await;
    world.memory.blobs.delete(&file_of(&first, "film")).await.unwrap();

    let back = pick_as_in(&world, &latest, &first).await.unwrap();

    assert_eq!(content(&world, &back, "x"), content(&world, &first, "x"));
    assert_ne!(content(&world, &back, "y"), content(&world, &back, "x"));
}

#[tokio::test(start_paused = true)]
async fn a_pick_that_is_refused_copies_nothing_and_a_damaged_earlier_run_does_not_hold_one_up() {
    let world = world(&[]).await;
    let (first, second) = with_two_takes_tried(&world, &three_takes(2.0, "")).await;
    let longer = three_takes(0.80, "") + &format!("\n  - {{id: b, {UNSEEDED_CLIP}, inputs: [hero]}}");
    let (latest, _) = run_with(&world, &longer, &[], from(&second)).await;
    let files = world.memory.blobs.keys("runs/");
    assert_eq!(pick_as_in(&world, &latest, &first).await.unwrap_err().code, ErrorCode::BudgetExceeded);
    assert_eq!(world.memory.blobs.keys("runs/"), files);

    let (latest, _) = run_with(&world, &three_takes(2.0, ""), &[], from(&second)).await;
    let is_asset = |item: &Item| {
        item.key.partition.ends_with(first.run.summary.run_id.as_str()) && item.key.sort.starts_with("asset#")
    };
    let row = world.memory.store.items().into_iter().find(is_asset).unwrap();
    world.memory.store.commit(vec![Write::Put(Item { body: "{".to_owned(), ..row }, Expect::Any)]).await.unwrap();
    assert_eq!(pick_as_in(&world, &latest, &first).await.unwrap().run.summary.status, RunStatus::Done);
}

#[tokio::test(start_paused = true)]
async fn a_pick_that_is_sent_twice_never_leaves_the_film_of_the_take_before() {
    let text = recipe(2.0, &[format!("id: hero, {CLIP}, takes: 2"), "id: film, kind: stitch".to_owned()]);
    for gap_ms in 0..100 {
        let world = World::new(gap_ms, Faults { latency_ms: 50, ..Faults::default() }).await;
        let waiting = world.settled(&world.start(&text).await).await;
        let id = &pick(&world, &waiting, 0).await.unwrap().run.summary.run_id;
        let after = async |wait_ms| {
            tokio::time::sleep(Duration::from_millis(wait_ms)).await;
            world.service.pick(id, &world.owner, "hero", &step(&waiting, "hero").takes[1]).await
        };

        let (first, second) = tokio::join!(after(0), after(gap_ms + 200));

        let done = world.settled(id).await;
        assert!(first.is_ok() || second.is_ok());
        assert_eq!(content(&world, &done, "film"), format!("film of {}", content(&world, &done, "hero")), "{gap_ms}");
    }
}
