//! `run`: quoting a run, asking about it, and starting it.

use zap_core::{Error, ErrorCode, Mode, Result, RunId, plan::Request, run::Command};
use zap_runtime::view::{EarlierRun, Receipt};

use super::{callbacks, inspect, run};
use crate::{
    Exit,
    args::{RecipeArgs, ReuseArgs, Run},
    host::RunSpec,
    project::Project,
    runs::{FollowMode, Session, amount},
    terminal::{self, Output},
};

/// What a person may choose instead of buying everything again.
enum Alternative {
    Resume(RunId),
    StartFrom(RunId),
}

pub async fn run(project: &Project, args: Run, output: Output) -> Result<Exit> {
    let session = Session::open(project, &args.host_args, output)?;
    session.allow_detach(args.detach)?;
    callbacks::check_host(&*session.host, args.callback_url.as_deref())?;
    let request = args.recipe_args.request(if args.live { Mode::Live } else { Mode::Mock });
    let request = Request { placeholders: !args.live, allow_unpriced: args.allow_unpriced, ..request };
    let mut spec = run_spec(project, &session, &args.recipe_args, &args.reuse, request).await?;
    (spec.cap, spec.callback_url) = (args.cap, args.callback_url);

    if args.live {
        // A forgotten run may be the one that `latest` should name, or may have bought what this one is about to.
        session.warn_of_forgotten_runs(false).await?;
        let mut quote = session.host.quote(&spec).await?;
        match quote.earlier.take().and_then(|earlier| offer(&session, earlier, &spec, args.yes)) {
            Some(Alternative::Resume(id)) => {
                if spec.callback_url.is_some() {
                    terminal::warning("That run keeps its own callback URL, if it has one. This one is not called.");
                }
                run::check_before_buying(project, &session, &id, args.accept_lost_records, false).await?;
                session.host.command(&id, Command::Resume).await?;
                return session.follow_or_detach(&id, FollowMode::Drive, args.detach).await;
            }
            Some(Alternative::StartFrom(id)) => {
                spec.from = Some(id.to_string());
                spec.request.keep_defaults(spec.recipe.inputs().iter().map(|input| input.name.as_str()));
                quote = session.host.quote(&spec).await?;
            }
            None => {}
        }
        if let Some(source) = &quote.receipt.from_run_id {
            session.require_records(source, args.accept_lost_records).await?;
        }
        approve(&quote.receipt, args.yes)?;
        // `latest` may name another run by the time the person has answered.
        spec.from = quote.receipt.from_run_id.map(|id| id.to_string()).or(spec.from);
        spec.quote_id = quote.receipt.quote_id;
    }
    let receipt = session.host.start(&spec).await?;
    if !args.live {
        receipt.warnings.iter().for_each(terminal::warning);
    }
    session.follow_or_detach(&receipt.run_id, FollowMode::Drive, args.detach).await
}

/// Finds the recipe at the session's host, and sends it the request's files.
pub async fn run_spec(
    project: &Project,
    session: &Session,
    recipe_args: &RecipeArgs,
    reuse: &ReuseArgs,
    mut request: Request,
) -> Result<RunSpec> {
    let (host, from) = (&session.host, reuse.from.as_ref().map(|from| from.as_str().to_owned()));
    // Where a project has several recipes, the earlier run's id says which is meant. `latest` does not.
    let name = match (&recipe_args.recipe, from.as_deref()) {
        (None, Some(from)) if from != "latest" && project.choose(None).is_err() => {
            Some(host.snapshot(&host.find_run(from).await?).await?.run.summary.zap_slug)
        }
        (name, _) => name.clone(),
    };
    let recipe = host.find_recipe(project, name.as_deref()).await?;
    host.send_files(&recipe, &mut request.inputs).await?;
    Ok(RunSpec { from, redo: reuse.redo.clone(), until: reuse.until.clone(), ..RunSpec::new(recipe, request) })
}

/// Says that an earlier run could spare this one's cost, and on a terminal offers it.
fn offer(session: &Session, mut earlier: EarlierRun, spec: &RunSpec, yes: bool) -> Option<Alternative> {
    let agrees = |question: &str| !yes && terminal::confirm(question) == Some(true);
    session.mark_interrupted(&mut earlier.run);
    let (run, id, saved) = (&earlier.run, earlier.run.run_id.clone(), earlier.saved_usd);
    if earlier.unfinished {
        terminal::warning(format_args!(
            "An earlier run of this recipe is {}, with {} spent and {} held. A new run pays for that again.\nGo on with it: {}",
            crate::runs::status_word(run),
            amount(run.cost_usd, run.cost_unknown),
            run.held_usd,
            session.resume(&id),
        ));
        // A resumed run would not keep to the bounds that this command sets.
        let is_bounded = spec.cap.is_some() || !spec.until.is_empty();
        if !is_bounded
            && agrees(&format!("Resume that run instead, with its own inputs and its cap of {}?", run.cap_usd))
        {
            return Some(Alternative::Resume(id));
        }
    }
    if saved.is_zero() {
        return None;
    }
    terminal::note(format_args!(
        "An earlier run has outputs worth {saved} that this one would buy again. To reuse them, add --from {id}"
    ));
    agrees("Reuse them?").then_some(Alternative::StartFrom(id))
}

fn approve(quote: &Receipt, yes: bool) -> Result<()> {
    terminal::note(inspect::plan_table(quote));
    quote.warnings.iter().for_each(terminal::warning);
    let price = amount(quote.quote_usd, quote.cost_unknown);
    ask_to_spend(&format!("Spend {price}, or up to {} with retries and judging?", quote.cap_usd), yes)
}

/// `--live` is consent enough for a script, which has no terminal to be asked on.
pub fn ask_to_spend(question: &str, yes: bool) -> Result<()> {
    if !yes && terminal::confirm(question) == Some(false) {
        let remedy = "Answer y, or pass --yes, to go ahead.";
        return Err(Error::new(ErrorCode::RunCanceled, "Nothing was started, and nothing was bought.", remedy));
    }
    Ok(())
}
