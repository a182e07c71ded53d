//! What a run was asked for, so that a later run can take it over.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{Plan, Request, StepIndex, Work, is_default};
use crate::{
    Mode, ProviderId, RunId, Source, StepKind,
    recipe::{Input, Recipe},
};

/// The request behind a plan, and the runs that it came from. A plan of format 1 has none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Origin {
    /// The inputs that the caller gave. The others are the recipe's defaults, or placeholders.
    #[serde(skip_serializing_if = "is_default")]
    given: BTreeSet<String>,
    /// The recipe's default for each of those that had one, to tell when it has been edited since.
    #[serde(skip_serializing_if = "is_default")]
    overridden: BTreeMap<String, String>,
    /// The step that imports each file input.
    #[serde(skip_serializing_if = "is_default")]
    imports: BTreeMap<String, StepIndex>,
    #[serde(skip_serializing_if = "is_default")]
    extend: Option<u32>,
    #[serde(skip_serializing_if = "is_default")]
    provider: Option<ProviderId>,
    /// On a laptop, where each file input was read from.
    #[serde(skip_serializing_if = "is_default")]
    pub paths: BTreeMap<String, String>,
    /// The run that it was started from, then that run's own sources.
    #[serde(skip_serializing_if = "is_default")]
    pub sources: Vec<RunId>,
    /// The steps that were to be made again, so that nothing of those runs may stand in for them.
    #[serde(skip_serializing_if = "is_default")]
    pub redo: BTreeSet<StepIndex>,
    /// The row of the `Idempotency-Key` that started it, which is deleted with the run.
    #[serde(skip_serializing_if = "is_default")]
    pub idempotency_row: Option<String>,
}

impl Origin {
    pub(super) fn new(plan: &Plan, recipe: &Recipe, request: &Request) -> Self {
        // An input whose name cannot be part of a step's id is imported under its position.
        let import =
            |position, name| plan.find(&format!("user._{position}")).or_else(|| plan.find(&format!("user.{name}")));
        let inputs = recipe.inputs.iter().enumerate();
        let given = request.inputs.iter().filter(|(_, value)| !value.trim().is_empty());
        let given: BTreeSet<String> = given.map(|(name, _)| name.clone()).collect();
        let overridden = recipe.inputs.iter().filter(|input| given.contains(&input.name));
        Self {
            overridden: overridden.filter_map(|input| Some((input.name.clone(), input.default.clone()?))).collect(),
            given,
            imports: inputs
                .filter_map(|(at, input)| Some((input.name.clone(), import(at, input.name.clone())?)))
                .collect(),
            extend: request.extend,
            provider: request.provider,
            ..Self::default()
        }
    }
}

impl Plan {
    /// The run that it was started from, then that run's own sources.
    pub fn sources(&self) -> &[RunId] {
        self.origin.as_ref().map_or(&[], |origin| &origin.sources)
    }

    /// The step that imports the file input called `name`.
    pub fn import_of(&self, name: &str) -> Option<StepIndex> {
        match &self.origin {
            Some(origin) => origin.imports.get(name).copied(),
            None => self.find(&format!("user.{name}")),
        }
    }

    /// Fills in what `request` leaves open with what this run was asked for: its text inputs, its number of extensions
    /// and its provider. Returns the file inputs that it can hand on too, each with the step that imported it.
    ///
    /// An input that took the recipe's default is not handed on, so that an edit of the default takes effect.
    pub fn hand_on(&self, recipe: &Recipe, request: &mut Request) -> Vec<(String, StepIndex)> {
        let mut files = Vec::new();
        for input in recipe.inputs.iter().filter(|input| self.was_given(&input.name)) {
            let (name, import) = (&input.name, self.import_of(&input.name).map(|index| (index, self.work(index))));
            match (self.inputs.get(name), input.kind.media(), import) {
                _ if request.inputs.contains_key(name) => {}
                (Some(text), None, None) => drop(request.inputs.insert(name.clone(), text.clone())),
                // A mock run never fetches a URL, so it has no file to hand on, and kept only the URL's public part.
                (Some(url), Some(_), Some((_, Work::Import { source: Source::Mock(_), .. })))
                    if request.mode == Mode::Mock =>
                {
                    request.inputs.insert(name.clone(), url.clone());
                }
                (_, _, Some((_, Work::Import { source: Source::Mock(_), .. }))) => {}
                (_, Some(wanted), Some((index, work))) if work.output() == wanted => files.push((name.clone(), index)),
                _ => {}
            }
        }
        let (extend, provider) =
            self.origin.as_ref().map_or((self.extensions(), None), |origin| (origin.extend, origin.provider));
        request.extend =
            request.extend.or(extend.filter(|_| recipe.steps.iter().any(|step| step.kind == StepKind::VideoExtend)));
        request.provider = request.provider.or(provider.filter(|provider| *provider != ProviderId::Mock));
        files
    }

    /// The inputs of `recipe` whose edited default would have no effect, because this run hands on a value for them.
    pub fn hidden_defaults(&self, recipe: &Recipe, request: &Request) -> Vec<String> {
        let Some(origin) = &self.origin else { return Vec::new() };
        let is_hidden = |input: &&Input| {
            let (name, default) = (&input.name, input.default.as_ref());
            let is_edited = default.is_some() && default != origin.overridden.get(name);
            let is_handed_on = origin.given.contains(name) && !request.inputs.contains_key(name);
            is_edited && is_handed_on && default != self.inputs.get(name)
        };
        recipe.inputs.iter().filter(is_hidden).map(|input| input.name.clone()).collect()
    }

    fn was_given(&self, name: &str) -> bool {
        match (&self.origin, self.inputs.get(name)) {
            (Some(origin), _) => origin.given.contains(name),
            // Format 1 does not say, but its placeholders can be told by their look.
            (None, value) => value.is_some_and(|value| *value != "(placeholder)" && *value != format!("({name})")),
        }
    }

    /// How often the first repeated step runs, read from the repeats' ids: `more_1`, `more_2` and so on.
    fn extensions(&self) -> Option<u32> {
        let mut repeats = self
            .listed()
            .filter(|(_, kind)| *kind == StepKind::VideoExtend)
            .map(|(index, _)| self.steps[index].id.as_str());
        let Some((first, _)) = repeats.next().and_then(|id| id.rsplit_once('_')) else { return Some(0) };
        u32::try_from(1 + repeats.take_while(|id| id.rsplit_once('_').is_some_and(|(name, _)| name == first)).count())
            .ok()
    }
}
