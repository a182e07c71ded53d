//! Starting from an earlier run, which buys only what changed.

use zap_core::run::{Command, Owner, RunStatus, StepStatus};
use zap_runtime::ports::Blobs;

use super::*;

/// A still, two clips of it, a clip of its own, and their film.
fn film() -> String {
    let shot = |id: &str, more: &str| format!("id: {id}, {}{more}", CLIP.replace("Go.", &format!("Shot {id}.")));
    let steps =
        [format!("id: hero, {IMAGE}"), shot("a", ", inputs: [hero]"), shot("b", ", inputs: [hero]"), shot("c", "")];
    recipe(2.0, &[&steps[..], &["id: film, kind: stitch".to_owned()]].concat())
}

/// Runs `text` from `earlier` to its end, and returns it with the steps that it bought.
async fn run_from(world: &World, text: &str, earlier: &Snapshot) -> (Snapshot, Vec<String>) {
    run_with(world, text, &[], from(earlier)).await
}

#[tokio::test(start_paused = true)]
async fn an_edit_buys_that_shot_alone_and_undoing_it_buys_nothing() {
    let world = world(&[]).await;
    let (first, _) = run_with(&world, &film(), &[], StartOptions::default()).await;

    let (edited, bought) = run_from(&world, &film().replace("Shot b.", "At dusk."), &first).await;
    assert_eq!(bought, ["b"]);
    let summary = &edited.run.summary;
    assert_eq!(
        (summary.quote_usd, summary.cost_usd, summary.saved_usd),
        (Usd::cents(35), Usd::cents(35), Usd::cents(73))
    );
    assert_eq!(step(&edited, "a").reused_from.as_ref(), Some(&first.run.summary.run_id));
    assert_eq!(
        [&step(&edited, "b").reason, &step(&edited, "film").reason].map(Option::as_deref),
        [Some("prompt changed"), Some("reads `b`")]
    );

    let (undone, bought) = run_from(&world, &film(), &edited).await;
    assert!(bought.is_empty());
    assert_eq!(content(&world, &undone, "film"), content(&world, &first, "film"));
}

