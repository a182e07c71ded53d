//! The three engines, with the real HyperFrames CLI and with stand-ins that misbehave.

use zap_core::{
    MediaClass,
    plan::{Quality, StitchEngine, StitchPlan},
};
use zap_runtime::ports::StitchInput;
use zap_tests::{media::level, repository};

use super::{
    clips::{BLUE, CLIP, Clip, FULL, GREEN, RED, counting, numbers, runs, still},
    rig::{PLAN, Rig, soon},
};

/// Records what it is given, and renders 2 s of green. Tests put their own cases before it.
const WORKS: &str = r#"
echo "$1" >>"$RIG/commands"; env >"$RIG/environment"; cp -r "$2" "$RIG"
[ "$1" != render ] || "$FFMPEG" -v error -f lavfi -i color=0x1ec81e:96x54:24:2 "$5""#;
const HANGS: &str = r#"sleep 600 & echo $! >"$RIG/next"; mv "$RIG/next" "$RIG/pid"; wait"#;

fn plan(engine: StitchEngine) -> StitchPlan {
    StitchPlan { engine, ..PLAN }
}

fn cli(before: &str) -> Rig {
    Rig::new().with_script("ZAP_HYPERFRAMES", &format!("{before}\n{WORKS}"))
}

async fn two(rig: &Rig) -> Vec<StitchInput> {
    rig.clips(&[CLIP.of(RED, 400), CLIP.of(BLUE, 400)]).await
}

#[tokio::test]
async fn the_real_cli_renders_clips_and_stills_frame_for_frame() {
    repository::install(&["hyperframes"]);
    let tools = repository::path(".tools/hyperframes");
    // Even with its telemetry off the browser looks names up, so it gets no network where the system allows that.
    let script = format!(
        r#"set -- '{}/hyperframes' "$@"; echo "$2" >>"$RIG/commands"; PATH=$PATH:/usr/sbin:/sbin
        unshare -rn ip link set lo up 2>/dev/null || exec "$@"
        exec unshare -rn sh -c 'ip link set lo up && exec "$@"' sh "$@""#,
        tools.display()
    );
    let rig = Rig::new().with_script("ZAP_HYPERFRAMES", &script);
    let silent = Clip { size: "54x96", fps: "12", seconds: 0.25, sound: None, ..CLIP }.of(BLUE, 0);
    let mut inputs = rig.clips(&[silent, counting(12, 8, "-f lavfi -i sine=400:d=0.7", "mp4")]).await;
    inputs[1].chained = true;
    inputs.push(rig.input(&still(20, 20, GREEN), MediaClass::Image).await);

    let made = rig.stitch(&StitchPlan { quality: Quality::High, ..plan(StitchEngine::Hyperframes) }, &inputs).await;

    assert_eq!((made.engine, made.note), (StitchEngine::Hyperframes, None));
    assert_eq!(rig.text("commands"), "lint\nvalidate\ninspect\nrender\n");
    let (film, runs) = (&made.film, runs(&made.film));
    assert_eq!((film.width, film.height, runs[0], runs[runs.len() - 1]), (54, 96, (BLUE, 3), (GREEN, 6)));
    assert_eq!(numbers(film)[3..10], [1, 2, 3, 4, 5, 6, 7]);
    film.assert_lasts(16.0 / 12.0);
    let sound = film.sound();
    assert_eq!([0.1, 0.3, 0.9].map(|at| level(&sound, 400.0, at, at + 0.1) > FULL / 2.0), [false, true, false]);
}

#[tokio::test]
async fn when_it_is_absent_every_engine_uses_ffmpeg() {
    let rig = Rig::new();
    let inputs = two(&rig).await;
    for engine in StitchEngine::ALL.iter().copied() {
        let made = rig.stitch(&plan(engine), &inputs).await;
        assert_eq!((made.engine, runs(&made.film)), (StitchEngine::Local, vec![(RED, 24), (BLUE, 24)]));
        let says_so = made.note.map(|note| note.message.contains("not installed"));
        assert_eq!(says_so, (engine == StitchEngine::Hyperframes).then_some(true));
    }
}

#[tokio::test]
async fn when_it_works_only_local_leaves_it_alone() {
    let rig = cli("");
    let inputs = two(&rig).await;

    assert_eq!(rig.stitch(&PLAN, &inputs).await.engine, StitchEngine::Local);
    assert_eq!(rig.text("commands"), "");
    let made = rig.stitch(&plan(StitchEngine::Auto), &inputs).await;
    assert_eq!((made.engine, made.note, runs(&made.film)), (StitchEngine::Hyperframes, None, vec![(GREEN, 48)]));
    assert!(rig.text("project/DESIGN.md").starts_with("# Zap's visual identity"));
}

