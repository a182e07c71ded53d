//! From a request to a plan that buys only what earlier runs cannot supply.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use zap_core::{
    BlobKey, Result, Source,
    plan::{Candidate, Draft, Match, ModelChoice, Plan, Request, Reuse, StepIndex, Work},
    recipe::Recipe,
    run::Owner,
};

use super::{
    Service, StartOptions,
    digests::Digests,
    offers::Offers,
    sources::{RecentRuns, SourceRun, Sources},
    uncollected::{self, Uncollected},
};

/// Stands for a file that the earlier run hands on, until the planner has made its import step.
const HANDED_ON: &str = "upload:handed-on";
/// How far back a line of edits is remembered.
const MOST_SOURCES: usize = 200;

/// A run's plan, with all that storing the run needs besides.
pub(super) struct Planned {
    pub draft: Draft,
    /// The request, with what the earlier run handed on.
    pub request: Request,
    /// For each step, the outputs that it will or may reuse.
    pub matches: Vec<Match>,
    /// The imports whose file is still the earlier run's.
    pub borrowed: Vec<StepIndex>,
    /// The steps that an earlier run may have paid for without getting their files.
    pub uncollected: Vec<Uncollected>,
}

/// What planning has read, so that the rows of a batch do not each read it again.
#[derive(Default)]
pub(super) struct Cache {
    pub digests: Digests,
    pub recent: RecentRuns,
}

impl Service {
    /// [`Service::plan`], at today's prices.
    pub(super) async fn plan_to_buy(
        &self,
        recipe: &Recipe,
        request: &Request,
        owner: &Owner,
        options: &StartOptions,
    ) -> Result<Planned> {
        let mut planned = self.plan(recipe, request, owner, options).await?;
        // A batch is planned elsewhere and only warned, since its rows cannot be given `--redo`.
        planned.uncollected.iter().try_for_each(Uncollected::check)?;
        self.refresh_prices(&mut planned.draft, owner).await;
        Ok(planned)
    }

    /// Plans a run under `options`.
    pub(super) async fn plan(
        &self,
        recipe: &Recipe,
        request: &Request,
        owner: &Owner,
        options: &StartOptions,
    ) -> Result<Planned> {
        let cache = &mut Cache::default();
        let source = match &options.from {
            Some(run) => Some(self.source_run(run, owner).await?),
            None => None,
        };
        // A cap for the few steps that have changed must not swap the model of one that could be reused.
        let mut choice = following(source.as_ref().map(|source| &source.plan));
        (choice.cap, choice.redo) =
            (options.cap.filter(|_| source.is_none() && options.until.is_empty()), &options.redo);
        let mut planned = self.plan_inputs(recipe, request, owner, source.as_ref(), choice, cache).await?;
        let draft = &mut planned.draft;
        let (redo, until) = (draft.steps_named(&options.redo)?, draft.steps_named(&options.until)?);
        if !until.is_empty() {
            draft.run_until(&until);
        }
        self.plan_reuse(&mut planned, owner, source.as_ref(), &redo, cache).await?;
        Ok(planned)
    }

    /// Plans every step, with the inputs of `request` and then those that `source` hands on.
    pub(super) async fn plan_inputs(
        &self,
        recipe: &Recipe,
        request: &Request,
        owner: &Owner,
        source: Option<&SourceRun>,
        choice: ModelChoice<'_>,
        cache: &mut Cache,
    ) -> Result<Planned> {
        let hidden_defaults = source.map(|source| source.plan.hidden_defaults(recipe, request));
        let mut request = request.clone();
        let mut files: BTreeMap<String, Option<(BlobKey, Option<String>)>> = BTreeMap::new();
        if let Some(source) = source {
            for (name, import) in source.plan.hand_on(recipe, &mut request) {
                // A file on this laptop is read again, since the creator may have edited it.
                let path = source.plan.origin.as_ref().and_then(|origin| origin.paths.get(&name));
                let path = path.filter(|path| request.local_paths && Path::new(path).is_file());
                let stored = if path.is_some() { None } else { self.input_file(source, import).await? };
                if let Some(value) = path.map(String::as_str).or(stored.as_ref().map(|_| HANDED_ON)) {
                    request.inputs.insert(name.clone(), value.to_owned());
                    files.insert(name, stored);
                }
            }
        }
        let mut draft = Draft::choosing(choice, recipe, self.catalog(), &request)?;
        draft.check_inputs()?;
        for name in hidden_defaults.into_iter().flatten() {
            draft.warn(
                format!("The default of {name} has changed, but the value given to the earlier run is kept."),
                format!("To use the new default, give {name} an empty value."),
            );
        }
        let (plan, mut borrowed) = (&mut draft.plan, Vec::new());
        for (name, stored) in files {
            plan.inputs.extend(source.and_then(|source| Some((name.clone(), source.plan.inputs.get(&name)?.clone()))));
            let Some((index, (key, digest))) = plan.import_of(&name).zip(stored) else { continue };
            if let Work::Import { source, .. } = &mut plan.works[plan.steps[index].work] {
                (*source, plan.steps[index].digest) = (Source::Stored(key), digest);
                borrowed.push(index);
            }
        }
        self.digest_inputs(plan, &request, owner, &mut cache.digests).await?;
        Ok(Planned { draft, request, matches: Vec::new(), borrowed, uncollected: Vec::new() })
    }

