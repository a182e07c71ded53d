//! Free work neither holds up paid work nor grows without bound, and an unsafe setting is not silent.

use std::{fs, os::unix::fs::PermissionsExt};

use serde_json::json;
use zap_tests::{Server, cli::Project, fakes::Fakes, wait::wait_for};

use super::{project, recipe};

/// The recipe `clips`, of `count` independent clips.
fn with_clips(project: Project, count: usize, seconds: u32) -> Project {
    let clip =
        |n| format!("  - {{id: c{n}, kind: video.gen, model: mock-video, duration_s: {seconds}, prompt: Waves.}}\n");
    let clips: String = (0..count).map(clip).collect();
    project.write("agent/skills/zap-clips/Zap.md", recipe("clips").replace("output: Still.png\n", &clips));
    project
}

#[tokio::test]
async fn a_live_run_finishes_while_mock_runs_hold_every_worker() {
    let fakes = Fakes::start();
    let project = with_clips(project(), 200, 5);
    // This FFmpeg never finishes a clip, and ends when the test's folder is removed.
    let started = project.path("started");
    let stalls = format!(
        "#!/bin/sh\ncase \"$*\" in *-version*) echo 'ffmpeg version 7.0'; exit;; esac\ntouch '{0}'\nwhile [ -e '{0}' ]; do sleep 1; done\n",
        started.display()
    );
    let ffmpeg = project.write("ffmpeg", stalls);
    fs::set_permissions(&ffmpeg, fs::Permissions::from_mode(0o755)).unwrap();
    let server = Server::start(project.with(fakes.settings()).with([("ZAP_FFMPEG", ffmpeg)]));
    let (visitor, ada) = (server.anonymous(), server.creator("ada"));
    ada.store_keys(&fakes).await;
    let mock = visitor.start(json!({ "slug": "clips" })).await;
    wait_for("the mock run's first clip", || started.exists().then_some(()));

    ada.done(&ada.start(json!({ "slug": "still", "live": true })).await).await;

    assert_eq!(visitor.get(&format!("/api/runs/{mock}")).await.json()["run"]["busy"], true);
}

#[tokio::test]
async fn an_anonymous_run_may_make_only_so_much_media() {
    let server = Server::start(with_clips(project(), 255, 600));

    let refusal = server.anonymous().post("/api/zaps/run", json!({ "slug": "clips" })).await.is(400).json();

    assert_eq!(refusal["error"]["code"], "LIMIT_EXCEEDED");
    assert!(refusal["error"]["message"].as_str().unwrap().contains("153001 s of media"), "{refusal}");
    server.anonymous().post("/api/zaps/run", json!({ "slug": "clips", "dryRun": true })).await.is(200);
}

#[tokio::test]
async fn each_take_counts_towards_an_anonymous_runs_media() {
    let project = with_clips(project(), 1, 600);
    let file = "agent/skills/zap-clips/Zap.md";
    project.write(file, fs::read_to_string(project.path(file)).unwrap().replace("Waves.", "Waves., takes: 8"));
    let server = Server::start(project);

    let refusal = server.anonymous().post("/api/zaps/run", json!({ "slug": "clips" })).await.is(400).json();

    assert!(refusal["error"]["message"].as_str().unwrap().contains("4801 s of media"), "{refusal}");
}

#[test]
fn a_short_signing_secret_works_and_is_warned_of() {
    for (secret, is_short) in [("a".repeat(31), true), ("a".repeat(32), false)] {
        let project = Project::new().with([("ZAP_JWT_ISSUER", "local"), ("ZAP_JWT_SECRET", &secret)]);
        let mut server = project.spawn(&["serve", "--port", "0"]);
        server.word("http://");
        server.signal("TERM");

        for told in [server.finish().stderr, project.zap(&["token"]).exits(0).stderr, project.zap(&["doctor"]).stdout] {
            assert_eq!(
                told.matches("ZAP_JWT_SECRET is shorter than 32 bytes").count(),
                usize::from(is_short),
                "{told}"
            );
        }
    }
}
