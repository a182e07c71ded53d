//! What a person should know of their earlier runs before they spend.

use zap_core::{
    Error, ErrorCode, Mode, Result, RunId,
    plan::{Plan, Request, StepIndex},
    recipe::Recipe,
    run::{Head, Owner, RunStatus},
    text::closest,
};

use super::{
    Service, StartOptions,
    planning::{Cache, following},
    snapshot,
};
use crate::view::{EarlierRun, RecipeChange};

/// How many of a recipe's live runs are searched for one that is unfinished.
const RECENT_RUNS: usize = 20;

impl Service {
    /// The run that a person means by `name`: an id, the start of one with or without `run_`, or `latest`.
    ///
    /// With `of`, `latest` is the newest run of that recipe in that mode.
    pub async fn find_run(&self, caller: &Owner, name: &str, of: Option<(&str, Mode)>) -> Result<RunId> {
        if name == "latest" {
            let suits =
                |head: &Head| !head.is_pending() && of.is_none_or(|(zap, mode)| head.zap == zap && head.mode == mode);
            let what = of.map_or("run".to_owned(), |(zap, mode)| format!("{mode} run of {zap}"));
            let none = || {
                Error::new(
                    ErrorCode::RunNotFound,
                    format!("There is no {what} yet."),
                    "Start one, or name a run by its id.",
                )
            };
            return self.recent_heads(caller, 1, suits).await?.pop().map(|head| head.id).ok_or_else(none);
        }
        let prefix: RunId = format!("run_{}", name.strip_prefix("run_").unwrap_or(name)).parse()?;
        if prefix.as_str().len() >= RunId::from_random(0).as_str().len() {
            return Ok(prefix);
        }
        let mut runs: Vec<RunId> = self.history_entries(caller).await?.into_iter().map(|(run, _)| run).collect();
        runs.retain(|run| run.as_str().starts_with(prefix.as_str()));
        match &runs[..] {
            [] if closest(name, ["latest"]).is_some() => {
                Err(Error::new(ErrorCode::RunNotFound, format!("There is no run {name}."), "Did you mean latest?"))
            }
            [] => Ok(prefix),
            [run] => Ok(run.clone()),
            [first, second, ..] => {
                let message = format!("{} runs start with {prefix}, such as {first} and {second}.", runs.len());
                Err(Error::new(ErrorCode::InvalidInput, message, "Give more of the id."))
            }
        }
    }

    /// A live run of this recipe that a new one would pay for a second time: one that is unfinished, or else the last
    /// one, if `request` could reuse some of it.
    pub async fn earlier_run(&self, recipe: &Recipe, request: &Request, owner: &Owner) -> Result<Option<EarlierRun>> {
        let is_ours = |head: &Head| head.zap == recipe.slug() && head.mode == Mode::Live && !head.is_pending();
        let heads = self.recent_heads(owner, RECENT_RUNS, is_ours).await?;
        let is_under_way =
            |head: &&Head| head.status != RunStatus::Done && (head.is_busy() || head.status == RunStatus::Waiting);
        let Some(head) = heads.iter().find(is_under_way).or(heads.first()) else { return Ok(None) };
        let options = StartOptions { from: Some(head.id.clone()), ..StartOptions::default() };
        // What would be saved is measured for this very request, so the earlier run hands on none of its inputs.
        let mut request = request.clone();
        request.keep_defaults(recipe.inputs().iter().map(|input| input.name.as_str()));
        let saved_usd = match self.plan(recipe, &request, owner, &options).await {
            Ok(planned) => {
                let plan = planned.draft.plan;
                // A shared step is reused with or without an earlier run.
                let is_saved =
                    |index: &StepIndex| plan.steps[*index].reused_from.is_some() && !plan.steps[*index].shared;
                (0..plan.steps.len()).filter(is_saved).map(|index| plan.step_price(index)).sum()
            }
            Err(_) => Default::default(),
        };
        let earlier =
            EarlierRun { run: snapshot::summary(head), unfinished: head.status != RunStatus::Done, saved_usd };
        Ok(Some(earlier).filter(|earlier| earlier.unfinished || !earlier.saved_usd.is_zero()))
    }

    /// How today's `recipe` differs from the one that `run` froze, step by step. Empty if it would ask for the same.
    pub async fn recipe_changes(&self, run: &RunId, caller: &Owner, recipe: &Recipe) -> Result<Vec<RecipeChange>> {
        let head = self.head_for(run, caller).await?;
        let request = Request { placeholders: true, allow_unpriced: true, ..Request::new(head.mode) };
        let source = self.read_source(head).await?;
        match self
            .plan_inputs(
                recipe,
                &request,
                &source.head.owner,
                Some(&source),
                following(Some(&source.plan)),
                &mut Cache::default(),
            )
            .await
        {
            Ok(today) => Ok(changes(&today.draft.plan, &source.plan)),
            Err(error) if error.retryable => Err(error),
            Err(error) => {
                Ok(vec![RecipeChange { step_id: None, change: format!("the run's inputs no longer suit it: {error}") }])
            }
        }
    }
}

fn changes(today: &Plan, frozen: &Plan) -> Vec<RecipeChange> {
    let reads = |plan: &Plan, index| {
        plan.reads(index).iter().map(|feed| (plan.steps[feed.step].id.clone(), feed.output)).collect::<Vec<_>>()
    };
    let fallback = |plan: &Plan, index| {
        plan.work(index).generate()?.fallback.as_ref().map(|offer| (offer.endpoint.clone(), offer.fields.clone()))
    };
    let change = |index: StepIndex| {
        let (step, is_listed) = (&today.steps[index], today.work(index).kind().is_some());
        let Some(theirs) = frozen.find(step.id.as_str()) else { return is_listed.then_some("new step") };
        let digests = step.digest.as_ref().zip(frozen.steps[theirs].digest.as_ref());
        (today.difference(index, frozen, theirs).filter(|_| is_listed))
            .or(digests.filter(|(now, then)| now != then).map(|_| "file changed"))
            .or((is_listed && reads(today, index) != reads(frozen, theirs)).then_some("inputs changed"))
            .or((step.takes != frozen.steps[theirs].takes).then_some("takes changed"))
            .or((fallback(today, index) != fallback(frozen, theirs)).then_some("fallback changed"))
    };
    let changed = (0..today.steps.len()).filter_map(|index| Some((&today.steps[index].id, change(index)?)));
    let removed =
        frozen.listed().map(|(index, _)| &frozen.steps[index].id).filter(|id| today.find(id.as_str()).is_none());
    let all = changed.chain(removed.map(|id| (id, "removed")));
    all.map(|(id, change)| RecipeChange { step_id: Some(id.clone()), change: change.to_owned() }).collect()
}