#[tokio::test]
async fn when_it_fails_auto_uses_ffmpeg_and_hyperframes_keeps_the_first_clip() {
    let findings =
        r#"{"ok":false,"findings":[{"severity":"warning","message":"Mild"},{"severity":"error","message":"No id"}]}"#;
    let failures = [
        (format!("[ $1 != lint ] || {{ echo '{findings}'; exit 1; }}"), "lint failed: No id."),
        ("[ $1 != validate ] || { echo 'No browser' >&2; exit 1; }".to_owned(), "validate failed: No browser."),
        (r#"[ $1 != inspect ] || { echo '{"ok":false}'; exit 0; }"#.to_owned(), "inspect failed"),
        (
            r#"[ $1 != render ] || { echo '{"error":{"message":"Crashed"}}'; exit 1; }"#.to_owned(),
            "render failed: Crashed.",
        ),
        ("exit 0".to_owned(), "left no video"),
        (r#"[ $1 != render ] || exec "$FFMPEG" -f lavfi -i color=s=96x54:r=24:d=1 "$5""#.to_owned(), "24 frames"),
    ];
    let cases = failures.iter().map(|(script, cause)| async move {
        let rig = cli(script);
        let inputs = two(&rig).await;

        let auto = rig.stitch(&plan(StitchEngine::Auto), &inputs).await;
        let insisted = rig.stitch(&plan(StitchEngine::Hyperframes), &inputs).await;

        assert_eq!((auto.engine, runs(&auto.film)), (StitchEngine::Local, vec![(RED, 24), (BLUE, 24)]));
        assert_eq!(insisted.file, inputs[0].file);
        for note in [auto.note.unwrap(), insisted.note.unwrap()] {
            assert!(note.message.contains(cause), "{note}");
        }
    });
    futures_util::future::join_all(cases).await;
}

#[tokio::test]
async fn a_failure_in_a_later_piece_starts_again_with_ffmpeg() {
    let rig = cli(r#"! grep -qs render "$RIG/commands" || exit 1"#).with("ZAP_STITCH_PIECE_S", "13");
    let inputs = rig.clips(&[RED, BLUE].map(|colour| Clip { seconds: 2.0, ..CLIP }.of(colour, 400))).await;

    let made = rig.stitch(&plan(StitchEngine::Auto), &inputs).await;

    assert_eq!((made.calls, runs(&made.film)), (3, vec![(RED, 48), (BLUE, 48)]));
}

#[tokio::test]
async fn check_stands_in_for_commands_that_a_release_has_dropped() {
    let rig =
        cli(r#"case $1 in validate | inspect) echo '{"ok":false,"error":{"code":"unknown_command"}}'; exit 2;; esac"#);
    let made = rig.stitch(&plan(StitchEngine::Hyperframes), &two(&rig).await).await;
    assert_eq!((made.note, rig.text("commands").as_str()), (None, "lint\ncheck\nrender\n"));
}

#[tokio::test]
async fn the_project_is_self_contained_and_the_cli_sees_no_keys() {
    let mut rig = cli("").with("FAL_KEY", "planted").with("HOME", "/home/someone");
    let inputs = two(&rig).await;
    rig.to.stem = "<script>alert(1)".to_owned();
    let design = Some("# Ours <b>".to_owned());

    // No file can have that name, but the page is written first.
    rig.advance(&StitchPlan { design, ..plan(StitchEngine::Hyperframes) }, &inputs, None).await.unwrap_err();

    let (page, environment) = (rig.text("project/index.html"), rig.text("environment"));
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !page.contains("//"), "{page}");
    assert_eq!(rig.text("project/DESIGN.md"), "# Ours <b>");
    assert!(environment.contains("HYPERFRAMES_NO_TELEMETRY=1") && environment.contains("DO_NOT_TRACK=1"));
    assert!(["planted", "CARGO", "HOME=/home"].iter().all(|secret| !environment.contains(secret)), "{environment}");
    assert!(rig.leftovers().is_empty());
}

#[tokio::test]
async fn a_hang_is_a_failure_and_ends_all_that_it_started() {
    let rig = cli(HANGS);
    let inputs = two(&rig).await;
    let rig = rig.with("ZAP_MEDIA_TIMEOUT_S", "8");

    let hung = rig.stitch(&plan(StitchEngine::Hyperframes), &inputs).await;

    assert!(hung.note.unwrap().message.contains("did not finish"));
    rig.assert_ends("pid").await;
}

#[tokio::test]
async fn dropping_the_call_ends_all_that_it_started() {
    // Like the real CLI, it writes to its folder as it stops.
    let rig = cli(&format!(r#"trap 'sleep 0.1; mkdir -p "$HOME/late"' TERM; {HANGS}; exit"#));
    let (plan, inputs) = (plan(StitchEngine::Auto), two(&rig).await);
    tokio::select! {
        ended = rig.advance(&plan, &inputs, None) => panic!("{ended:?}"),
        () = soon("the script to start", || rig.path("pid").exists()) => {}
    }
    rig.assert_ends("pid").await;
    tokio::time::sleep(std::time::Duration::from_millis(300)).await;
    soon("the folder to go", || rig.leftovers().is_empty()).await;
}
