//! The dashboard in headless Chromium, against the real `zap serve`. Each script beside this file tells one story.

use std::{
    process::Command,
    sync::{Mutex, PoisonError},
};

use serde_json::{Value, json};
use zap_tests::{
    Server,
    cli::Project,
    fakes::{FakeFal, FakeGmi, FakeJudge, Fakes, Fault, Ruling},
    media::{Film, picture, png, psnr},
    process::{Finished, Running},
    repository::{self, recipe_folder},
};

const CREATOR: &str = "creator-one";

/// Runs `script` as [`CREATOR`], and hands it `given`.
fn tell(script: &str, server: &Server, mut given: Value) -> Finished {
    // A browser is heavy enough to starve the other tests, so there is one at a time.
    static BROWSER: Mutex<()> = Mutex::new(());
    let _turn = BROWSER.lock().unwrap_or_else(PoisonError::into_inner);
    given["origin"] = json!(server.url);
    given["creator"] = json!(CREATOR);
    given["token"] = json!(server.token(CREATOR));

    repository::install(&["browser-tools"]);
    let mut node = Command::new(repository::path(".tools/hyperframes/bin/node"));
    node.arg(repository::path("tests/laptop/browser").join(script)).arg(given.to_string());
    Running::start(node).finish().exits(0)
}

#[tokio::test]
async fn a_creator_publishes_stores_keys_runs_live_approves_and_downloads() {
    let fakes = Fakes::start();
    let server = Server::start(Project::new().with(fakes.settings()));
    let folder = Project::new().with_recipe("postcard");
    let (photo, video) = (png(640, 360), folder.path("saved.mp4"));
    folder.write("agent/skills/zap-postcard/notes.md", "Not part of the recipe.");
    let given = json!({
        "folder": folder.path("agent/skills/zap-postcard"),
        "photo": folder.write("photo.png", &photo),
        "video": video,
        "keys": { "fal": FakeFal::KEY, "gmi": FakeGmi::KEY, "judge": FakeJudge::KEY },
    });

    let history = tell("creator.mjs", &server, given).json();

    Film::open(video).assert_lasts(8.0);
    let (stills, clips) = (fakes.fal.jobs(), fakes.gmi.jobs());
    assert_eq!((stills.len(), clips.len()), (1, 2), "the run whose answer was lost was started once");
    assert!(psnr(&picture(&stills[0].files[0].bytes), &picture(&photo)) > 35.0, "fal was sent the photo");
    assert!(stills[0].payload["prompt"].as_str().unwrap().contains("Lisbon"));
    assert_eq!(history["actual"], fakes.bill().to_string());
    let published = server.anonymous().get("/api/zaps/postcard").await.is(200).json();
    assert_eq!(published["prompts"].as_object().unwrap().keys().collect::<Vec<_>>(), ["prompts/still.md"]);
}

#[tokio::test]
async fn a_creator_sees_why_a_live_run_stopped_and_brings_it_to_its_end() {
    let fakes = Fakes::start();
    fakes.fal.inject([Fault::NoBalance]);
    fakes.judge.always(Ruling::Score(0.2));
    let server = Server::start(Project::new().with_recipe("postcard").with(fakes.settings()));
    server.creator(CREATOR).store_keys(&fakes).await;

    tell("trouble.mjs", &server, json!({ "photo": server.project.write("photo.png", png(640, 360)) }));

    assert_eq!((fakes.fal.jobs().len(), fakes.gmi.jobs().len()), (1, 3), "only what was agreed to was bought");
}

#[test]
fn a_visitor_steers_a_mock_run_with_the_keyboard_alone() {
    let server = Server::start(Project::new().with_recipe("postcard"));
    tell("keyboard.mjs", &server, json!({ "photo": server.project.write("photo.png", png(640, 360)) }));
}

#[test]
fn every_page_shows_markup_as_text_fits_a_phone_and_passes_axe() {
    let server = Server::start(Project::new());
    tell("pages.mjs", &server, json!({ "recipe": recipe_folder("markup").join("Zap.md") }));
}