    /// Marks the steps that can take an output of `source`, of the runs that it came from, or of a shared step.
    pub(super) async fn plan_reuse(
        &self,
        planned: &mut Planned,
        owner: &Owner,
        source: Option<&SourceRun>,
        redo: &BTreeSet<StepIndex>,
        cache: &mut Cache,
    ) -> Result<()> {
        let draft = &mut planned.draft;
        if source.is_none() && !draft.plan.steps.iter().any(|step| step.shared) {
            return Ok(());
        }
        let barred = draft.plan.with_dependents(redo);
        let (plan, mut offers, mut further) = (&draft.plan, Offers::default(), Sources::default());
        let matching = |candidates: &[Candidate]| plan.match_steps(candidates, &barred);
        let same_mode = source.filter(|source| source.plan.mode == plan.mode);
        offers.candidates.extend(same_mode.into_iter().flat_map(SourceRun::offers));
        let mut matches = offers.match_intact(&self.runs, matching).await?;
        if let Some(source) = same_mode {
            further = self.read_sources(source.plan.sources(), plan, &unmatched(plan, &matches, &barred)).await?;
        }
        if !further.runs.is_empty() {
            offers.candidates.extend(further.runs.iter().flat_map(SourceRun::offers));
            matches = offers.match_intact(&self.runs, matching).await?;
        }
        let mut asked = BTreeSet::new();
        // One shared step may read another, whose output must be known before its own request is.
        loop {
            let shared = unmatched(plan, &matches, &barred)
                .into_iter()
                .filter(|index| plan.steps[*index].shared && *owner != Owner::Anonymous);
            let known: Vec<_> = shared.filter_map(|index| Some((index, matches[index].key.clone()?))).collect();
            let Some((index, key)) = known.into_iter().find(|(index, _)| asked.insert(*index)) else { break };
            if let Some(offer) = self.shared_offer(owner, plan, index, &key, &mut cache.recent).await? {
                offers.candidates.push(offer);
                matches = offers.match_intact(&self.runs, matching).await?;
            }
        }

        if let Some(source) = source.filter(|_| same_mode.is_none()) {
            let message = format!(
                "{} is a {} run, so this {} run takes only its inputs.",
                source.head.id, source.plan.mode, draft.plan.mode
            );
            draft.warn(message, "Outputs are reused only within one mode.");
        }
        offers.warn_of_missing_files(draft, &matches);
        for run in further.damaged {
            let message = format!("The records of {run} cannot be read, so none of its outputs is reused.");
            draft.warn(message, format!("`zap status {run}` says what is wrong."));
        }
        let buying = unmatched(&draft.plan, &matches, &barred);
        planned.uncollected =
            uncollected::find(&draft.plan, &matches, &buying, source.into_iter().chain(&further.runs));
        for step in &planned.uncollected {
            draft.warn(step.message(), step.remedy());
        }
        mark(&mut draft.plan, &matches, source, redo);
        planned.matches = matches;
        Ok(())
    }
}

/// Has each step that names no model keep the default that it had in the `earlier` plan.
pub(super) fn following(earlier: Option<&Plan>) -> ModelChoice<'_> {
    let mut choice = ModelChoice::default();
    choice.earlier = earlier;
    choice
}

/// The steps that could reuse an output and have found none.
fn unmatched(plan: &Plan, matches: &[Match], barred: &BTreeSet<StepIndex>) -> Vec<StepIndex> {
    let is_open = |index: &StepIndex| !plan.steps[*index].skipped && !barred.contains(index);
    (0..plan.steps.len()).filter(is_open).filter(|index| matches[*index].reuse != Reuse::Certain).collect()
}

/// Writes into `plan` what each step reuses, or else why not.
fn mark(plan: &mut Plan, matches: &[Match], source: Option<&SourceRun>, redo: &BTreeSet<StepIndex>) {
    for (index, found) in matches.iter().enumerate() {
        let is_certain = found.reuse == Reuse::Certain;
        let reason =
            source.filter(|_| !is_certain && !plan.steps[index].skipped).map(|source| match redo.contains(&index) {
                true => "redo".to_owned(),
                false if source.plan.mode != plan.mode => format!("the earlier run is {}", source.plan.mode),
                false => plan.why_not_reused(index, matches, &source.plan),
            });
        let step = &mut plan.steps[index];
        (step.reuse, step.reason) = (found.reuse, reason);
        step.reused_from =
            found.candidates.first().filter(|_| is_certain).map(|candidate| candidate.output.run.clone());
    }
    if let Some((source, origin)) = source.zip(plan.origin.as_mut()) {
        origin.sources =
            [&source.head.id].into_iter().chain(source.plan.sources()).take(MOST_SOURCES).cloned().collect();
        origin.redo = redo.clone();
    }
}
