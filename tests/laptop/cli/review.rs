//! Runs that wait for a person, or for a judge.

use std::path::Path;

use serde_json::{Value, json};
use zap_tests::{
    cli::Project,
    fakes::{Fakes, Ruling},
};

use super::{assert_settled, items, live_project, step, text};

const REVIEWED: [&str; 5] = ["run", "--live", "--json", "--input", "photo=me.png"];

/// The id of a step's newest asset.
fn newest_asset<'a>(result: &'a Value, step: &str) -> &'a str {
    text(&items(&result["assets"]).iter().rfind(|asset| asset["stepId"] == step).unwrap()["_id"])
}

#[test]
fn a_picture_is_retried_approved_and_its_clip_made_again_all_in_one_live_run() {
    let fakes = Fakes::start();
    let project = live_project(&fakes, "reviewed");
    let jobs = || (fakes.fal.jobs().len(), fakes.gmi.jobs().len());

    let waiting = project.zap(&REVIEWED).exits(3);
    let first = waiting.json();
    let (id, first_picture) = (text(&first["runId"]), text(&step(&first, "portrait")["assetUrl"]));
    waiting.says(&format!("Its output: {first_picture}\n")).says(&format!("zap approve {id} portrait"));
    assert_eq!((&first["status"], jobs()), (&json!("waiting"), (1, 1)));
    project.zap(&["resume", id]).exits(3);
    project.zap(&["download", id, "--output", "film.mp4"]).exits(1).says("The run is waiting");

    let second = project.zap(&["retry", id, "--comment", "too dark", "--json"]).exits(3).json();
    assert_eq!((&second["feedback"][0]["comment"], jobs()), (&json!("too dark"), (2, 1)));
    assert!(Path::new(first_picture).is_file());
    project.zap(&["approve", id, "--asset", newest_asset(&first, "portrait")]).exits(1).says("a different output");

    let done = project.zap(&["approve", id, "--asset", newest_asset(&second, "portrait"), "--json"]).exits(0).json();
    assert_eq!((&done["mode"], jobs()), (&json!("live"), (2, 2)));
    project.zap(&["approve", id]).exits(1).says("Error: The run is done, not waiting.");
    let film = std::fs::read(text(&done["zapUrl"])).unwrap();

    project.zap(&["rerun-from", id, "wav"]).exits(1).says("Name one of: portrait, wave, gallery, film.");
    let again = project.zap(&["rerun-from", id, "wave", "--json"]).exits(0).json();
    assert_eq!((step(&again, "gallery"), jobs()), (step(&done, "gallery"), (2, 3)));
    assert_eq!(again["zapUrl"], done["zapUrl"]);
    assert_ne!(std::fs::read(text(&again["zapUrl"])).unwrap(), film);
    assert_settled(&again, &fakes);
}

#[test]
fn a_waiting_run_can_be_voted_on_cancelled_and_taken_up_again() {
    let project = Project::new().with_recipe("reviewed");
    let waiting = project.zap(&["run", "--json"]).exits(3).json();
    let id = text(&waiting["runId"]);

    project.zap(&["vote", id, "down", "gallery", "--comment", "empty"]).exits(0);
    let cancelled = project.zap(&["cancel", id, "--json"]).exits(0).json();

    assert_eq!([&cancelled["status"], &cancelled["feedback"][0]["stepId"]], ["canceled", "gallery"]);
    assert_eq!(cancelled["feedback"][0]["scores"]["vote"], -1.0);
    project.zap(&["approve", id]).exits(1).says("not waiting");
    project.zap(&["resume", id]).exits(3);
    assert_eq!(project.zap(&["approve", id, "--json"]).exits(0).json()["mode"], "mock");
}

#[test]
fn a_judge_that_rejects_twice_buys_three_and_keeps_the_third() {
    let fakes = Fakes::start();
    fakes.judge.script([0.2, 0.4, 0.9].map(Ruling::Score));

    let result = live_project(&fakes, "judged").zap(&["run", "--live", "--json"]).exits(0).json();

    let clips = fakes.gmi.jobs();
    assert_eq!((clips.len(), &step(&result, "clip")["providerRequestId"]), (3, &json!(clips[2].id)));
    assert_settled(&result, &fakes);
}

#[test]
fn a_missing_judge_key_is_mentioned_before_buying_and_no_score_is_invented() {
    let fakes = Fakes::start();
    let project = live_project(&fakes, "judged").with([("AI_GATEWAY_API_KEY", "")]);

    let ran = project.zap(&["run", "--live", "--json"]).exits(0);

    let result = ran.says("Nothing will be judged without AI_GATEWAY_API_KEY or OPENROUTER_API_KEY.\nRun run_").json();
    assert_eq!([&step(&result, "clip")["judged"], &result["feedback"]], [&json!(false), &json!([])]);
}

#[test]
fn a_retry_over_the_cap_is_refused_and_the_run_can_still_be_approved() {
    let fakes = Fakes::start();
    fakes.judge.always(Ruling::Score(0.1));
    let project = live_project(&fakes, "judged");
    let waiting = project.zap(&["run", "--live", "--json"]).exits(3).says("sharpness 0.10").json();
    let id = text(&waiting["runId"]);

    assert_eq!(project.zap(&["retry", id, "--json"]).exits(1).says("$1.00 cap").stdout, "");
    let result = project.zap(&["approve", id, "--json"]).exits(0).json();

    assert_eq!((&result["mode"], fakes.gmi.submits()), (&json!("live"), 3));
    assert_settled(&result, &fakes);
    project.zap(&["rerun-from", id, "clip"]).exits(1).says("$1.00 cap");
}

#[test]
fn two_people_retrying_the_same_picture_at_once_buy_one_job() {
    let fakes = Fakes::start();
    let project = live_project(&fakes, "reviewed");
    let waiting = project.zap(&REVIEWED).exits(3).json();
    let retry = ["retry", text(&waiting["runId"]), "--asset", newest_asset(&waiting, "portrait")];

    let mut codes = [project.spawn(&retry), project.spawn(&retry)].map(|process| process.finish().code);

    codes.sort();
    assert_eq!((codes, fakes.fal.jobs().len()), ([Some(1), Some(3)], 2));
}
