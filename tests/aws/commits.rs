//! Commits under the faults that DynamoDB has and the emulator does not, from a stub that answers by a script.

use std::sync::{Arc, Mutex};

use axum::{Router, routing::post};
use http::StatusCode;
use serde_json::{Value, json};
use zap_aws::Account;
use zap_runtime::ports::{CommitError, Expect, Item, Key, Write};
use zap_tests::fakes::Loopback;

#[derive(Clone, Copy)]
enum Reply {
    Applied,
    ServerError,
    Throttled,
    Contended,
    /// The condition fails on the row that this commit wrote.
    FoundOwnRow,
    FoundOtherRow,
}

use Reply::{Applied, Contended, FoundOtherRow, FoundOwnRow, ServerError, Throttled};

impl Reply {
    fn to(self, request: &Value) -> (StatusCode, String) {
        let in_transaction = request["TransactItems"][0].get("Put");
        let refusal = |alone: &str, reason: &str, row: &Value| match in_transaction {
            None => json!({ "__type": alone, "Item": row }),
            Some(_) => json!({
                "__type": "TransactionCanceledException",
                "CancellationReasons": [{ "Code": reason, "Item": row }, { "Code": "None" }],
            }),
        };
        let unmet = |row| refusal("ConditionalCheckFailedException", "ConditionalCheckFailed", row);
        let body = match self {
            Applied => return (StatusCode::OK, "{}".into()),
            ServerError => return (StatusCode::INTERNAL_SERVER_ERROR, r#"{"__type": "InternalServerError"}"#.into()),
            Throttled => refusal("ThrottlingException", "ThrottlingError", &Value::Null),
            Contended => refusal("TransactionConflictException", "TransactionConflict", &Value::Null),
            FoundOwnRow => unmet(&in_transaction.unwrap_or(request)["Item"]),
            FoundOtherRow => unmet(&json!({ "w": { "S": "another commit" } })),
        };
        (StatusCode::BAD_REQUEST, body.to_string())
    }
}

/// Commits `rows` rows to a table that gives the `replies` in turn. Returns the outcome and the requests.
async fn commit(rows: usize, replies: &'static [Reply]) -> (Result<(), CommitError>, Vec<Value>) {
    let requests = Arc::new(Mutex::new(Vec::<Value>::new()));
    let received = requests.clone();
    let answer = async move |body: String| {
        let mut received = received.lock().unwrap();
        received.push(serde_json::from_str(&body).unwrap());
        replies[received.len() - 1].to(received.last().unwrap())
    };
    let table = Loopback::start(|_| Router::new().route("/", post(answer)));
    let dummies = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_REGION", "ZAP_TABLE"].map(|name| (name, "test"));
    let account = Account::new(dummies.into_iter().chain([("AWS_ENDPOINT_URL", table.url())]).collect()).unwrap();

    let item = |row| {
        let key = Key::new("run", format!("row{row}"));
        Item { key, revision: 1, format: 1, body: "{}".into(), due: None, expires: None }
    };
    let outcome =
        account.store().unwrap().commit((0..rows).map(|row| Write::Put(item(row), Expect::Absent)).collect()).await;
    let requests = requests.lock().unwrap().clone();
    assert_eq!(requests.len(), replies.len());
    (outcome, requests)
}

#[tokio::test]
async fn a_write_that_landed_without_an_answer_is_recognised() {
    for rows in [1, 2] {
        assert_eq!(commit(rows, &[ServerError, FoundOwnRow]).await.0, Ok(()));
    }
}

#[tokio::test]
async fn a_conflict_is_reported_only_when_nothing_can_have_landed() {
    for rows in [1, 2] {
        assert_eq!(commit(rows, &[Throttled, Contended, FoundOtherRow]).await.0, Err(CommitError::Conflict));
        assert!(matches!(commit(rows, &[ServerError, FoundOtherRow]).await.0, Err(CommitError::Uncertain(_))));
    }
}

#[tokio::test]
async fn a_transaction_keeps_its_token_once_it_is_in_doubt() {
    let (outcome, requests) = commit(2, &[Contended, ServerError, Throttled, Applied]).await;

    assert_eq!(outcome, Ok(()));
    let tokens: Vec<&str> = requests.iter().map(|request| request["ClientRequestToken"].as_str().unwrap()).collect();
    assert!(tokens[0] != tokens[1] && tokens[2..] == [tokens[1]; 2], "{tokens:?}");
    assert!(tokens.iter().all(|token| token.len() <= 36), "DynamoDB takes no longer a token");
}
