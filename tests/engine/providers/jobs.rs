//! The conformance suite: what every provider's adapter must do.

use std::time::Duration;

use serde_json::json;
use tokio::{
    io::AsyncReadExt,
    net::{TcpListener, TcpSocket},
};
use zap_core::{Error, ErrorCode, ProviderId, Source, Usd};
use zap_runtime::ports::{JobStatus, SubmitError, Submitted};
use zap_tests::fakes::Fault;

use super::rig::{CLIP, Canned, POSTER, Rig, redirect};

#[track_caller]
pub fn refusal(submit: Result<Submitted, SubmitError>) -> Error {
    match submit {
        Err(SubmitError::Refused { error, .. }) => error,
        other => panic!("not refused: {other:?}"),
    }
}

#[track_caller]
pub fn failure(job: JobStatus) -> Error {
    match job {
        JobStatus::Failed(error) => error,
        other => panic!("not failed: {other:?}"),
    }
}

#[tokio::test]
async fn a_job_is_queued_then_running_then_done() {
    let rig = Rig::new();
    for attempt in rig.each() {
        let account = attempt.account();
        account.hold();
        let id = attempt.buy().await;
        // Runware calls every task that has not ended "processing", even one that it has never heard of.
        let running = JobStatus::Running { progress: None };
        let or_running = |status| if attempt.provider == ProviderId::Runware { running.clone() } else { status };
        assert_eq!(attempt.poll(&id).await.unwrap().job, or_running(JobStatus::Queued));
        account.release();
        assert!(matches!(attempt.poll(&id).await.unwrap().job, JobStatus::Done(Source::Url(url)) if url.contains(&id)));

        account.set_job_time(Duration::from_secs(3600));
        assert_eq!(attempt.poll(&attempt.next().buy().await).await.unwrap().job, running);
        assert_eq!(
            attempt.poll("00000000-0000-4000-8000-ffffffffffff").await.unwrap().job,
            or_running(JobStatus::Unknown)
        );
    }
}

#[tokio::test]
async fn a_submit_with_no_clear_answer_is_in_doubt_and_is_not_sent_again() {
    for fault in [Fault::CutAfterAccepting, Fault::ErrorAfterAccepting, Fault::CutBeforeAccepting, Fault::ServerError] {
        let rig = Rig::new();
        for attempt in rig.each() {
            attempt.account().inject([fault]);
            assert!(matches!(attempt.submit().await, Err(SubmitError::InDoubt(_))), "{fault:?}");
            assert_eq!(attempt.account().submits(), 1, "{fault:?}");
        }
    }
}

