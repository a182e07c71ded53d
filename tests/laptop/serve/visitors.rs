//! Who gets an answer, and what is on offer.

use http::Method;
use serde_json::json;
use zap_tests::{Answer, Server};

use super::{finished, project, recipe};

#[tokio::test]
async fn it_serves_the_pages_and_the_folders_recipes_as_they_are_now() {
    let server = Server::start(project());
    let client = server.anonymous();
    assert!(client.get("/").await.is(200).headers["content-type"].to_str().unwrap().starts_with("text/html"));
    client.get("/api/zaps/later").await.is(404);

    server.project.write("agent/skills/zap-later/Zap.md", recipe("later"));

    assert!(client.get("/api/zaps").await.is(200).text().contains("later"));
    let run = finished(&client, "later").await["run"]["runId"].as_str().unwrap().to_owned();
    assert!(server.project.zap(&["status", &run]).exits(0).stdout.contains("done"), "commands share its .zap/");
}

#[tokio::test]
async fn only_its_own_names_are_answered_and_links_use_the_one_that_was_asked() {
    let server = Server::start(project().with([("ZAP_PUBLIC_BASE_URL", "https://tunnel.test")]));
    let client = server.anonymous();
    let snapshot = finished(&client, "still").await;
    let run = format!("/api/runs/{}", snapshot["run"]["runId"].as_str().unwrap());
    let get = |target, host| Answer::to(client.request(Method::GET, target).header("host", host));

    for target in ["/", "/healthz", &run, snapshot["assets"][0]["url"].as_str().unwrap()] {
        assert!(get(target, "rebound.test:3000").await.is(403).text().contains("ZAP_PUBLIC_BASE_URL"));
    }
    for (host, base) in
        [("localhost:8080", "http://localhost:8080/files/"), ("tunnel.test", "https://tunnel.test/files/")]
    {
        let url = get(&run, host).await.is(200).json()["assets"][0]["url"].clone();
        assert!(url.as_str().unwrap().starts_with(base), "{url}");
    }
}

#[tokio::test]
async fn another_sites_page_starts_a_run_only_if_it_is_invited() {
    let server = Server::start(project().with([("ZAP_CORS_ORIGINS", "https://invited.test")]));
    let from = |site, origin| {
        let request = server.anonymous().request(Method::POST, "/api/zaps/run").json(&json!({ "slug": "still" }));
        Answer::to(request.header("sec-fetch-site", site).header("origin", origin))
    };

    from("cross-site", "https://other.test").await.is(403);
    from("same-site", "http://127.0.0.1:1").await.is(403);
    from("cross-site", "https://invited.test").await.is(200);
    from("same-origin", &server.url).await.is(200);
}
