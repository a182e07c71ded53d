//! A closed terminal, a lost connection, and a `.zap/` that has lost records.

use std::{fs, process::Command};

use zap_tests::{
    Server,
    cli::Project,
    fakes::{Fakes, Fault, Ruling},
    process::Running,
    wait::wait_for,
};

use super::{assert_settled, pictures, step};

/// A live run of two pictures, the first stored and the second held at the provider, with its id and that job's.
fn at_second_job(fakes: &Fakes, project: &Project) -> (Running, String, String) {
    let mut running = project.spawn(&["run", "--live", "--json"]);
    let id = running.word("run_");
    let job = wait_for("the second job", || fakes.gmi.jobs().pop()).id;
    let saved = || fs::read_to_string(project.path(&format!(".zap/runs/{id}/result.json"))).unwrap_or_default();
    wait_for("the job to be saved", || saved().contains(&job).then_some(()));
    (running, id, job)
}

fn picture_then_clip(fakes: &Fakes) -> Project {
    fakes.gmi.hold();
    let project = Project::new().with(fakes.env());
    let clip = "  - {id: clip, kind: video.gen, provider: gmi, model: seedance-2-0-260128, duration_s: 4, prompt: Waves., inputs: [a]}\n";
    project.write("Zap.md", pictures(&["a"]).replace("output: Still.png\n", clip));
    project
}

fn cut(project: &Project, file: &str, to_length: impl Fn(u64) -> u64) {
    let file = fs::File::options().write(true).open(project.path(file)).unwrap();
    file.set_len(to_length(file.metadata().unwrap().len())).unwrap();
}

#[test]
fn closing_the_terminal_still_records_a_job_that_was_being_submitted() {
    let fakes = Fakes::start();
    let project = Project::new().with(fakes.env());
    project.write("Zap.md", pictures(&["a"]));
    fakes.fal.hold();
    fakes.fal.inject([Fault::SlowAfterAccepting]);
    let mut running = project.spawn(&["run", "--live"]);
    let id = running.word("run_");
    let job = wait_for("fal to accept", || fakes.fal.jobs().pop());

    running.signal("HUP");
    running.signal("HUP");
    running.signal("TERM");

    running.finish().exits(130);
    assert_eq!(step(&project.zap(&["status", &id, "--json"]).json(), "a")["providerRequestId"], job.id);
}

#[test]
fn a_stop_still_records_a_verdict_that_was_being_paid_for() {
    let fakes = Fakes::start();
    let project = Project::new().with(fakes.env());
    project.write("Zap.md", pictures(&["a"]).replace("Picture a.", "Picture a., judge: {enabled: true}"));
    fakes.judge.always(Ruling::SlowScore(0.9));
    let mut running = project.spawn(&["run", "--live"]);
    let id = running.word("run_");
    wait_for("the judge's call", || fakes.judge.calls().pop());

    running.signal("INT");

    running.finish();
    assert_eq!(step(&project.zap(&["status", &id, "--json"]).json(), "a")["judged"], true);
}

