//! Runs whose process is stopped, killed or joined by another.

use serde_json::Value;
use zap_tests::{
    cli::Project,
    fakes::{Fakes, Fault},
    media::Film,
    process::Running,
    wait::wait_for,
};

use super::{assert_settled, items, live_entrance, live_project, step, text};

/// A live entrance whose two pictures are done and whose clip is held in the provider's queue, and its id.
fn halfway(fakes: &Fakes, project: &Project) -> (Running, String) {
    fakes.gmi.hold();
    let mut running = project.spawn(&live_entrance(&[]));
    let id = running.word("run_");
    wait_for("the clip's first poll", || fakes.gmi.jobs().first().filter(|job| job.polls > 0).map(drop));
    (running, id)
}

#[track_caller]
fn assert_each_job_was_bought_once(result: &Value, fakes: &Fakes) {
    assert_eq!((fakes.fal.submits(), fakes.gmi.submits()), (2, 1));
    assert_eq!(result["status"], "done");
    assert_settled(result, fakes);
}

#[test]
fn after_kill_9_a_mock_run_resumes_without_redoing_a_step() {
    let project = Project::new().with_recipe("entrance");
    let mut running = project.spawn(&["run", "--extend", "4"]);
    let id = running.word("run_");
    wait_for("the first clip", || running.stderr().contains("walk: done").then_some(()));
    drop(running);
    let before = project.zap(&["status", &id, "--json"]).exits(0).json();

    let after = project.zap(&["resume", &id, "--json"]).exits(0).json();

    for done in items(&before["steps"]).iter().filter(|step| step["status"] == "done") {
        assert_eq!(step(&after, text(&done["stepId"])), done);
    }
    assert!(items(&after["steps"]).iter().all(|step| items(&step["attempts"]).len() <= 1));
    Film::open(text(&after["zapUrl"])).assert_lasts(75.0);
}

#[test]
fn after_kill_9_a_live_run_needs_its_keys_but_not_its_files() {
    let fakes = Fakes::start();
    let project = live_project(&fakes, "entrance");
    let (running, id) = halfway(&fakes, &project);
    drop(running);
    fakes.gmi.release();
    std::fs::remove_dir_all(project.path("agent")).and(std::fs::remove_file(project.path("me.png"))).unwrap();

    project.zap(&["status", &id]).exits(0).says(&format!("If its process has ended: zap resume {id}"));
    let project = project.with([("GMI_API_KEY", "")]);
    project.zap(&["resume", &id]).exits(1).says("needs GMI_API_KEY");
    let result = project.with(fakes.keys()).zap(&["resume", &id, "--json"]).exits(0).json();

    assert_each_job_was_bought_once(&result, &fakes);
    assert!(fakes.fal.jobs().iter().all(|job| job.downloads == 1));
}

#[test]
fn a_kill_just_after_either_provider_accepts_leaves_one_job_which_resume_adopts() {
    let fakes = Fakes::start();
    let project = live_project(&fakes, "entrance");
    fakes.fal.inject([Fault::HangAfterAccepting]);
    fakes.gmi.inject([Fault::HangAfterAccepting]);

    let mut running = project.spawn(&live_entrance(&[]));
    let id = running.word("run_");
    let picture = wait_for("fal to accept", || fakes.fal.jobs().pop());
    drop(running);
    let running = project.spawn(&["resume", &id]);
    let clip = wait_for("GMI to accept", || fakes.gmi.jobs().pop());
    drop(running);
    let result = project.zap(&["resume", &id, "--json"]).exits(0).json();

    assert_eq!(step(&result, "outline")["providerRequestId"], picture.id);
    assert_eq!(step(&result, "walk")["providerRequestId"], clip.id);
    assert_each_job_was_bought_once(&result, &fakes);
}

#[test]
fn a_cut_connection_is_recovered_from_without_a_person() {
    let fakes = Fakes::start();
    fakes.fal.inject([Fault::CutAfterAccepting]);
    fakes.gmi.inject([Fault::CutAfterAccepting]);

    let result = live_project(&fakes, "entrance").zap(&live_entrance(&[])).exits(0).json();

    assert_each_job_was_bought_once(&result, &fakes);
}

#[test]
fn ctrl_c_says_how_to_resume_and_a_watcher_takes_nothing_over() {
    let fakes = Fakes::start();
    let project = live_project(&fakes, "entrance");
    let (running, id) = halfway(&fakes, &project);
    let mut watcher = project.spawn(&["follow", &id, "--json"]);
    watcher.word("run_");

    running.signal("INT");
    let stopped = running.finish().exits(130).says(&format!("Go on with: zap resume {id}\n"));
    assert_eq!(stopped.stdout, "");
    let polls = fakes.gmi.jobs()[0].polls;
    fakes.gmi.release();
    assert_eq!(project.zap(&["status", &id, "--json"]).exits(0).json()["status"], "running");
    assert_eq!(fakes.gmi.jobs()[0].polls, polls);

    let result = project.zap(&["resume", &id, "--json"]).exits(0).json();
    assert_each_job_was_bought_once(&result, &fakes);
    assert_eq!(watcher.finish().exits(0).json(), result);
}

#[test]
fn a_second_process_on_the_same_run_takes_over_when_the_first_dies() {
    let fakes = Fakes::start();
    let project = live_project(&fakes, "entrance");
    let (first, id) = halfway(&fakes, &project);
    let second = project.spawn(&["resume", &id, "--json"]);
    wait_for("the second to stand by", || second.stderr().contains("Another zap process").then_some(()));

    drop(first);
    fakes.gmi.release();

    assert_each_job_was_bought_once(&second.finish().exits(0).json(), &fakes);
}

#[test]
fn cancelling_from_another_terminal_keeps_what_was_paid_for() {
    let fakes = Fakes::start();
    let project = live_project(&fakes, "entrance");
    let (running, id) = halfway(&fakes, &project);

    let mut cancelling = project.spawn(&["cancel", &id, "--json"]);
    cancelling.word("run_");
    fakes.gmi.release();

    let result = cancelling.finish().exits(0).json();
    assert_eq!(running.finish().exits(1).says("Error: The run was cancelled.").json()["status"], "canceled");
    assert!(text(&step(&result, "walk")["assetUrl"]).ends_with(".mp4") && result.get("zapUrl").is_none());
    assert_settled(&result, &fakes);
    assert_each_job_was_bought_once(&project.zap(&["resume", &id, "--json"]).exits(0).json(), &fakes);
}
