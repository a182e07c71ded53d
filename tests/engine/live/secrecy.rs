//! Keys stay secret, even from providers that echo them.

use std::{fs, sync::Arc};

use tracing::{Dispatch, Level, subscriber::NoSubscriber};
use zap_core::run::RunStatus;
use zap_tests::fakes::{FakeFal, FakeGmi, FakeJudge, Fault, Ruling};

use super::site::{CLIP, POSTER, Site, recipe};

#[tokio::test]
async fn a_planted_key_appears_in_no_response_log_row_or_message() {
    // With one subscriber in the process, an event that another test's thread meets first is switched off for all.
    let _second = Dispatch::new(NoSubscriber::new());
    let log = tempfile::NamedTempFile::new().unwrap();
    let logger = tracing_subscriber::fmt().with_max_level(Level::TRACE).with_writer(Arc::new(log.reopen().unwrap()));
    let _logging = tracing::subscriber::set_default(logger.finish());

    let site = Site::new();
    site.fakes.judge.always(Ruling::Say(format!(r#"{{"sharpness": 1, "reason": "Paid by {}"}}"#, FakeJudge::KEY)));
    let mut responses = String::new();
    for step in [POSTER, CLIP] {
        site.account(step).inject([Fault::FailJob, Fault::None, Fault::EchoSecrets, Fault::DownloadError]);
        let recipe =
            recipe(5.0, &[format!("{step}, retry: {{max: 1, backoff_s: 0}}, judge: {{criteria: [sharpness]}}")]);
        for status in [RunStatus::Done, RunStatus::Failed] {
            responses += &serde_json::to_string(&site.rest(&site.start(&recipe).await, status).await).unwrap();
        }
    }

    let rows = format!("{:?}", site.memory.store.items());
    let (log, messages) = (fs::read_to_string(log.path()).unwrap(), site.messages.lock().unwrap().concat());
    for echo in ["serving [key]", "Bad request from [key]", "Paid by [key]"] {
        assert!(responses.contains(echo) && rows.contains(echo), "{echo} was not stored");
    }
    assert!(log.contains("job accepted") && messages.contains("run_"));
    for (place, text) in [("response", responses), ("row", rows), ("log", log), ("message", messages)] {
        for secret in FakeFal::KEY.split(':').chain([FakeGmi::KEY, FakeJudge::KEY, "fake-url-signature"]) {
            assert!(!text.contains(secret), "{secret} is in a {place}");
        }
    }
}