#[tokio::test]
async fn a_submit_that_hangs_times_out_into_doubt() {
    let rig = Rig::new();
    for attempt in rig.each() {
        attempt.account().inject([Fault::HangAfterAccepting]);
        let skip_ahead = async {
            while attempt.account().jobs().is_empty() {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
            tokio::time::pause();
        };
        let (submit, ()) = tokio::join!(attempt.submit(), skip_ahead);
        tokio::time::resume();
        assert!(matches!(submit, Err(SubmitError::InDoubt(error)) if error.message.contains("timed out")));
    }
}

#[tokio::test]
async fn a_success_that_names_no_job_is_in_doubt() {
    for body in [json!({"status": "queued"}), json!({"request_id": ""}), json!("<html>")] {
        let server = Canned::always(200, body);
        for attempt in server.rig().each() {
            assert!(matches!(attempt.submit().await, Err(SubmitError::InDoubt(_))));
        }
    }
}

#[tokio::test]
async fn a_submit_that_never_connects_may_be_sent_again() {
    // A port that is ours, where nothing listens.
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let url = format!("http://{}", socket.local_addr().unwrap());
    for attempt in Rig::submitting_to(&url).each() {
        let error = refusal(attempt.submit().await);
        assert_eq!((error.code, error.retryable), (ErrorCode::ProviderUnavailable, true));
        assert_eq!(attempt.adapter().open_connection().await, Err(error));
    }
}

#[tokio::test]
async fn a_connection_that_is_opened_ahead_carries_the_submit_and_nothing_before_it() {
    for position in 0..4 {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let rig = Rig::submitting_to(&format!("http://{}", listener.local_addr().unwrap()));
        let attempt = &rig.each()[position];
        attempt.adapter().open_connection().await.unwrap();
        let (mut connection, _) = listener.accept().await.unwrap();
        // With nobody listening any more, only the open connection can carry the submit.
        drop(listener);

        let first_bytes = async move {
            let mut bytes = [0; 5];
            connection.read_exact(&mut bytes).await.map(|_| bytes).unwrap()
        };
        let (submit, first_bytes) = tokio::join!(attempt.submit(), first_bytes);
        assert!(matches!(submit, Err(SubmitError::InDoubt(_))), "{submit:?}");
        assert_eq!(&first_bytes, b"POST ");
    }
}

#[tokio::test]
async fn a_redirect_takes_neither_the_job_nor_the_key_elsewhere() {
    let elsewhere = Canned::always(200, json!({"request_id": "second"}));
    for (status, is_certain) in [(307, true), (308, true), (302, false), (303, false)] {
        let to = elsewhere.url().to_owned();
        let server = Canned::start(move |_| redirect(status, &to));
        for attempt in server.rig().each() {
            assert_eq!(matches!(attempt.submit().await.unwrap_err(), SubmitError::Refused { .. }), is_certain);
            assert!(attempt.poll("a").await.is_err());
        }
    }
    assert!(elsewhere.heard().is_empty());
}

#[tokio::test]
async fn retry_after_is_passed_on() {
    let rig = Rig::new();
    for attempt in rig.each() {
        attempt.account().inject([Fault::RateLimited(7), Fault::PollRateLimited(9), Fault::PollError]);
        let Err(SubmitError::Refused { error, retry_after }) = attempt.submit().await else { panic!("not refused") };
        assert_eq!((error.code, error.retryable), (ErrorCode::RateLimited, true));
        assert_eq!(retry_after, Some(Duration::from_secs(7)));

        let id = attempt.buy().await;
        assert_eq!(attempt.poll(&id).await.unwrap().job, JobStatus::Throttled(Duration::from_secs(9)));
        assert!(attempt.poll(&id).await.unwrap_err().retryable);
    }
}

#[tokio::test]
async fn an_empty_balance_is_not_a_bad_key() {
    let rig = Rig::new();
    for attempt in rig.each() {
        attempt.account().inject([Fault::NoBalance]);
        let error = refusal(attempt.submit().await);
        assert_eq!((error.code, error.retryable), (ErrorCode::InsufficientBalance, false));
        assert!(error.remediation.contains("Add credit"), "{error:?}");

        let attempt = attempt.with_key("a-mistyped-key");
        for error in [refusal(attempt.submit().await), attempt.poll("a").await.unwrap_err()] {
            assert_eq!((error.code, error.retryable), (ErrorCode::KeyRejected, false));
            assert!(error.message.contains("[key]") && error.remediation.contains("zap keys add"), "{error:?}");
        }
    }
}

#[tokio::test]
async fn a_locked_account_is_not_a_bad_key_on_any_call_but_a_key_without_permission_is() {
    for (status, detail, code) in [
        (403, "User is locked. Reason: TOP_UP.", ErrorCode::InsufficientBalance),
        (403, "User is locked. Reason: Admin lock.", ErrorCode::InsufficientBalance),
        (403, "Your account has been locked.", ErrorCode::InsufficientBalance),
        (403, "ACCOUNT_SUSPENDED", ErrorCode::InsufficientBalance),
        (429, "Insufficient balance. Please recharge.", ErrorCode::InsufficientBalance),
        (429, "Account temporarily suspended: too many requests.", ErrorCode::RateLimited),
        (403, "This key may not call the model.", ErrorCode::KeyRejected),
        (403, "This user is blocked from a locked model.", ErrorCode::KeyRejected),
    ] {
        let server = Canned::always(status, json!({"detail": detail}));
        let rig = Rig::with(&["ZAP_FAL_QUEUE_URL", "ZAP_FAL_REST_URL"].map(|name| (name, server.url())));
        let (plain, edit) = (rig.attempt(POSTER), rig.attempt(&format!("{POSTER}, inputs: [user.image]")));
        let (upload, poll) = (edit.stage().await.unwrap_err(), plain.poll("a").await.unwrap_err());
        assert_eq!([refusal(plain.submit().await).code, upload.code, poll.code], [code; 3], "{detail}");
    }
}

#[tokio::test]
async fn a_full_provider_is_busy_until_a_job_ends() {
    let rig = Rig::new();
    for attempt in rig.each() {
        attempt.account().limit_jobs(1);
        attempt.account().hold();
        attempt.next().buy().await;
        let error = refusal(attempt.submit().await);
        assert_eq!((error.code, error.retryable), (ErrorCode::RateLimited, true));
        attempt.account().release();
        attempt.buy().await;
    }
}

#[tokio::test]
async fn a_key_that_cannot_be_a_header_is_refused_unsent() {
    let server = Canned::always(200, json!({"request_id": "a"}));
    for key in ["two\nlines", "Key pasted-with-its-scheme", "“curly”"] {
        for attempt in server.rig().each() {
            let error = refusal(attempt.with_key(key).submit().await);
            assert!(error.code == ErrorCode::KeyRejected && !error.message.contains(key), "{error:?}");
        }
    }
    assert!(server.heard().is_empty());
}

#[tokio::test]
async fn an_error_keeps_the_providers_reason_but_no_key_or_link_that_it_echoes() {
    let rig = Rig::new();
    for mut attempt in rig.each_with_image() {
        attempt.webhook_url = Some(format!("https://zap.example/webhook?token={}", attempt.token));
        attempt.account().inject([Fault::EchoSecrets]);
        let message = refusal(attempt.submit().await).message;
        assert!(message.contains("Bad request from [key]") && message.contains("[url]"), "{message}");
        assert!(
            !["secret", "/uploads/", attempt.token.as_str()].iter().any(|part| message.contains(part)),
            "{message}"
        );
    }
}

#[tokio::test]
async fn a_failed_job_is_free_and_worth_repeating_after_a_crash_or_a_filters_verdict() {
    let rig = Rig::new();
    for attempt in rig.each() {
        for (fault, reason) in [(Fault::FailJob, "serving [key]"), (Fault::RejectJob, "policy")] {
            attempt.account().inject([fault]);
            let poll = attempt.poll(&attempt.next().buy().await).await.unwrap();
            let error = failure(poll.job);
            assert_eq!((error.code, error.retryable, poll.actual), (ErrorCode::ProviderFailed, true, None));
            assert!(error.message.contains(reason), "{error:?}");
        }
    }
    assert_eq!(rig.fakes.bill(), Usd::ZERO);
}

#[tokio::test]
async fn a_lost_job_is_found_among_pages_of_others_like_it() {
    let rig = Rig::new();
    for (index, mut attempt) in rig.each().into_iter().enumerate() {
        let staged = attempt.stage().await.unwrap();
        assert!(attempt.find(&staged).await.is_empty());
        attempt.account().inject([Fault::CutAfterAccepting]);
        attempt.adapter().submit(&attempt.request(), &staged).await.unwrap_err();
        for _ in 0..112 {
            rig.each()[index].buy().await;
        }
        // Our clock is a minute ahead of the provider's.
        attempt.started_at.0 += 60_000;
        assert_eq!(attempt.find(&staged).await, [attempt.account().jobs()[0].id.clone()]);
    }
}

#[tokio::test]
async fn an_older_job_with_the_very_same_input_is_not_taken_for_a_lost_one() {
    let rig = Rig::new();
    for mut attempt in rig.each() {
        attempt.generate.offer.seed_field = None;
        let (staged, id) = (attempt.stage().await.unwrap(), attempt.buy().await);
        assert_eq!(attempt.find(&staged).await, [id]);
        let mut attempt = attempt.next();
        attempt.started_at.0 += 120_000;
        assert!(attempt.find(&staged).await.is_empty());
    }
}

#[tokio::test]
async fn a_failed_upload_buys_nothing_and_may_be_repeated() {
    let rig = Rig::new();
    for attempt in rig.each_with_image() {
        attempt.account().inject([Fault::UploadError, Fault::UploadRateLimited]);
        for code in [ErrorCode::ProviderUnavailable, ErrorCode::RateLimited] {
            let error = attempt.stage().await.unwrap_err();
            assert!(error.code == code && error.retryable && !error.message.contains("signature"), "{error:?}");
        }
        assert!(attempt.adapter().stage(&attempt.request(), &[vec![]]).await.is_err(), "staged without its image");
        assert_eq!(attempt.account().submits(), 0);
    }
}

#[tokio::test]
async fn an_upload_url_meets_the_address_guard() {
    let rig = Rig::with(&[("ZAP_ALLOW_PRIVATE_URLS", "0")]);
    let error = rig.attempt(&format!("{CLIP}, inputs: [user.image]")).stage().await.unwrap_err();
    assert!(error.message.contains("private address") && !error.retryable, "{error:?}");
    assert!(rig.fakes.gmi.uploads().is_empty());
}

#[tokio::test]
async fn an_upload_arrives_whole_and_the_cost_is_the_bill() {
    let rig = Rig::new();
    for attempt in rig.each_with_image() {
        let poll = attempt.poll(&attempt.buy().await).await.unwrap();
        let job = attempt.account().jobs().remove(0);
        assert!(job.files[0].content_type == "image/png" && job.files[0].bytes == zap_tests::media::png(720, 720));
        assert_eq!(poll.actual.unwrap_or(attempt.generate.offer.price), job.cost);
    }
}

#[tokio::test]
async fn a_billed_job_whose_result_holds_no_file_can_be_asked_about_again() {
    let rig = Rig::new();
    for attempt in rig.each() {
        let id = attempt.buy().await;
        attempt.account().hide_outputs(true);
        assert_eq!(failure(attempt.poll(&id).await.unwrap().job).code, ErrorCode::DownloadFailed);
        attempt.account().hide_outputs(false);
        assert!(matches!(attempt.poll(&id).await.unwrap().job, JobStatus::Done(_)));
    }
}

#[tokio::test]
async fn a_key_is_tried_for_nothing() {
    let rig = Rig::new();
    for attempt in rig.each() {
        assert_eq!(attempt.adapter().try_key(&attempt.keys).await, Ok(true));
        let attempt = attempt.with_key("a-mistyped-key");
        assert_eq!(attempt.adapter().try_key(&attempt.keys).await.unwrap_err().code, ErrorCode::KeyRejected);
        assert_eq!(attempt.account().submits(), 0);
    }
}
