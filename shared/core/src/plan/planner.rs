//! Turns a recipe and a request into a plan.

use std::collections::BTreeMap;

use super::{
    Draft, Origin, Plan,
    findings::{Concern, Findings},
    graph::Graph,
    inputs::Values,
    routing::{ModelChoice, ModelPicker},
};
use crate::{
    Error, ErrorCode, Mode, ProviderId, Result, StepKind,
    catalog::Catalog,
    recipe::{MAX_STEPS, Recipe, StepSpec},
    text::is_same_name,
};

/// What the caller asks of a recipe.
#[derive(Clone, Debug)]
pub struct Request {
    /// Whether to spend money.
    pub mode: Mode,
    /// Values for the recipe's inputs. A file is an `http(s):`, `data:` or `upload:` URL, or a path.
    pub inputs: BTreeMap<String, String>,
    /// How many extensions; the recipe's default if absent.
    pub extend: Option<u32>,
    /// Replaces the recipe's `defaults.provider`.
    pub provider: Option<ProviderId>,
    /// Lets a live run use a model that has no price.
    pub allow_unpriced: bool,
    /// Fills missing required inputs with placeholders. A live plan that has any is never admitted.
    pub placeholders: bool,
    /// Lets a file input be a path. Never set for a remote caller.
    pub local_paths: bool,
}

impl Request {
    /// A request with no inputs and every permission off.
    pub fn new(mode: Mode) -> Self {
        Self {
            mode,
            inputs: BTreeMap::new(),
            extend: None,
            provider: None,
            allow_unpriced: false,
            placeholders: false,
            local_paths: false,
        }
    }

    /// Gives an empty value to each of the inputs `names` that has none, so that it takes its default and not the value
    /// that an earlier run had.
    pub fn keep_defaults<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) {
        for name in names {
            if !self.inputs.keys().any(|given| is_same_name(given, name)) {
                self.inputs.insert(name.to_owned(), String::new());
            }
        }
    }
}

impl Plan {
    /// The plan for a run that may start. A live one is refused if it is over its cap or cannot be sent as quoted.
    pub fn admit(recipe: &Recipe, catalog: &Catalog, request: &Request) -> Result<Self> {
        Draft::new(recipe, catalog, request)?.admit()
    }

    /// The plan to look at: bad inputs aside, whatever [`Plan::admit`] would refuse a live run for is a warning.
    pub fn preview(recipe: &Recipe, catalog: &Catalog, request: &Request) -> Result<Self> {
        Draft::new(recipe, catalog, request)?.preview()
    }
}

/// What the linter should say about live runs of `recipe`, each with the written step it concerns.
pub(crate) fn objections(recipe: &Recipe, catalog: &Catalog) -> Vec<(Option<usize>, Error)> {
    let mut objections = Vec::new();
    // Asking for an extension brings out the steps that run no times by default.
    for extend in [None, Some(1)] {
        let request = Request { extend, placeholders: true, ..Request::new(Mode::Live) };
        match Draft::new(recipe, catalog, &request) {
            Ok(mut draft) => {
                draft.check_money();
                let is_the_authors = |concern| match concern {
                    Concern::Placeholder | Concern::Note => false,
                    Concern::OverCap => extend.is_none(),
                    _ => true,
                };
                let found = draft.findings.0.into_iter().filter(|finding| is_the_authors(finding.concern));
                objections.extend(found.map(|finding| (finding.step, finding.error)));
            }
            Err(error) => objections.push((None, error)),
        }
    }
    objections
}

impl Draft {
    /// Plans every step of `recipe`.
    pub fn new(recipe: &Recipe, catalog: &Catalog, request: &Request) -> Result<Self> {
        Self::choosing(ModelChoice::default(), recipe, catalog, request)
    }

