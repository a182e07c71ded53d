//! Downloads and uploads under signed links.

use http::Method;
use serde_json::json;
use zap_cli::local::{Links, Local};
use zap_tests::{Answer, Server, conformance, repository::files_under};

use super::{finished, project};

#[tokio::test]
async fn the_servers_links_conform() {
    let server = Server::start(project());
    let local = Local::open(&server.project.path("")).unwrap();
    let links = Links::new(&server.url, &local.server_secret().unwrap());

    conformance::blob_urls(&*local.hosted_backend(links).blobs).await;
}

#[tokio::test]
async fn a_runs_file_can_be_read_in_ranges_and_never_written() {
    let server = Server::start(project());
    let client = server.anonymous();
    let asset = &finished(&client, "still").await["assets"][0];
    let (url, bytes) = (asset["url"].as_str().unwrap(), asset["bytes"].as_u64().unwrap());
    let range = |range: &str| Answer::to(client.request(Method::GET, url).header("range", range));

    let whole = client.get(url).await.is(200);
    assert_eq!(whole.body.len() as u64, bytes);
    assert_eq!([&whole.headers["content-type"], &whole.headers["x-content-type-options"]], ["image/png", "nosniff"]);
    assert_eq!(range("bytes=1-3").await.is(206).body, b"PNG");
    assert!(whole.body.ends_with(&range("bytes=-8").await.is(206).body));
    range(&format!("bytes={bytes}-")).await.is(416);
    assert_eq!(
        Answer::to(client.request(Method::HEAD, url)).await.is(200).headers["content-length"],
        bytes.to_string()
    );

    for url in [url.to_owned(), format!("{url}&bytes=1")] {
        Answer::to(client.request(Method::PUT, &url).body("x")).await.is(403);
    }
    let query = url.split_once('?').unwrap().1;
    for other in ["vault.json", "zap.db", "runs%2F..%2Fvault.json", "%FF"] {
        assert_eq!(client.get(&format!("/files/{other}?{query}")).await.is(403).json()["error"]["code"], "FORBIDDEN");
    }

    std::fs::remove_dir_all(server.project.path(".zap/anonymous")).unwrap();
    assert_eq!(client.get(url).await.is(404).json()["error"]["message"], "This file is no longer stored.");
}

#[tokio::test]
async fn an_upload_is_kept_only_at_its_exact_size() {
    let server = Server::start(project());
    let client = server.creator("ada");
    // More than any of the API's own routes takes.
    let content = vec![7; 8 << 20];
    let ask = |bytes: usize| client.post("/api/uploads", json!({ "bytes": bytes, "contentType": "image/png" }));
    let put = async |bytes, body: &[u8]| {
        let url = ask(bytes).await.is(200).json()["uploadUrl"].as_str().unwrap().to_owned();
        client.get(&url).await.is(403);
        Answer::to(client.request(Method::PUT, &url).body(body.to_vec())).await
    };

    assert!(put(10, &content[..9]).await.is(400).text().contains("exactly 10 bytes, and fewer came"));
    assert!(put(10, &content[..11]).await.is(400).text().contains("exactly 10 bytes, and more came"));
    put(content.len(), &content).await.is(200);

    let kept = [".zap/uploads", ".zap/.drafts"].map(|folder| files_under(&server.project.path(folder))).concat();
    assert_eq!(kept.len(), 1, "{kept:?}");
    assert!(std::fs::read(&kept[0]).unwrap() == content);
}
