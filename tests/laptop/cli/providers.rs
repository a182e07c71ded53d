//! What providers answer, and the routes that lead to them.

use serde_json::json;
use zap_tests::{
    cli::Project,
    fakes::{Account, FakeProxy, Fakes, Fault},
    media::{Film, png},
    wait::wait_for,
};

use super::{assert_settled, text};

pub const IMAGE: &str = "kind: image.gen, model: fal-ai/flux/dev, prompt: A door.";
pub const CLIP: &str = "kind: video.gen, model: seedance-2-0-260128, duration_s: 4, prompt: A kite.";
pub const LIVE: &[&str] = &["run", "--live", "--json"];

/// A recipe with this cap, whose `rest` gives its steps and anything else.
pub fn recipe(cap: f64, rest: &str) -> String {
    format!(
        "---\nzap: one\nversion: 2\ndescription: A test.\nbudget: {{estimate_usd: 0, cap_usd: {cap}}}\n{rest}\n---\n"
    )
}

/// A project whose one recipe is [`recipe`]'s, and whose live runs go to `fakes`.
pub fn project(fakes: &Fakes, cap: f64, rest: &str) -> Project {
    let project = Project::new().with(fakes.env());
    project.write("Zap.md", recipe(cap, rest));
    project
}

#[test]
fn a_filters_verdict_is_retried_only_if_the_step_allows_retries() {
    for (step, retry, exit, jobs) in [(IMAGE, 2, 0, 2), (CLIP, 2, 0, 2), (IMAGE, 0, 1, 1), (CLIP, 0, 1, 1)] {
        let fakes = Fakes::start();
        fakes.fal.inject([Fault::RejectJob]);
        fakes.gmi.inject([Fault::RejectJob]);
        let project = project(&fakes, 1.0, &format!("steps: [{{id: a, {step}, retry: {{max: {retry}}}}}]"));

        let ran = project.zap(LIVE).exits(exit);

        assert_eq!(fakes.fal.jobs().len() + fakes.gmi.jobs().len(), jobs, "{step}");
        assert!(!ran.stderr.contains("would fail again"), "{}", ran.stderr);
        assert_settled(&ran.json(), &fakes);
    }
}

#[test]
fn a_locked_account_asks_for_credit_and_then_resumes() {
    let fakes = Fakes::start();
    fakes.fal.inject([Fault::Locked("TOP_UP")]);
    let project = project(&fakes, 1.0, &format!("steps: [{{id: a, {IMAGE}}}]"));

    let failed = project.zap(LIVE).exits(1).says("Add credit").json();

    assert!(failed.to_string().contains("INSUFFICIENT_BALANCE"), "{failed:#}");
    project.zap(&["resume", text(&failed["runId"])]).exits(0);
}

#[test]
fn a_catalog_key_with_no_value_is_refused_by_its_line() {
    let project = Project::new().with([("ZAP_CATALOG", "rates.yaml")]);
    project.write("rates.yaml", "models:\n  fal-ai/flux/dev:\n    rate_usd:\n");
    project.zap(&["inspect", "hello-world"]).exits(1).says("rates.yaml:3:5: rate_usd has no value.");
}

#[test]
fn uploads_downloads_and_url_inputs_follow_a_laptops_proxy_and_are_still_guarded() {
    let fakes = Fakes::start();
    let proxy = FakeProxy::before(&fakes.fal);
    let edit = "kind: image.edit, model: fal-ai/flux/dev, prompt: At dusk.";
    let project = project(&fakes, 1.0, &format!("inputs: {{image: {{type: image}}}}\nsteps: [{{id: a, {edit}}}]"))
        .with(proxy.env())
        .with([("ZAP_ALLOW_PRIVATE_URLS", "")]);
    project.write("me.png", png(64, 64));
    let run = |image: &str| project.zap(&[LIVE, &["--input", &format!("image={image}")]].concat());

    run("me.png").exits(0);
    let output = format!("{}/outputs/{}?signature=fake-url-signature", FakeProxy::ORIGIN, fakes.fal.jobs()[0].id);
    run(&output).exits(0);

    let requests = proxy.requests();
    let methods: Vec<_> = requests.iter().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(methods, ["PUT", "GET", "GET", "PUT", "GET"]);
    let own_port = fakes.fal.url().rsplit(':').next().unwrap();
    for origin in ["https://localhost", "https://127.0.0.1"] {
        run(&format!("{origin}:{own_port}/a.png")).exits(1).says("private address");
    }
    assert_eq!(fakes.fal.jobs().len(), 2);
}

