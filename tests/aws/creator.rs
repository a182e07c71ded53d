//! A creator who has only `zap`, the stack's address and a token.

use std::fs;

use zap_core::Usd;
use zap_tests::{
    cli::Project,
    fakes::Fakes,
    media::{self, Film},
    stack::Stack,
};

#[tokio::test]
async fn a_creator_publishes_stores_keys_uploads_a_photo_runs_live_approves_and_downloads() {
    let fakes = Fakes::start();
    let stack = Stack::deploy(&[], &fakes.settings()).await;
    let token = Project::new().with(stack.signing()).zap(&["token", "--sub", "ada"]).exits(0).stdout;
    let project =
        Project::new().with_recipe("reviewed").with([("ZAP_API_URL", stack.url()), ("ZAP_TOKEN", token.trim())]);
    project.write("me.png", media::png(640, 360));
    let start = ["run", "reviewed", "--input", "photo=me.png", "--live", "--json"];

    project.zap(&["publish", "reviewed"]).exits(0);
    fs::remove_dir_all(project.path("agent")).unwrap();
    project.zap(&start).exits(1).says("fal_key");
    for (name, key) in fakes.keys() {
        project.zap_with_stdin(&["keys", "add", &name.to_lowercase()], key).exits(0);
    }
    let waiting = project.zap(&start).exits(3).json();
    let run = waiting["runId"].as_str().unwrap();
    let done = project.zap(&["approve", run, "portrait", "--json"]).exits(0).json();
    project.zap(&["download", run, "--output", "mine.mp4"]).exits(0);

    Film::open(project.path("mine.mp4")).assert_lasts(8.0);
    assert_eq!(serde_json::from_value::<Usd>(done["costUsd"].clone()).unwrap(), fakes.bill());
    assert_eq!(media::picture(&fakes.fal.jobs()[0].files[0].bytes).dimensions(), (640, 360));
}
