//! What an idle run means for the person: its cost, why it stopped, and the commands that go on.

use zap_core::{
    ErrorCode, Mode, Usd,
    run::{RunStatus, StepStatus},
};
use zap_runtime::view::{AssetView, RunSummary, Snapshot, StepView};

use super::{Session, progress, result::output_of};
use crate::terminal::{self, table};

/// How a mock run lists a required file that it was not given.
const PLACEHOLDER_FILE: &str = "(placeholder)";

/// An amount that may be only a lower bound, because some job's price is unknown.
pub fn amount(usd: Usd, is_partly_unknown: bool) -> String {
    if is_partly_unknown { format!("at least {usd}") } else { usd.to_string() }
}

pub fn status_word(run: &RunSummary) -> &'static str {
    if run.interrupted == Some(true) { "interrupted" } else { run.status.as_str() }
}

/// Tells how a run stands, step by step.
pub fn describe(session: &Session, snapshot: &Snapshot) {
    terminal::note(table(snapshot.steps.iter().map(progress::row)));
    explain(session, snapshot, true);
    if snapshot.run.summary.busy {
        let run = &snapshot.run.summary.run_id;
        terminal::note(format_args!("Watch it: {}", session.suggest(&format!("follow {run}"))));
        if session.host.url().is_none() {
            terminal::note(format_args!("If its process has ended: {}", session.resume(run)));
        }
    }
}

/// `expected` is false when the run's end is this command's error.
pub(super) fn explain(session: &Session, snapshot: &Snapshot, expected: bool) {
    let summary = &snapshot.run.summary;
    for step in snapshot.steps.iter().filter(|step| step.status == StepStatus::Done) {
        if let Some(error) = &step.trouble.error_detail {
            terminal::warning(format_args!("{}: {error} {}", step.step_id, error.remediation));
        }
    }
    for (step, warning) in snapshot.steps.iter().filter_map(|step| Some((&step.step_id, step.warning.as_ref()?))) {
        terminal::warning(format_args!("{step}: {warning}"));
    }
    // Someone who forgot `--input` would otherwise wonder why their photo is not in the film.
    for (name, _) in snapshot.run.inputs.iter().filter(|(_, value)| *value == PLACEHOLDER_FILE) {
        terminal::note(format_args!("A placeholder stood in for {name}. To use your own, add --input {name}=FILE"));
    }
    terminal::note(money(snapshot));
    match summary.status {
        RunStatus::Waiting => terminal::note(waiting(session, snapshot)),
        RunStatus::Failed | RunStatus::Canceled => {
            let cause = snapshot.run.trouble.error_detail.as_ref();
            let cause = cause.map_or("The run failed.".to_owned(), |error| format!("{error}\n{}", error.remediation));
            let mut text = format!("{cause}\nWhat is done is kept. Go on with: {}", session.resume(&summary.run_id));
            if summary.status == RunStatus::Failed {
                text +=
                    &format!("\nThat ignores edits. If you change the recipe, run it with --from {}", summary.run_id);
            }
            if expected { terminal::note(text) } else { terminal::failure(text) }
        }
        RunStatus::Done if snapshot.steps.iter().any(|step| step.status == StepStatus::Skipped) => {
            terminal::note(format_args!(
                "The other steps were skipped. To go on, run the recipe with --from {}",
                summary.run_id
            ));
        }
        RunStatus::Queued | RunStatus::Running | RunStatus::Done => {}
    }
}

fn money(snapshot: &Snapshot) -> String {
    let summary = &snapshot.run.summary;
    let (cap, quote) = (summary.cap_usd, snapshot.run.live_quote_usd);
    if summary.mode == Mode::Mock {
        // The live quote of a mock run counts the steps that it reused too.
        let condition = if snapshot.run.from_run_id.is_some() { "--live and no reuse" } else { "--live" };
        return format!(
            "A mock run is free, and makes placeholders for what a live run buys.\n\
             With {condition}, it would be quoted {quote}, against a cap of {cap}."
        );
    }
    let spent = amount(summary.cost_usd, summary.cost_unknown);
    let mut text = format!("Spent {spent} of the {cap} cap; the quote was {quote}.");
    if summary.cost_unknown {
        text += " A model has no price, so see its provider's bill.";
    }
    if !summary.saved_usd.is_zero() {
        text += &format!(" Reuse saved {}.", summary.saved_usd);
    }
    if !summary.held_usd.is_zero() {
        text += &format!(" {} more is held for jobs that may yet be billed.", summary.held_usd);
    }
    if !summary.overrun_usd.is_zero() {
        text += &format!(" Providers billed {} above their quotes.", summary.overrun_usd);
    }
    text
}

