//! Starting, stopping and starting again.

use std::{io::Write, net::TcpStream};

use serde_json::json;
use zap_tests::{Client, Server, wait::wait_for};

use super::{finished, project};

#[tokio::test]
async fn with_no_settings_it_runs_mocks_and_says_how_to_go_live() {
    let project = project();
    let mut process = project.spawn(&["serve", "--port", "0"]);
    let url = process.word("http://127.0.0.1:");

    finished(&Client::new(&url, None), "still").await;
    Client::new(&url, Some("any")).get("/api/secrets").await.is(401);

    process.signal("INT");
    assert_eq!(process.finish().exits(0).says("zap token").stdout, url + "\n");
}

#[test]
fn what_keeps_it_from_starting_is_named() {
    let server = Server::start(project());
    let port = server.url.rsplit(':').next().unwrap();
    project().zap(&["serve", "--port", port]).exits(1).says(&format!("Error: Port {port} is in use.")).says("--port");

    let refused = project().with([("ZAP_POLL_INITIAL_MS", "soon")]).zap(&["serve", "--port", "0"]);
    assert_eq!(refused.exits(1).says("ZAP_POLL_INITIAL_MS").stdout, "");
}

#[tokio::test]
async fn it_stops_despite_an_open_request_and_its_links_outlive_it() {
    let mut server = Server::start(project());
    let mut stalled = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    stalled.write_all(b"POST /api/zaps/run HTTP/1.1\r\nhost: localhost\r\ncontent-length: 9\r\n\r\n{").unwrap();
    let snapshot = finished(&server.anonymous(), "still").await;

    server.stop("TERM").exits(0).says("Stopping.");
    server.restart();

    server.anonymous().get(snapshot["assets"][0]["url"].as_str().unwrap()).await.is(200);
}

#[tokio::test]
async fn the_sweep_finishes_a_run_whose_messages_are_lost() {
    let mut server = Server::start(project().with([("ZAP_SWEEP_GRACE_S", "1")]));
    let database = rusqlite::Connection::open(server.project.path(".zap/zap.db")).unwrap();
    database.execute_batch("CREATE TRIGGER lose BEFORE INSERT ON messages BEGIN SELECT raise(IGNORE); END").unwrap();
    let run = server.anonymous().start(json!({ "slug": "still" })).await;
    server.stop("KILL");
    database.execute_batch("DROP TRIGGER lose").unwrap();

    server.restart();

    server.anonymous().done(&run).await;
    let logged = "SELECT count(*) FROM items WHERE part = 'cronLogs' AND instr(body, ?)";
    wait_for("the sweep's log", || (database.query_row(logged, [&run], |row| row.get(0)) != Ok(0)).then_some(()));
}