#[test]
fn nothing_is_bought_through_a_proxy_that_files_would_not_use() {
    let fakes = Fakes::start();
    let proxy = FakeProxy::before(&fakes.fal);
    // Our own port, where nothing listens, under an address that does not count as loopback and so uses the proxy.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let queue = format!("http://[::ffff:127.0.0.1]:{}", socket.local_addr().unwrap().port());
    let project = project(&fakes, 1.0, &format!("steps: [{{id: a, {IMAGE}}}]")).with(proxy.env());
    let project = project.with([("HTTPS_PROXY", ""), ("ZAP_ALLOW_PRIVATE_URLS", ""), ("ZAP_FAL_QUEUE_URL", &queue)]);

    let failed = project.zap(LIVE).exits(1).says("Nothing was bought").says("HTTP_PROXY").json();

    assert_eq!([&failed["costUsd"], &failed["heldUsd"]], [&json!(0); 2]);
}

#[test]
fn doctor_says_that_a_socks_proxy_cannot_be_used() {
    let report = Project::new().with([("ALL_PROXY", "socks5://127.0.0.1:1")]).zap(&["doctor"]).stdout;
    assert!(report.contains("SOCKS proxy"), "{report}");
}

#[test]
fn one_recipe_buys_from_four_providers_and_a_kill_after_any_accepts_buys_nothing_twice() {
    let fakes = Fakes::start();
    let project = Project::new().with_recipe("four-providers").with(fakes.env());
    fakes.accounts().iter().for_each(|account| account.inject([Fault::HangAfterAccepting]));

    let mut running = project.spawn(LIVE);
    let id = running.word("run_");
    // The voice and the still are bought at once.
    for accounts in [&[&*fakes.fal, &*fakes.runware][..], &[&*fakes.replicate], &[&*fakes.gmi]] {
        wait_for("a job", || accounts.iter().all(|account| !account.jobs().is_empty()).then_some(()));
        drop(running);
        running = project.spawn(&["resume", &id, "--json"]);
    }
    let result = running.finish().exits(0).json();

    assert_eq!(fakes.accounts().map(Account::submits), [1; 4]);
    let (silent, speech) = (&fakes.replicate.jobs()[0], &fakes.fal.jobs()[0]);
    assert_eq!((&silent.payload["generate_audio"], silent.files.len()), (&json!(false), 2));
    assert!(fakes.gmi.jobs()[0].starts_from_end_of(silent) && speech.payload["voice"] == "George");
    Film::open(text(&result["zapUrl"])).assert_lasts(8.0);
    assert_settled(&result, &fakes);
}

#[test]
fn a_fallback_may_be_at_another_provider_and_throttling_is_waited_out() {
    let fakes = Fakes::start();
    fakes.runware.inject([Fault::RateLimited(0), Fault::FailJob]);
    fakes.replicate.inject([Fault::RateLimited(1)]);
    let step = "kind: image.gen, provider: runware, prompt: A door., retry: {max: 1, fallback_provider: replicate}";

    let result = project(&fakes, 0.03, &format!("steps: [{{id: a, {step}}}]")).zap(LIVE).exits(0).json();

    assert_eq!(
        [&fakes.runware.jobs()[0].model, &fakes.replicate.jobs()[0].model],
        ["runware:100@1", "black-forest-labs/flux-dev"]
    );
    assert_settled(&result, &fakes);
}

#[test]
fn an_output_under_another_name_is_stored_from_one_job() {
    let fakes = Fakes::start();
    let music = "steps: [{id: a, kind: audio.music, model: minimax-music-3.0, prompt: A waltz.}]";
    let project = project(&fakes, 1.0, music).with([("ZAP_CATALOG", "rates.yaml")]);
    project.write("rates.yaml", "models: {minimax-music-3.0: {provider: gmi, rate_usd: 0.15, per: request}}");

    let result = project.zap(LIVE).exits(0).json();

    assert_eq!((fakes.gmi.jobs().len(), fakes.gmi.jobs()[0].downloads), (1, 1));
    assert_settled(&result, &fakes);
}

#[test]
fn a_billed_job_with_no_file_waits_and_resume_looks_again_without_buying() {
    let sketch = "kind: image.gen, model: 'runware:100@1', prompt: A door.";
    let print = "kind: image.gen, model: black-forest-labs/flux-dev, prompt: A door.";
    for (position, step) in [IMAGE, CLIP, sketch, print].into_iter().enumerate() {
        let fakes = Fakes::start();
        let account = fakes.accounts()[position];
        account.hide_outputs(true);
        let project = project(&fakes, 1.0, &format!("steps: [{{id: a, {step}, retry: {{max: 1}}}}]"));

        let waiting = project.zap(LIVE).exits(3).says("is billed, but its result holds no").json();
        assert_settled(&waiting, &fakes);
        project.zap(&["resume", text(&waiting["runId"])]).exits(3);
        account.hide_outputs(false);
        let result = project.zap(&["resume", text(&waiting["runId"]), "--json"]).exits(0).json();

        assert_eq!(account.submits(), 1, "{step}");
        assert_settled(&result, &fakes);
    }
}

