//! The fetcher, against servers of the tests' own.

use std::{convert::Infallible, fs, sync::Arc};

use axum::{body::Body, response::IntoResponse};
use futures_util::stream;
use serde_json::json;
use zap_core::{ErrorCode, Result};
use zap_providers::Providers;
use zap_runtime::Settings;
use zap_tests::memory::MemoryBlobs;

use super::rig::{Canned, redirect};

const OPEN: &[(&str, &str)] = &[("ZAP_ALLOW_PRIVATE_URLS", "1"), ("ZAP_MAX_DOWNLOAD_MB", "1")];

async fn fetch(settings: &[(&str, &str)], url: &str) -> Result<Vec<u8>> {
    let settings: Settings = settings.iter().copied().collect();
    let fetcher = Providers::new(Arc::new(MemoryBlobs::default()), &settings).unwrap().fetcher();
    let folder = tempfile::tempdir().unwrap();
    let to = folder.path().join("file");
    let fetched = fetcher.fetch(url, &to).await;
    assert_eq!(to.exists(), fetched.is_ok(), "part of a file was left behind");
    fetched.map(|()| fs::read(to).unwrap())
}

#[tokio::test]
async fn this_machine_is_out_of_reach_by_address_and_by_name() {
    let server = Canned::always(200, json!("a file"));
    let port = server.url().rsplit(':').next().unwrap();
    for origin in ["http://127.0.0.1", "https://127.0.0.1", "https://[::ffff:127.0.0.1]", "https://localhost"] {
        let error = fetch(&[], &format!("{origin}:{port}/a.png")).await.unwrap_err();
        assert!(error.message.contains("private address") && !error.retryable, "{origin}: {error:?}");
        assert!(error.remediation.contains("ZAP_ALLOW_PRIVATE_URLS"));
    }
    assert!(fetch(&[], &format!("http://localhost:{port}/a.png")).await.unwrap_err().message.contains("not https"));
    assert!(server.heard().is_empty());
    assert_eq!(fetch(OPEN, server.url()).await.unwrap(), b"\"a file\"");
}

#[tokio::test]
async fn redirects_are_followed_a_few_times_to_the_web_only_and_with_no_referer() {
    let server = Canned::start(|path| match path {
        "/moved" => redirect(302, "file"),
        "/circle" => redirect(307, "/circle"),
        "/away" => redirect(302, "file:///a.png"),
        _ => "content".into_response(),
    });
    assert_eq!(fetch(OPEN, &format!("{}/moved?signature=1", server.url())).await.unwrap(), b"content");
    assert!(!server.heard()[1].headers.contains_key("referer"));
    for (path, reason) in [("circle", "more than 5 times"), ("away", "web address")] {
        let error = fetch(OPEN, &format!("{}/{path}", server.url())).await.unwrap_err();
        assert!(error.message.contains(reason) && !error.retryable, "{error:?}");
    }
}

#[tokio::test]
async fn a_file_over_the_limit_is_refused_whether_or_not_it_says_its_size() {
    let server = Canned::start(|path| match path {
        "/exact" => vec![0_u8; 1 << 20].into_response(),
        "/declared" => vec![0_u8; (1 << 20) + 1].into_response(),
        _ => Body::from_stream(stream::repeat(Ok::<_, Infallible>(vec![0_u8; 1 << 16]))).into_response(),
    });
    assert_eq!(fetch(OPEN, &format!("{}/exact", server.url())).await.unwrap().len(), 1 << 20);
    for path in ["declared", "endless"] {
        let error = fetch(OPEN, &format!("{}/{path}", server.url())).await.unwrap_err();
        assert_eq!((error.code, error.retryable), (ErrorCode::TooLarge, false), "{path}");
    }
}

#[tokio::test]
async fn a_passing_fault_is_retryable_and_no_error_shows_the_link() {
    for (status, retryable) in [(503, true), (429, true), (404, false), (403, false)] {
        let server = Canned::always(status, json!({}));
        let error = fetch(OPEN, &format!("{}/hidden?signature=hidden", server.url())).await.unwrap_err();
        assert_eq!((error.code, error.retryable), (ErrorCode::DownloadFailed, retryable), "{status}");
        assert!(error.message.contains(&status.to_string()) && !error.message.contains("hidden"), "{error:?}");
    }
}