fn waiting(session: &Session, snapshot: &Snapshot) -> String {
    let steps = snapshot.steps.iter().filter(|step| step.status == StepStatus::Waiting);
    let mut text: String = steps.map(|step| choices(session, snapshot, step)).collect();
    let run = &snapshot.run.summary.run_id;
    // The import of an input can wait too, and is not among the listed steps.
    if let Some(error) = snapshot.run.trouble.error_detail.as_ref().filter(|_| text.is_empty()) {
        text = format!("\n{error}\n{}\n  {}\n", error.remediation, session.resume(run));
    }
    if text.is_empty() {
        text = format!("\nSome steps are still to run. Go on with:\n  {}\n", session.resume(run));
    }
    format!("{text}To stop here:\n  {}", session.suggest(&format!("cancel {run}")))
}

fn choices(session: &Session, snapshot: &Snapshot, step: &StepView) -> String {
    let (run, id) = (&snapshot.run.summary.run_id, &step.step_id);
    let mut text = match &step.trouble.error_detail {
        Some(error) => format!("\nStep {id} waits for you. {error}\n{}\n", error.remediation),
        None if step.takes.len() > 1 => format!("\nStep {id} waits for you to pick a take.\n"),
        None => format!("\nStep {id} waits for your review.\n"),
    };
    let is_lost = step.trouble.error_detail.as_ref().is_some_and(|error| error.code == ErrorCode::NotFound);
    let output = output_of(step, &snapshot.assets).filter(|_| !is_lost);
    if let Some(asset) = output.filter(|_| step.takes.len() < 2) {
        text += &format!("Its output: {}\n", session.folder(run).location(asset));
        let verdicts = snapshot.feedback.iter().filter(|feedback| feedback.asset_id.as_ref() == Some(&asset.id));
        for verdict in verdicts.filter(|feedback| feedback.scores.contains_key("overall")) {
            let scores: Vec<_> = verdict.scores.iter().map(|(name, score)| format!("{name} {score:.2}")).collect();
            text += &format!("The judge: {}. {}\n", scores.join(", "), verdict.comment.as_deref().unwrap_or_default());
        }
    }
    let takes =
        snapshot.assets.iter().filter(|asset| step.takes.len() > 1 && !is_lost && step.takes.contains(&asset.id));
    let pick = |take: &AssetView| {
        [session.suggest(&format!("pick {run} {id} {}", take.id)), format!("# {}", session.folder(run).location(take))]
    };
    let mut commands: Vec<[String; 2]> = takes.map(pick).collect();
    match output {
        _ if !commands.is_empty() => {}
        Some(_) => commands.push([session.suggest(&format!("approve {run} {id}")), "# keep it, and go on".to_owned()]),
        None => commands.push([session.resume(run), "# take it up where it stopped".to_owned()]),
    }
    if is_lost && !step.asset_ids.is_empty() {
        commands.push([
            session.suggest(&format!("approve {run} {id}")),
            "# go on without it, if no step needs it".to_owned(),
        ]);
    }
    // A server of the first release gives only the quote.
    let (price, left) = (step.price_usd.max(step.price_quote_usd), snapshot.remaining_budget_usd);
    let again = match price.is_zero() {
        _ if step.cost_unknown => "# buy it again, at a price that is not known".to_owned(),
        true => "# make it again".to_owned(),
        false => format!("# buy it again: {price}, of {left} left"),
    };
    commands.push([session.suggest(&format!("retry {run} {id}")), again]);
    let commands = table(commands);
    commands.lines().fold(text, |text, command| format!("{text}  {command}\n"))
}
