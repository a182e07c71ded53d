//! Starting runs, and following them.

use rmcp::model::ContentBlock;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use zap_core::{Error, ErrorCode, Mode, Result, RunId};
use zap_runtime::view::{NamedBudget, RunSummary};

use super::request::RunArguments;
use crate::{
    host::Started,
    mcp::{
        context::Context,
        report::{RunReport, deadline, report},
        tool::Answer,
    },
};

const DEFAULT_FOLLOW_S: u64 = 25;
const MOST_LISTED: u32 = 20;

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct StartArguments {
    #[serde(flatten)]
    run: RunArguments,
    /// `mock` (the default) is free, and `plan` means the same. `live` buys real media.
    mode: Option<RunMode>,
    /// The quoteId from zap_quote. If the recipe or a price has changed since, nothing is bought.
    quote_id: Option<String>,
    /// Any text. The same call again starts nothing for 48 hours, so give a new key to buy the same film once more.
    idempotency_key: Option<String>,
    /// How long to wait for the run to end or to need a decision: 0 (the default) to 30.
    wait_seconds: Option<u64>,
    /// Has no effect. The recipe names its providers.
    #[serde(rename = "provider")]
    _provider: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum RunMode {
    Mock,
    Plan,
    Live,
}

pub async fn start(context: &Context, arguments: StartArguments) -> Result<RunReport> {
    let (host, deadline) = (context.host(), deadline(arguments.wait_seconds));
    let mode = if arguments.mode == Some(RunMode::Live) { Mode::Live } else { Mode::Mock };
    let ceiling = (mode == Mode::Live).then(|| context.require_ceiling()).transpose()?;
    let mut requested = arguments.run.resolve(context, mode).await?;
    if let Some(ceiling) = ceiling {
        ceiling.impose(host).await?;
        (requested.spec.budget, requested.spec.quote_id) = (Some(ceiling.name.clone()), arguments.quote_id);
    }
    let key = requested.start_key(arguments.idempotency_key.as_deref());
    let spec = requested.send_files(context).await?;
    // Only a quote tells which run `latest` means. Whatever makes it fail is left for the start to report.
    if mode == Mode::Live
        && spec.from.is_some()
        && host.url().is_none()
        && let Some(source) = host.quote(&spec).await.ok().and_then(|quote| quote.receipt.from_run_id)
    {
        context.require_records(&source).await?;
    }
    let started = host.start_once(&spec, &key).await;
    let Started { run, is_repeat } = started.map_err(|error| with_remedy_for_agent(context, error))?;
    if !is_repeat {
        context.take_up(&run).await?;
        return report(context, host.snapshot(&run).await?, deadline, false).await;
    }
    // The first call may have been to a process that has ended since.
    let first = host.snapshot(&run).await?.run.summary;
    if host.is_interrupted(&first) && context.admit(&first).await.is_ok() {
        context.take_up(&run).await?;
    }
    let advice = "An earlier call started this run. To make the same film once more, give a new idempotencyKey.";
    Ok(report(context, host.snapshot(&run).await?, deadline, true).await?.advising(advice))
}

/// Replaces the remedies that name a flag or a header, which an agent cannot use.
fn with_remedy_for_agent(context: &Context, error: Error) -> Error {
    let remediation = match error.code {
        ErrorCode::UnknownModel => {
            "No ceiling can bound a model that has no price. Choose one from zap_models.".to_owned()
        }
        ErrorCode::IdempotencyConflict => "Give a new idempotencyKey for a different run.".to_owned(),
        ErrorCode::MissingKey if context.server.is_none() => {
            format!("Ask the person who pays. {} Then `zap mcp` must be started again.", error.remediation)
        }
        _ => return error,
    };
    Error { remediation, ..error }
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct FollowArguments {
    /// The run: its id, the start of one, or `latest`.
    run_id: String,
    /// The longest to wait: 0 to 30, and 25 by default.
    wait_seconds: Option<u64>,
}

pub async fn follow(context: &Context, arguments: FollowArguments) -> Result<RunReport> {
    let deadline = deadline(arguments.wait_seconds.or(Some(DEFAULT_FOLLOW_S)));
    report(context, context.find_run(&arguments.run_id).await?, deadline, false).await
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct StatusArguments {
    /// The run: its id, the start of one, or `latest`.
    run_id: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum Status {
    One(Box<RunReport>),
    Newest(RunList),
}

#[derive(Serialize, ToSchema)]
pub struct RunList {
    /// The ids of the newest runs, newest first.
    runs: Vec<RunId>,
    /// The same runs, with their status and money.
    history: Vec<RunSummary>,
    /// What this server may spend in all, and how much of that is left.
    #[serde(skip_serializing_if = "Option::is_none")]
    ceiling: Option<NamedBudget>,
}

impl Answer for Status {
    fn attachments(&self) -> Vec<ContentBlock> {
        match self {
            Self::One(run) => run.attachments(),
            Self::Newest(_) => Vec::new(),
        }
    }
}

pub async fn status(context: &Context, StatusArguments { run_id }: StatusArguments) -> Result<Status> {
    if let Some(name) = run_id {
        let run = report(context, context.find_run(&name).await?, deadline(None), false).await?;
        return Ok(Status::One(Box::new(run)));
    }
    let host = context.host();
    let mut history = host.history(None, MOST_LISTED).await?.runs;
    for run in &mut history {
        run.interrupted = host.is_interrupted(run).then_some(true);
    }
    let ceiling = match &context.ceiling {
        Some(ceiling) => Some(ceiling.read(host).await?),
        None => None,
    };
    Ok(Status::Newest(RunList { runs: history.iter().map(|run| run.run_id.clone()).collect(), history, ceiling }))
}