#[tokio::test(start_paused = true)]
async fn a_new_name_a_new_stitch_and_a_lower_cap_buy_nothing() {
    let world = world(&[]).await;
    let (first, _) = run_with(&world, &film(), &[], StartOptions::default()).await;
    let edits = [("hero", "still"), ("kind: stitch", "kind: stitch, inputs: [c, a]"), ("cap_usd: 2", "cap_usd: 0.01")];

    for (old, new) in edits {
        let (run, bought) = run_from(&world, &film().replace(old, new), &first).await;
        assert_eq!((run.run.summary.status, bought), (RunStatus::Done, vec![]), "{new}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_unchanged_run_is_done_as_soon_as_it_starts_and_outlives_its_source() {
    let world = world(&[]).await;
    let (first, _) = run_with(&world, &film(), &[], StartOptions::default()).await;

    let again = start_with(&world, &film(), &[], from(&first)).await.unwrap();
    world.service.delete_run(&first.run.summary.run_id, &world.owner).await.unwrap();

    let again = world.snapshot(&again).await;
    assert_eq!((again.run.summary.status, again.run.summary.busy), (RunStatus::Done, false));
    assert!(content(&world, &again, "film").starts_with("film of job-"));
}

#[tokio::test(start_paused = true)]
async fn inputs_are_handed_on_and_new_bytes_buy_what_reads_them() {
    let world = world(&[]).await;
    let steps =
        [format!("id: a, {CLIP}, inputs: [user.photo]"), format!("id: b, {}", CLIP.replace("Go.", "\"To {PLACE}.\""))];
    let text =
        recipe(2.0, &steps) + "\ninputs: {photo: {type: image, required: true}, PLACE: {type: string, required: true}}";
    let (old, new) = ("data:image/png;base64,b2xk", "data:image/png;base64,bmV3");
    let (first, _) = run_with(&world, &text, &[("photo", old), ("PLACE", "Rome")], StartOptions::default()).await;

    let (second, bought) = run_from(&world, &text, &first).await;
    assert_eq!((bought, &second.run.inputs), (vec![], &first.run.inputs));
    assert!(run_with(&world, &text, &[("photo", old)], from(&second)).await.1.is_empty());
    assert_eq!(run_with(&world, &text, &[("photo", new)], from(&second)).await.1, ["a"]);
    assert_eq!(run_with(&world, &text, &[("PLACE", "Oslo")], from(&second)).await.1, ["b"]);
}

#[tokio::test(start_paused = true)]
async fn a_url_that_serves_the_same_bytes_is_quoted_and_then_reused() {
    let world = world(&[]).await;
    let text = recipe(2.0, &[format!("id: a, {CLIP}, inputs: [user.photo]")]) + "\ninputs: {photo: {type: image}}";
    let photo = [("photo", "https://example.com/me.png")];
    let (first, _) = run_with(&world, &text, &photo, StartOptions::default()).await;

    let (again, bought) = run_with(&world, &text, &photo, from(&first)).await;

    assert_eq!((again.run.summary.quote_usd, again.run.summary.cost_usd, bought), (Usd::cents(35), Usd::ZERO, vec![]));
}

#[tokio::test(start_paused = true)]
async fn redo_buys_a_step_and_its_dependents_and_until_stops_after_one() {
    let world = world(&[]).await;
    let mut options = StartOptions::default();
    options.until = vec!["hero".to_owned()];
    let (stills, bought) = run_with(&world, &film(), &[], options).await;
    assert_eq!(
        (stills.run.summary.status, step(&stills, "film").status, bought),
        (RunStatus::Done, StepStatus::Skipped, vec!["hero".to_owned()])
    );
    world.command(&stills.run.summary.run_id, Command::Resume).await.unwrap();
    assert!(!world.snapshot(&stills.run.summary.run_id).await.run.summary.busy);

    let (whole, bought) = run_from(&world, &film(), &stills).await;
    assert_eq!(bought, ["a", "b", "c"]);

    let mut options = from(&whole);
    options.redo = vec!["hero".to_owned()];
    assert_eq!(run_with(&world, &film(), &[], options).await.1, ["a", "b", "hero"]);
}

#[tokio::test(start_paused = true)]
async fn steps_with_equal_requests_stay_separate_takes() {
    let world = world(&[]).await;
    let clips = |ids: &[&str]| recipe(2.0, &ids.iter().map(|id| format!("id: {id}, {CLIP}")).collect::<Vec<_>>());
    let (first, _) = run_with(&world, &clips(&["a", "b"]), &[], StartOptions::default()).await;
    let (second, _) = run_from(&world, &clips(&["a", "b"]), &first).await;

    let (third, bought) = run_from(&world, &clips(&["new", "b", "a"]), &second).await;

    assert_eq!(bought, ["new"]);
    assert_eq!(["a", "b"].map(|id| content(&world, &third, id)), ["a", "b"].map(|id| content(&world, &first, id)));
}

#[tokio::test(start_paused = true)]
async fn an_approval_carries_over_and_an_output_that_awaits_one_waits_again() {
    let world = world(&[]).await;
    let text = recipe(2.0, &[format!("id: a, {IMAGE}, rlhf: true"), format!("id: b, {CLIP}, inputs: [a]")]);
    let (first, _) = run_with(&world, &text, &[], StartOptions::default()).await;

    let (second, bought) = run_from(&world, &text, &first).await;
    assert_eq!((second.run.summary.status, bought), (RunStatus::Waiting, vec![]));
    world.command(&second.run.summary.run_id, Command::Approve(about("a"))).await.unwrap();
    let second = world.settled(&second.run.summary.run_id).await;

    let (third, bought) = run_from(&world, &text, &second).await;
    assert_eq!((third.run.summary.status, bought), (RunStatus::Done, vec![]));
}

#[tokio::test(start_paused = true)]
async fn a_source_must_be_the_creators_own_and_have_no_job_in_flight() {
    let world = world(&[]).await;
    let running = world.start(&film()).await;
    seconds(5).await;
    let mut options = StartOptions::default();
    options.from = Some(running.clone());

    let refusal = start_with(&world, &film(), &[], options.clone()).await.unwrap_err();
    assert!(refusal.code == ErrorCode::Conflict && refusal.remediation.contains("zap resume"), "{refusal:?}");

    world.settled(&running).await;
    let (recipe, request) = (world.recipe(&film()), Request::new(Mode::Live));
    for other in [Owner::Creator("other".parse().unwrap()), Owner::Local] {
        assert_eq!(
            world.service.quote_with(&recipe, &request, &other, &options).await.unwrap_err().code,
            ErrorCode::RunNotFound
        );
    }
}

#[tokio::test(start_paused = true)]
async fn neither_a_mock_output_nor_a_missing_file_is_reused_in_a_live_run() {
    let world = world(&[]).await;
    let mock =
        world.service.start(&world.recipe(&film()), &Request::new(Mode::Mock), &world.owner, None).await.unwrap();
    let (live, bought) = run_from(&world, &film(), &world.settled(&mock.run_id).await).await;
    assert_eq!(bought, ["a", "b", "c", "hero"]);

    let lost = live.assets.iter().find(|asset| asset.step_id == "c").unwrap();
    world.memory.blobs.delete(&lost.storage_key.parse().unwrap()).await.unwrap();
    let (again, bought) = run_from(&world, &film(), &live).await;
    assert!(
        bought == ["c"] && again.run.warnings.iter().any(|warning| warning.contains("for c is missing")),
        "{again:?}"
    );
}

#[tokio::test(start_paused = true)]
async fn runs_that_need_a_shared_step_at_once_buy_it_once() {
    let world = World::new(0, Faults { latency_ms: 50, ..Faults::default() }).await;
    let text = recipe(2.0, &[format!("id: logo, {IMAGE}, shared: true"), format!("id: a, {CLIP}, inputs: [logo]")]);

    let runs = futures_util::future::join_all((0..5).map(|_| world.start(&text))).await;
    for run in &runs {
        assert_eq!(world.settled(run).await.run.summary.status, RunStatus::Done);
    }
    assert_eq!(sold(&world).iter().filter(|step| *step == "logo").count(), 1);

    // The copies outlive the run that bought it, and a later run is quoted without it.
    let buyer = world.providers.jobs()[0].submit.run.clone();
    world.service.delete_run(&buyer, &world.owner).await.unwrap();
    let (later, bought) = run_with(&world, &text, &[], StartOptions::default()).await;
    assert_eq!((later.run.summary.quote_usd, bought), (Usd::cents(35), vec!["a".to_owned()]));
}

#[tokio::test(start_paused = true)]
async fn when_the_buyer_of_a_shared_step_fails_another_run_takes_over() {
    let world = world(&[Outcome::Fails]).await;
    let text = recipe(2.0, &[format!("id: logo, {IMAGE}, shared: true")]);
    let first = world.start(&text).await;
    seconds(1).await;
    let second = world.start(&text).await;

    assert_eq!(world.settled(&second).await.run.summary.status, RunStatus::Done);
    world.command(&first, Command::Resume).await.unwrap();

    assert_eq!(step(&world.settled(&first).await, "logo").reused_from, Some(second));
    assert_eq!(sold(&world).len(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_person_is_told_of_an_edit_and_of_a_run_that_they_could_go_on_from() {
    let world = world(&[]).await;
    let (service, owner, request) = (&world.service, &world.owner, Request::new(Mode::Live));
    let (same, edited) = (world.recipe(&film()), world.recipe(&film().replace("Shot b.", "At dusk.")));
    assert_eq!(service.earlier_run(&same, &request, owner).await.unwrap(), None);
    let run = world.start(&film()).await;
    assert!(service.earlier_run(&same, &request, owner).await.unwrap().unwrap().unfinished);
    world.settled(&run).await;

    assert_eq!(service.earlier_run(&edited, &request, owner).await.unwrap().unwrap().saved_usd, Usd::cents(73));
    assert_eq!(service.recipe_changes(&run, owner, &same).await.unwrap(), []);
    let changes = service.recipe_changes(&run, owner, &edited).await.unwrap();
    assert_eq!(serde_json::json!(changes), serde_json::json!([{ "stepId": "b", "change": "prompt changed" }]));
    for name in ["latest", &run.as_str()[..8], &run.as_str()[4..8]] {
        assert_eq!(service.find_run(owner, name, None).await.unwrap(), run);
    }
    assert!(service.find_run(owner, "latest", Some(("story", Mode::Mock))).await.is_err());
}

#[tokio::test(start_paused = true)]
async fn photos_that_move_between_equal_steps_are_not_bought_again() {
    let world = world(&[]).await;
    let steps = ["p", "q"].map(|photo| format!("id: {photo}_shot, {CLIP}, inputs: [user.{photo}]"));
    let text = recipe(2.0, &steps) + "\ninputs: {p: {type: image}, q: {type: image}}";
    let (one, two) = ("data:image/png;base64,b25l", "data:image/png;base64,dHdv");
    let (first, _) = run_with(&world, &text, &[("p", one), ("q", two)], StartOptions::default()).await;

    assert!(run_with(&world, &text, &[("p", two), ("q", one)], from(&first)).await.1.is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_step_keeps_the_default_model_that_a_lower_cap_gave_it() {
    let world = world(&[]).await;
    let edit = "id: a, kind: image.edit, provider: fal, inputs: [user.photo], prompt: Paint it.".to_owned();
    let text = recipe(1.0, &[edit]) + "\ninputs: {photo: {type: image}}";
    let mut options = StartOptions::default();
    options.cap = Some(Usd::cents(3));
    let (first, _) = run_with(&world, &text, &[("photo", "data:image/png;base64,b25l")], options).await;

    let (again, bought) = run_from(&world, &text, &first).await;

    assert_eq!(
        (step(&again, "a").model.as_str(), again.run.summary.status, bought),
        ("fal-ai/flux/dev", RunStatus::Done, vec![])
    );
    let changes = world.service.recipe_changes(&first.run.summary.run_id, &world.owner, &world.recipe(&text)).await;
    assert_eq!(changes.unwrap(), []);
}

#[tokio::test(start_paused = true)]
async fn a_clip_from_an_earlier_run_is_still_held_to_the_quote_of_a_new_step() {
    let world = world(&[]).await;
    let (cut, input) = ("id: cut, kind: stitch, inputs: [user.clip]".to_owned(), "\ninputs: {clip: {type: video}}");
    let clip = [("clip", "data:video/mp4;base64,b25l")];
    let (first, _) =
        run_with(&world, &(recipe(1.0, std::slice::from_ref(&cut)) + input), &clip, StartOptions::default()).await;
    // Every simulated clip lasts five seconds.
    let upscale = "id: up, kind: video.upscale, model: fal-ai/seedvr/upscale/video, inputs: [user.clip], duration_s: 1";

    let (refused, _) = run_from(&world, &(recipe(1.0, &[cut, upscale.to_owned()]) + input), &first).await;

    assert_eq!((refused.run.summary.status, step(&refused, "up").attempts.len()), (RunStatus::Failed, 0));
}

#[tokio::test(start_paused = true)]
async fn takes_under_one_seed_are_refused() {
    let world = world(&[]).await;
    let text = recipe(1.0, &[format!("id: a, {IMAGE}, seed: 7, takes: 4")]);

    let refusal = start_with(&world, &text, &[], StartOptions::default()).await.unwrap_err();

    assert_eq!(refusal.remediation, "Remove seed or takes.");
}

#[tokio::test(start_paused = true)]
async fn renamed_repeats_are_reused_when_their_photo_is_known_only_once_it_is_fetched() {
    let world = world(&[]).await;
    let more = format!("id: more, {}, repeat: {{default: 2}}", CLIP.replace("video.gen", "video.extend"));
    let text =
        recipe(2.0, &[format!("id: a, {CLIP}, inputs: [user.photo]"), more]) + "\ninputs: {photo: {type: image}}";
    let photo = [("photo", "https://example.com/me.png")];
    let (first, _) = run_with(&world, &text, &photo, StartOptions::default()).await;

    let (again, bought) = run_with(&world, &text.replace("id: more", "id: onward"), &photo, from(&first)).await;

    assert_eq!((again.run.summary.status, bought), (RunStatus::Done, vec![]));
}

#[tokio::test(start_paused = true)]
async fn a_run_with_another_input_is_not_said_to_have_what_this_one_would_buy() {
    let world = world(&[]).await;
    let text = recipe(2.0, &[format!("id: a, {}", CLIP.replace("Go.", "\"To {PLACE}.\""))])
        + "\ninputs: {PLACE: {type: string, default: Oslo}}";
    run_with(&world, &text, &[("PLACE", "Lima")], StartOptions::default()).await;

    let earlier = world.service.earlier_run(&world.recipe(&text), &Request::new(Mode::Live), &world.owner).await;

    assert_eq!(earlier.unwrap(), None);
}
