//! Live runs against the fakes, audited from their bills.

use std::fs;

use zap_tests::{
    cli::Project,
    fakes::{Fakes, Fault},
    media::{Film, picture, png, psnr},
    repository::files_under,
};

use super::{ENTRANCE, assert_settled, edit, items, live_entrance, live_project, step, text};

#[test]
fn the_photo_reaches_the_provider_and_each_extension_starts_where_the_last_clip_ended() {
    let fakes = Fakes::start();
    let project = live_project(&fakes, "entrance");

    let ran = project.zap(&live_entrance(&["--extend", "2"])).exits(0).says("Quote $3.21, within the cap of $15.00.");

    let (result, clips) = (ran.json(), fakes.gmi.jobs());
    assert!(psnr(&picture(&fakes.fal.jobs()[0].files[0].bytes), &picture(&png(160, 90))) > 35.0);
    assert_eq!(clips.len(), 3);
    assert!(clips[1].starts_from_end_of(&clips[0]) && clips[2].starts_from_end_of(&clips[1]));
    assert_eq!(clips[2].payload["prompt"], "Ada keeps walking.");
    Film::open(text(&result["zapUrl"])).assert_lasts(45.0);
    assert_eq!(step(&result, "more_2")["providerRequestId"], clips[2].id);
    assert_settled(&result, &fakes);
}

#[test]
fn all_eleven_kinds_run_live() {
    let fakes = Fakes::start();
    let project = live_project(&fakes, "all-kinds");

    let result = project.zap(&["run", "--live", "--json"]).exits(0).json();

    assert_eq!((items(&result["steps"]).len(), fakes.fal.jobs().len() + fakes.gmi.jobs().len()), (11, 9));
    Film::open(text(&result["zapUrl"])).assert_lasts(8.0);
    assert_settled(&result, &fakes);
}

#[test]
fn a_quote_over_the_cap_is_refused_before_inputs_or_keys_are_looked_for() {
    let project = Project::new().with_recipe("entrance");

    let refused = project.zap(&["run", "entrance", "--live", "--extend", "14", "--json"]).exits(1);

    assert_eq!(refused.stderr.lines().next(), Some("Error: Run quote $15.81 exceeds recipe cap $15.00."));
    assert_eq!(refused.stdout, "");
    assert!(!project.path(".zap").exists());
    project.zap(&["run", "--live", "--extend", "13"]).exits(1).says("Missing required input photo.");
}

#[test]
fn a_missing_key_is_refused_before_anything_is_bought_even_if_only_a_fallback_needs_it() {
    let fakes = Fakes::start();
    let project = live_project(&fakes, "entrance").with([("GMI_API_KEY", "")]);
    project.zap(&live_entrance(&[])).exits(1).says("Error: This live run needs GMI_API_KEY, which is missing.");

    let project = live_project(&fakes, "judged").with([("FAL_KEY", "")]);
    let fallback = "retry: { max: 1, fallback_provider: fal, fallback_model: fal-ai/veo3.1 }";
    edit(&project, "agent/skills/zap-judged/Zap.md", "candidates: 3", fallback);
    project.zap(&["run", "--live"]).exits(1).says("Error: This live run needs FAL_KEY, which is missing.");

    assert_eq!(fakes.fal.submits() + fakes.gmi.submits() + fakes.fal.uploads().len(), 0);
    assert_eq!(project.zap(&["status"]).exits(0).stdout, "");
}

#[test]
fn a_model_with_no_price_is_refused_unless_allowed() {
    let fakes = Fakes::start();
    let project = live_project(&fakes, "entrance");
    edit(&project, ENTRANCE, "fal-ai/flux/dev", "someone/unknown");

    project.zap(&live_entrance(&[])).exits(1).says("someone/unknown").says("--allow-unpriced");
    assert_eq!(fakes.fal.submits(), 0);

    // The fake has no such model, so the run gets as far as its refusal.
    let failed = project.zap(&live_entrance(&["--allow-unpriced"])).exits(1).says("unpriced").json();
    assert_eq!(items(&step(&failed, "outline")["attempts"]).len(), 1);
}

#[test]
fn a_failed_run_gives_the_reason_without_the_key_and_resumes_at_the_failed_step() {
    let fakes = Fakes::start();
    let project = live_project(&fakes, "entrance").with(fakes.keys().into_iter().map(|(name, _)| (name, "")));
    project.write(".env.local", fakes.keys().iter().map(|(name, key)| format!("{name}={key}\n")).collect::<String>());
    fakes.gmi.inject([Fault::EchoSecrets]);

    let failed = project.zap(&live_entrance(&[])).exits(1).says("Error: ").says("[key]");
    let result = failed.json();
    let id = text(&result["runId"]);
    assert_eq!([&result["status"], &step(&result, "film")["status"]], ["failed", "skipped"]);
    assert!(failed.stderr.contains(&format!("zap resume {id}")) && step(&result, "walk")["error"].is_string());

    let resumed = project.zap(&["resume", id, "--json"]).exits(0);
    assert_eq!((fakes.fal.jobs().len(), fakes.gmi.jobs().len()), (2, 1));
    assert_settled(&resumed.json(), &fakes);

    let stored = files_under(&project.path(".zap")).into_iter().map(|file| fs::read(file).unwrap());
    let stored = stored.map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    for seen in stored.chain([failed.stdout, failed.stderr, resumed.stdout, resumed.stderr]) {
        assert!(fakes.keys().iter().all(|(_, key)| !seen.contains(key)));
    }
}