#[test]
fn an_output_that_is_shorter_than_was_paid_for_gets_a_warning_on_its_step() {
    let fakes = Fakes::start();
    fakes.fal.inject([Fault::HalfLength]);
    let clip =
        "kind: video.gen, model: fal-ai/kling-video/v2.5-turbo/pro/text-to-video, duration_s: 10, prompt: A kite.";
    let project = project(&fakes, 1.0, &format!("steps: [{{id: a, {clip}}}]"));

    let short = project.zap(LIVE).exits(0).says("it lasts 5 s, not 10 s").json();

    assert!(super::step(&short, "a").to_string().contains("not what was paid for"), "{short:#}");
    assert!(!project.zap(LIVE).exits(0).stderr.contains("not what was paid for"));
}

#[test]
fn a_sound_that_is_longer_than_its_lip_sync_was_quoted_for_is_not_sent() {
    let fakes = Fakes::start();
    let voice = format!("{{id: b, kind: audio.tts, prompt: {}}}", "la ".repeat(30));
    let talk = "{id: c, kind: video.gen, model: fal-ai/sync-lipsync/v3/image-to-video, duration_s: 5, inputs: [a, b]}";

    let failed = project(&fakes, 5.0, &format!("steps: [{{id: a, {IMAGE}}}, {voice}, {talk}]")).zap(LIVE).exits(1);

    failed.says("but only 5 s is quoted").says("Set duration_s to 7");
    assert_eq!(fakes.fal.jobs().len(), 2);
}

#[test]
fn keys_are_tried_with_a_free_call() {
    let fakes = Fakes::start();
    let project = Project::new().with(fakes.settings());
    for (variable, key) in fakes.keys() {
        let refused = project.zap_with_stdin(&["keys", "add", variable], "a-mistyped-key").exits(1).says("--no-check");
        assert!(
            !refused.stderr.contains("a-mistyped-key") && !project.zap(&["keys", "list"]).stdout.contains("-key\n")
        );
        project.zap_with_stdin(&["keys", "add", variable], key).exits(0).says("accepts it");
    }
    project.zap_with_stdin(&["keys", "add", "replicate", "--no-check"], "a-mistyped-key").exits(0);

    let failing = |flags: &[&str]| {
        let report = project.zap(&[&["doctor", "--json"], flags].concat()).exits(0).json();
        let is_ok = |name| super::items(&report["checks"]).iter().any(|it| it["name"] == name && it["ok"] == true);
        ["fal", "gmi", "runware", "replicate", "judge"].into_iter().filter(|name| !is_ok(*name)).collect::<Vec<_>>()
    };
    assert_eq!([failing(&[]), failing(&["--online"])], [vec![], vec!["replicate"]]);
    assert_eq!(fakes.accounts().map(Account::submits), [0; 4]);
    // Here no provider answers, which is no reason to refuse a key.
    Project::new().zap_with_stdin(&["keys", "add", "fal"], "any-key").exits(0).says("could not be tried");
}

#[test]
fn captions_are_timed_by_a_speech_model_that_gives_times_or_by_a_transcript() {
    for (from, cue) in [("voice", "00:00:00,560 --> "), ("heard", "Go on")] {
        let fakes = Fakes::start();
        let steps = format!(
            "steps:
  - {{id: clip, {CLIP}}}
  - {{id: voice, kind: audio.tts, model: fal-ai/elevenlabs/tts/eleven-v3, prompt: '[sighs] Not yet.'}}
  - {{id: heard, kind: audio.transcribe, inputs: [voice]}}
  - {{id: film, kind: stitch, inputs: [clip, voice], captions: {{from: {from}}}}}"
        );
        let project = project(&fakes, 1.0, &steps);

        let result = project.zap(LIVE).exits(0).json();

        let subtitles = std::fs::read_to_string(text(&result["zapUrl"]).replace(".mp4", ".srt")).unwrap();
        assert!(subtitles.contains(cue) && !subtitles.contains("sighs"), "{subtitles}");
        assert_settled(&result, &fakes);
    }
}