#[test]
fn under_nohup_a_hangup_changes_nothing() {
    let fakes = Fakes::start();
    let project = Project::new().with(fakes.env());
    project.write("Zap.md", pictures(&["a"]));
    fakes.fal.hold();
    let zap = project.command(&["run", "--live", "--json"]);
    let mut nohup = Command::new("nohup");
    nohup.arg(zap.get_program()).args(zap.get_args()).current_dir(project.path("")).stdin(std::process::Stdio::null());
    nohup.env_clear().envs(zap.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let running = Running::start(nohup);
    let polls = wait_for("a poll", || fakes.fal.jobs().pop().filter(|job| job.polls > 0)).polls;

    running.signal("HUP");
    wait_for("more polls", || (fakes.fal.jobs()[0].polls > polls + 1).then_some(()));
    fakes.fal.release();

    assert_settled(&running.finish().exits(0).json(), &fakes);
}

#[test]
fn a_fault_that_repeats_is_told_once_and_as_a_sentence() {
    let fakes = Fakes::start();
    let project = Project::new().with(fakes.env());
    project.write("Zap.md", pictures(&["a"]));
    fakes.fal.inject([Fault::PollError; 4]);

    let stderr = project.zap(&["run", "--live"]).exits(0).stderr;

    let told: Vec<&str> = stderr.lines().filter(|line| line.contains("502")).collect();
    assert!(matches!(told[..], [line] if line.starts_with(char::is_uppercase) && !line.contains('=')), "{stderr}");
}

#[test]
fn after_the_log_is_cut_nothing_is_bought_until_the_person_accepts_it() {
    let fakes = Fakes::start();
    let project = picture_then_clip(&fakes);
    let (running, id, job) = at_second_job(&fakes, &project);
    drop(running);
    cut(&project, ".zap/zap.db-wal", |length| length / 2);
    fakes.gmi.release();

    project.zap(&["status", &id]).exits(0).says("Records are missing").says(&job);
    project.zap(&["download", &id]).exits(0);
    project.zap(&["resume", &id]).exits(1).says(&job).says("--accept-lost-records");
    assert_eq!((fakes.fal.submits(), fakes.gmi.submits()), (1, 1));

    // Without the run's own file, the count of commits still shows the loss.
    let result = format!(".zap/runs/{id}/result.json");
    fs::remove_file(project.path(&result)).unwrap();
    project.zap(&["resume", &id]).exits(1).says("Records are missing");

    project.zap(&["resume", &id, "--accept-lost-records"]).exits(0);
    assert!(!project.zap(&["status", &id]).exits(0).stderr.contains("missing"));
}

#[test]
fn a_run_from_one_whose_records_have_gone_back_buys_nothing_until_the_person_accepts_it() {
    let fakes = Fakes::start();
    let project = Project::new().with(fakes.env());
    project.write("Zap.md", pictures(&["a"]));
    fakes.fal.inject([Fault::RejectJob]);
    project.zap(&["run", "--live"]).exits(1);
    let files = [".zap/zap.db", ".zap/zap.db-wal"].map(|file| project.path(file));
    let backup = files.each_ref().map(|file| fs::read(file).unwrap_or_default());
    project.zap(&["resume", "latest"]).exits(0);
    files.iter().zip(backup).for_each(|(file, content)| fs::write(file, content).unwrap());

    let from = ["run", "--live", "--from", "latest", "--accept-lost-records"];
    project.zap(&from[..4]).exits(1).says(&fakes.fal.jobs().pop().unwrap().id).says("--accept-lost-records");
    assert_eq!(fakes.fal.submits(), 2);

    project.zap(&from).exits(0);
    assert_eq!(fakes.fal.submits(), 3);
}

#[test]
fn an_emptied_or_deleted_database_is_not_taken_for_a_new_project() {
    let fakes = Fakes::start();
    let project = Project::new().with(fakes.env());
    project.write("Zap.md", pictures(&["a"]));
    let id = project.spawn(&["run", "--live", "--json"]).finish().exits(0).json()["runId"].as_str().unwrap().to_owned();
    let job = &fakes.fal.jobs()[0].id;
    let is_noticed = || {
        let listed = project.zap(&["status"]).exits(0).says("Records are missing").says(&id).says(job);
        assert!(!listed.stderr.contains("no runs yet"));
        project.zap(&["resume", &id]).exits(1).says("Records are missing").says(job);
    };

    cut(&project, ".zap/zap.db", |_| 0);
    is_noticed();
    for file in ["zap.db", "zap.db-wal", "zap.db-shm", "zap.commits"] {
        let _ = fs::remove_file(project.path(".zap").join(file));
    }
    is_noticed();
    project.zap(&["delete", &id]).exits(0);
    project.zap(&["status"]).exits(0).says("no runs yet");
}

#[test]
fn deleting_the_folder_during_a_run_stops_it_and_names_its_jobs() {
    let fakes = Fakes::start();
    let project = picture_then_clip(&fakes);
    let (running, _, job) = at_second_job(&fakes, &project);

    fs::rename(project.path(".zap"), project.path("trash")).unwrap();

    let stopped = running.finish().exits(1).says("Records are missing").says(&job).says(&fakes.fal.jobs()[0].id);
    assert!(!stopped.stderr.contains("zap resume"), "{}", stopped.stderr);
}

#[tokio::test]
async fn a_server_does_not_go_on_from_an_older_copy_of_its_records() {
    let fakes = Fakes::start();
    let mut server = Server::start(Project::new().with(fakes.settings()));
    server.project.write("agent/skills/zap-pictures/Zap.md", pictures(&["a"]));
    let ada = server.creator("ada");
    ada.store_keys(&fakes).await;
    fakes.fal.hold();
    let run = ada.start(serde_json::json!({ "slug": "pictures", "live": true })).await;
    let (database, backup) = (server.project.path(".zap/zap.db"), server.project.path("backup.db"));
    rusqlite::Connection::open(&database).unwrap().execute("VACUUM INTO ?", [backup.to_str()]).unwrap();
    fakes.fal.release();
    ada.done(&run).await;
    server.stop("TERM");

    let _ = fs::remove_file(server.project.path(".zap/zap.db-wal"));
    fs::rename(backup, database).unwrap();

    server.project.zap(&["serve", "--port", "0"]).exits(1).says("Records are missing").says("--accept-lost-records");
    server.project.spawn(&["serve", "--port", "0", "--accept-lost-records"]).word("http://");
    server.restart();
}