    /// [`Draft::new`], with a say in which default a step gets if it names no model.
    pub fn choosing(choice: ModelChoice<'_>, recipe: &Recipe, catalog: &Catalog, request: &Request) -> Result<Self> {
        let draft = |is_thrifty| Self::picked_by(ModelPicker { recipe, catalog, request, choice, is_thrifty });
        let best = draft(false)?;
        let cap = choice.cap.map_or(best.plan.cap, |cap| cap.min(best.plan.cap));
        if best.plan.live_quote() + best.judge_holds() <= cap { Ok(best) } else { draft(true) }
    }

    fn picked_by(picker: ModelPicker<'_>) -> Result<Self> {
        let (recipe, request) = (picker.recipe, picker.request);
        let mut findings = Findings::default();
        let counts = counts(recipe, request.extend, &mut findings)?;
        let values = Values::check(recipe, request, &mut findings);
        if request.mode == Mode::Live && request.provider == Some(ProviderId::Mock) {
            let remedy = "Leave out the provider to buy real jobs, or ask for a mock run.";
            findings.add(Concern::Unsupported, "A live run cannot use provider mock.", remedy);
        }
        let graph = Graph::build(picker, &values, &counts, &mut findings)?;
        let result = graph.video_before(graph.steps.len()).unwrap_or(graph.steps.len() - 1);
        let Graph { works, steps, unrolled, .. } = graph;
        let mut plan = Plan {
            zap: recipe.slug.clone(),
            version: recipe.version,
            mode: request.mode,
            cap: recipe.budget.cap,
            output: recipe.output.clone(),
            aspect: recipe.defaults.fixed_aspect(),
            inputs: values.shown,
            works,
            steps,
            result,
            warnings: Vec::new(),
            origin: None,
            outputs: (recipe.steps.iter().zip(&unrolled))
                .filter_map(|(step, planned)| Some((planned.start, step.finishing.output.clone()?)))
                .collect(),
            assets: recipe.asset_contents.clone(),
        };
        plan.origin = Some(Origin::new(&plan, recipe, request));
        for (written, steps) in recipe.steps.iter().zip(&unrolled).filter(|(written, _)| !written.kind.is_local()) {
            plan.steps[steps.clone()]
                .iter_mut()
                .for_each(|step| (step.takes, step.shared) = (written.takes, written.shared));
        }
        let written = recipe.steps.iter().map(|step| step.id.clone()).zip(unrolled).collect();
        Ok(Self { plan, findings, written, price_rises: Vec::new() })
    }
}

/// How many times each written step runs. Their sum is at least one.
fn counts(recipe: &Recipe, asked: Option<u32>, findings: &mut Findings) -> Result<Vec<u32>> {
    let is_repeated = |step: &&StepSpec| step.kind == StepKind::VideoExtend;
    let first = recipe.steps.iter().find(is_repeated);
    if first.is_none() && asked.is_some_and(|asked| asked > 0) {
        findings.add(Concern::Note, "The recipe has no video.extend step, so it is not extended.", "Add one to it.");
    }
    let mut count = |step: &StepSpec| {
        let wanted = asked.or(step.repeat.default).or(first.and_then(|first| first.repeat.default)).unwrap_or(0);
        let count = wanted.min(step.repeat.max).max(step.repeat.min);
        if asked.is_some_and(|asked| asked != count) {
            let message = format!("Step {} runs {count} times, not {wanted}.", step.id);
            findings.add(Concern::Note, message, format!("It allows {} to {}.", step.repeat.min, step.repeat.max));
        }
        count
    };
    let counts: Vec<u32> = recipe.steps.iter().map(|step| if is_repeated(&step) { count(step) } else { 1 }).collect();
    match counts.iter().sum::<u32>() as usize {
        0 => Err(Error::new(ErrorCode::InvalidInput, "With no extensions, the recipe has no steps.", "Ask for one.")),
        total if total > MAX_STEPS => Err(Error::new(
            ErrorCode::LimitExceeded,
            format!("The plan has {total} steps; the most is {MAX_STEPS}."),
            "Ask for fewer extensions, or split the recipe.",
        )),
        _ => Ok(counts),
    }
}
