//! Live runs against the fakes.

use serde_json::json;
use zap_tests::{
    Server,
    fakes::{FakeFal, Fakes, Fault, Webhooks},
    load,
    repository::files_under,
    wait::wait_for,
};

use super::project;

#[tokio::test]
async fn a_webhook_ends_the_wait_and_only_the_vault_holds_the_key() {
    let fakes = Fakes::start();
    // The first poll would come in a quarter of an hour.
    let server = Server::with_webhooks(project().with(fakes.settings()).with([("ZAP_POLL_INITIAL_MS", "900000")]));
    let ada = server.creator("ada");
    load::prepare(&ada, &fakes).await;

    let snapshots = load::settle(&ada, &load::start(&ada, 1).await).await;

    assert_eq!(load::audit(&snapshots, &fakes).done, 1);
    assert!(!server.log().contains(FakeFal::KEY) && !snapshots[0].to_string().contains(FakeFal::KEY));
    let mut files = files_under(&server.project.path(".zap"));
    files.retain(|file| String::from_utf8_lossy(&std::fs::read(file).unwrap_or_default()).contains(FakeFal::KEY));
    assert_eq!(files, [server.project.path(".zap/vault.json")]);
}

#[tokio::test]
async fn a_creator_cannot_spend_the_keys_in_the_servers_environment() {
    let fakes = Fakes::start();
    let server = Server::start(project().with(fakes.env()));

    let refusal = server.creator("ada").post("/api/zaps/run", json!({ "slug": "still", "live": true })).await.is(400);

    assert_eq!(refusal.json()["error"]["code"], "MISSING_KEY");
    assert_eq!(fakes.fal.submits(), 0);
}

#[tokio::test]
async fn runs_go_on_after_a_kill_and_buy_nothing_twice() {
    const RUNS: usize = 12;
    let fakes = Fakes::start();
    fakes.fal.set_webhooks(Webhooks::Dropped);
    fakes.fal.hold();
    // These jobs exist, but the server dies before it hears of them.
    fakes.fal.inject([Fault::HangAfterAccepting; 3]);
    let mut server = Server::with_webhooks(project().with(fakes.settings()).with([("ZAP_SUBMIT_LEASE_S", "2")]));
    load::prepare(&server.creator("ada"), &fakes).await;
    let runs = load::start(&server.creator("ada"), RUNS).await;
    wait_for("every first job", || (fakes.fal.jobs().len() == RUNS).then_some(()));

    server.stop("KILL");
    fakes.fal.release();
    server.restart();

    let tally = load::audit(&load::settle(&server.creator("ada"), &runs).await, &fakes);
    assert_eq!((tally.done, tally.jobs), (RUNS, RUNS * load::JOBS_PER_RUN));
}
