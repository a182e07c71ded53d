//! Commits that report a conflict only when they were certainly not applied.
//!
//! A try whose answer is lost may have been applied, and the next try would then fail its own condition. So each row
//! carries its commit's token, a failed condition returns the row it found, and finding our token means success.

use aws_sdk_dynamodb::{
    Client,
    error::{BuildError, ProvideErrorMetadata, SdkError},
    operation::{put_item::PutItemError, transact_write_items::TransactWriteItemsError},
    types::{CancellationReason, Delete, Put, ReturnValuesOnConditionCheckFailure::AllOld, TransactWriteItem},
};
use zap_core::{Error, Token};
use zap_runtime::{
    SystemEntropy,
    ports::{CommitError, Entropy, Expect, Item, Write},
};

use super::row::{self, Row};
use crate::calls::{Backoff, failure};

const WRITE: &str = "DynamoDB could not write";

/// Why one try did not succeed.
enum Setback {
    /// A condition failed on these rows.
    Unmet(Vec<Row>),
    /// Another transaction was in the way. Not applied.
    Contended,
    /// Throttled. Not applied.
    Busy(Error),
    /// There is no telling whether it was applied.
    Lost(Error),
    /// Another try would fail the same way.
    Refused(Error),
}

pub(super) async fn apply(client: &Client, table: &str, writes: &[Write]) -> Result<(), CommitError> {
    let writer = Token::from_random(SystemEntropy.bits().map_err(CommitError::Uncertain)?);
    let mut backoff = Backoff::default();
    let mut doubt = None;
    let mut round = 0;
    loop {
        let tried = match writes {
            // Half the price of a transaction. A lone delete leaves no row to carry a token, so it takes one.
            [Write::Put(item, expect)] => put(client, table, item, *expect, &writer).await,
            _ => transact(client, table, writes, &writer, round).await,
        };
        let verdict = match tried {
            Ok(()) => return Ok(()),
            Err(Setback::Unmet(found)) if found.iter().any(|row| row::is_written_by(row, &writer)) => return Ok(()),
            // After a lost answer, the row that was found may have replaced ours.
            Err(Setback::Unmet(_)) => return Err(doubt.unwrap_or(CommitError::Conflict)),
            Err(Setback::Refused(error)) => return Err(CommitError::Uncertain(error)),
            Err(Setback::Contended) => CommitError::Conflict,
            Err(Setback::Busy(error)) => CommitError::Uncertain(error),
            Err(Setback::Lost(error)) => doubt.insert(CommitError::Uncertain(error)).clone(),
        };
        if !backoff.pause().await {
            return Err(doubt.unwrap_or(verdict));
        }
        // DynamoDB applies a request token once, so a transaction in doubt is repeated under the same one.
        round += u32::from(doubt.is_none());
    }
}

async fn put(client: &Client, table: &str, item: &Item, expect: Expect, writer: &Token) -> Result<(), Setback> {
    let (condition, values) = condition(expect);
    let request = client
        .put_item()
        .table_name(table)
        .set_item(Some(row::from_item(item, writer)))
        .set_condition_expression(condition)
        .set_expression_attribute_values(values)
        .return_values_on_condition_check_failure(AllOld);
    request.send().await.map(drop).map_err(|error| match error.as_service_error() {
        Some(PutItemError::ConditionalCheckFailedException(unmet)) => {
            Setback::Unmet(unmet.item.iter().cloned().collect())
        }
        Some(PutItemError::TransactionConflictException(_)) => Setback::Contended,
        _ => classify(&error),
    })
}

async fn transact(client: &Client, table: &str, writes: &[Write], writer: &Token, round: u32) -> Result<(), Setback> {
    let items = writes.iter().map(|write| transact_item(table, write, writer)).collect::<Result<_, _>>();
    let items = items.map_err(|error| Setback::Refused(Error::internal(format!("{WRITE}: {error}."))))?;
    let request = client.transact_write_items().set_transact_items(Some(items));
    let answer = request.client_request_token(format!("{writer}-{round}")).send().await;
    answer.map(drop).map_err(|error| {
        let Some(TransactWriteItemsError::TransactionCanceledException(canceled)) = error.as_service_error() else {
            return classify(&error);
        };
        let reasons = canceled.cancellation_reasons();
        let any = |code| reasons.iter().any(|reason| reason.code() == Some(code));
        if any("ConditionalCheckFailed") {
            Setback::Unmet(reasons.iter().filter_map(CancellationReason::item).cloned().collect())
        } else if any("TransactionConflict") {
            Setback::Contended
        } else if any("ThrottlingError") || any("ProvisionedThroughputExceeded") {
            Setback::Busy(failure(WRITE, &error))
        } else {
            Setback::Refused(failure(WRITE, &error))
        }
    })
}

fn transact_item(table: &str, write: &Write, writer: &Token) -> Result<TransactWriteItem, BuildError> {
    let (condition, values) = condition(write.target().1);
    let action = match write {
        Write::Put(item, _) => TransactWriteItem::builder().put(
            Put::builder()
                .table_name(table)
                .set_item(Some(row::from_item(item, writer)))
                .set_condition_expression(condition)
                .set_expression_attribute_values(values)
                .return_values_on_condition_check_failure(AllOld)
                .build()?,
        ),
        Write::Delete(key, _) => TransactWriteItem::builder().delete(
            Delete::builder()
                .table_name(table)
                .set_key(Some(row::from_key(key)))
                .set_condition_expression(condition)
                .set_expression_attribute_values(values)
                .build()?,
        ),
    };
    Ok(action.build())
}

fn condition(expect: Expect) -> (Option<String>, Option<Row>) {
    match expect {
        Expect::Any => (None, None),
        Expect::Absent => (Some("attribute_not_exists(p)".into()), None),
        Expect::Revision(revision) => (Some("r = :r".into()), Some(Row::from([(":r".into(), row::number(revision))]))),
    }
}

fn classify<E: ProvideErrorMetadata + std::error::Error + 'static>(error: &SdkError<E>) -> Setback {
    let is_our_fault = error.raw_response().is_some_and(|response| response.status().is_client_error());
    let setback = match error.code() {
        Some("ThrottlingException" | "ProvisionedThroughputExceededException" | "RequestLimitExceeded") => {
            Setback::Busy
        }
        Some("TransactionInProgressException") => Setback::Lost,
        Some(_) if is_our_fault => Setback::Refused,
        _ => Setback::Lost,
    };
    setback(failure(WRITE, error))
}
