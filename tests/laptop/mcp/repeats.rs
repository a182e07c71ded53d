//! Agents that call twice, and servers that end in between.

use zap_tests::{agent::Agent, fakes::Fault, wait::wait_for};

use super::*;

const FLAGS: &[&str] = &["--allow-spend", "5"];

#[test]
fn the_same_call_is_one_run_at_once_in_two_processes_and_after_a_kill() {
    let fakes = Fakes::start();
    let project = project(&fakes, "");
    fakes.fal.hold();
    let mut agents = [(); 2].map(|()| Agent::direct(&project, FLAGS));

    let calls = [0, 1, 0, 1].map(|agent| (agent, agents[agent].send("zap_run", live("a kite"))));
    let runs = calls.map(|(agent, id)| agents[agent].result(id)["structuredContent"]["runId"].take());
    assert!(runs[0].is_string() && runs.iter().all(|run| *run == runs[0]), "{runs:?}");
    wait_for("the job's first poll", || fakes.fal.jobs().first().filter(|job| job.polls > 0).map(drop));
    drop(agents);
    fakes.fal.release();

    let mut agent = Agent::direct(&project, FLAGS);
    assert_eq!(agent.call("zap_follow", json!({ "runId": "latest" }))["interrupted"], true);
    let again =
        agent.call("zap_run", with(with(live("a kite"), "budgetCapUsd", 0.5), "zapMdPath", "agent/skills/zap-pair"));
    assert_eq!([&again["runId"], &again["repeated"]], [&runs[0], &json!(true)]);
    assert_eq!((&agent.settle(&again)["status"], fakes.fal.submits()), (&json!("done"), 2));
}

#[test]
fn a_new_key_buys_again_and_an_old_key_does_not_fit_another_film() {
    let fakes = Fakes::start();
    let project = project(&fakes, "");
    let mut agent = Agent::direct(&project, FLAGS);
    let keyed = |thing| with(live(thing), "idempotencyKey", "second take");

    let runs = [live("a kite"), keyed("a kite"), keyed("a kite")].map(|arguments| agent.run(arguments)["runId"].take());
    agent.refused("zap_run", keyed("a boat"), "IDEMPOTENCY_CONFLICT");
    assert!(runs[0] != runs[1] && runs[1] == runs[2] && fakes.fal.submits() == 4);

    // By the second call, `latest` is the run that the first one started.
    let redo = json!({ "mode": "live", "fromRunId": "latest", "redo": ["poster"] });
    assert_eq!(agent.run(redo.clone())["runId"], agent.run(redo)["runId"]);
    assert_eq!(fakes.fal.submits(), 5);
}

#[test]
fn an_agent_cannot_start_from_a_run_that_has_bought_more_than_its_records_show() {
    let fakes = Fakes::start();
    let project = project(&fakes, "");
    let mut agent = Agent::direct(&project, FLAGS);
    let run = agent.run(live("a kite"))["runId"].take();
    let (file, job) = (format!(".zap/runs/{}/result.json", run.as_str().unwrap()), &fakes.fal.jobs()[1].id);
    let saved = || std::fs::read_to_string(project.path(&file)).unwrap_or_default();
    wait_for("the last result", || serde_json::from_str::<Value>(&saved()).ok().filter(|it| it["status"] == "done"));
    project.write(&file, saved().replace(job, "a-forgotten-job"));

    agent.refused("zap_run", json!({ "mode": "live", "fromRunId": "latest", "redo": ["poster"] }), "UNREADABLE_RECORD");

    assert_eq!(fakes.fal.submits(), 2);
}

#[test]
fn a_decision_that_is_repeated_after_it_took_effect_buys_nothing() {
    let fakes = Fakes::start();
    let project = project(&fakes, ", rlhf: true");
    let mut agent = Agent::direct(&project, FLAGS);
    let first = agent.run(live("a kite"));
    let mut twice = |tool: &str, arguments: Value| {
        assert!(agent.call(tool, arguments.clone())["repeated"].is_null());
        agent.settle(&first);
        assert_eq!(agent.call(tool, arguments)["repeated"], true, "{tool}");
        agent.settle(&first)
    };

    let second = twice("zap_retry", about_sketch(&first));
    assert_eq!(fakes.fal.submits(), 2);
    fakes.fal.inject([Fault::RejectJob; 2]);
    let failed = twice("zap_approve", about_sketch(&second));
    assert_eq!((&failed["status"], fakes.fal.submits()), (&json!("failed"), 3));
    let failed = twice("zap_resume", json!({ "runId": first["runId"], "revision": failed["revision"] }));
    assert_eq!((&failed["status"], fakes.fal.submits()), (&json!("failed"), 4));
    let done = twice("zap_pick", about_sketch(&first));

    assert_eq!((&done["status"], fakes.fal.submits()), (&json!("done"), 5));
}

#[test]
fn a_person_finishes_the_run_of_a_client_that_went_away() {
    let fakes = Fakes::start();
    let project = project(&fakes, "");
    fakes.fal.inject([Fault::SlowAfterAccepting]);
    fakes.fal.hold();
    let mut agent = Agent::direct(&project, FLAGS);
    let started = agent.call("zap_run", live("a kite"));
    assert_eq!(started["busy"], true);
    wait_for("the first job", || fakes.fal.jobs().pop());

    agent.close();
    fakes.fal.release();

    let done = project.zap(&["resume", started["runId"].as_str().unwrap(), "--json"]).exits(0).json();
    assert_eq!((&done["costUsd"], fakes.fal.submits()), (&json!(fakes.bill()), 2));
}
