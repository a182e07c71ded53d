//! Matching a plan's steps with the outputs of earlier runs, so that only what changed is bought.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{Feed, Plan, RequestKey, StepIndex, StitchEngine, Work, is_default};
use crate::{AssetId, MediaFile, RunId, StepId};

/// Whether a step takes an earlier output in place of its own work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Reuse {
    /// It does its own work.
    #[default]
    Never,
    /// It looks for one when it starts, and is in the quote in case it finds none.
    Possible,
    /// It has one, and is not in the quote.
    Certain,
}

/// A step's output, as one run hands it to another.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct KeptOutput {
    /// The run that has it.
    pub run: RunId,
    /// What later steps get.
    pub files: Vec<MediaFile>,
    /// The step's other takes, which a person may still pick.
    #[serde(default, skip_serializing_if = "is_default")]
    pub other_takes: Vec<MediaFile>,
    /// The ids that the files, and then the other takes, have in that run.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) assets: Vec<AssetId>,
    pub(crate) approval: Approval,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) judged: Option<bool>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) engine: Option<StitchEngine>,
}

/// What a person has said of an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Approval {
    NotAsked,
    Awaited,
    Given,
}

/// An earlier output, and the request that made it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Candidate {
    /// The request.
    pub key: RequestKey,
    /// The output.
    pub output: KeptOutput,
    /// Only a step with `shared: true` may take it, because it is not from one of the run's sources.
    #[serde(skip)]
    pub shared_only: bool,
    outline: RequestKey,
    step: StepId,
}

/// What one step can reuse.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Match {
    /// Its request, if all that it reads is known before the run.
    pub key: Option<RequestKey>,
    /// Whether it reuses.
    pub reuse: Reuse,
    /// The output that it takes if that is certain, or else those that it may turn out to match.
    pub candidates: Vec<Candidate>,
}

impl Plan {
    /// Offers `output`, which step `index` made for the request `key`, to other runs.
    pub fn candidate(&self, index: StepIndex, key: RequestKey, output: KeptOutput) -> Candidate {
        Candidate {
            key,
            output,
            shared_only: false,
            outline: self.request_outline(index),
            step: self.steps[index].id.clone(),
        }
    }

    /// What each step can reuse of `candidates`, which come nearest run first. The steps in `redo`, and those that
    /// depend on them, reuse nothing.
    pub fn match_steps(&self, candidates: &[Candidate], redo: &BTreeSet<StepIndex>) -> Vec<Match> {
        self.match_remaining_steps(&BTreeMap::new(), candidates, redo)
    }

    /// As [`Plan::match_steps`], in a run that is under way. The `unchanged` steps keep the files that they have, or will
    /// have, and are not matched.
    pub fn match_remaining_steps(
        &self,
        unchanged: &BTreeMap<StepIndex, Vec<MediaFile>>,
        candidates: &[Candidate],
        redo: &BTreeSet<StepIndex>,
    ) -> Vec<Match> {
        let outlines: Vec<_> = (0..self.steps.len()).map(|index| self.request_outline(index)).collect();
        let mut free = distinct_takes(candidates);
        let (mut matches, mut may_repeat) = (Vec::<Match>::new(), Vec::<bool>::new());
        for (index, step) in self.steps.iter().enumerate() {
            if unchanged.contains_key(&index) {
                matches.push(Match::default());
                may_repeat.push(true);
                continue;
            }
            let content = |feed: Feed| self.known_content(unchanged, &matches, feed);
            let key = self.request_key(index, content);
            // A check depends on the fonts of the machine that makes it.
            let is_barred = step.skipped || redo.contains(&index) || matches!(self.work(index), Work::Check(_));
            let suits = |candidate: &Candidate| {
                // Of two steps with equal requests, each keeps its own take.
                let is_anothers = candidate.step != step.id
                    && (index + 1..self.steps.len()).any(|later| {
                        let known = |feed: Feed| content(Some(feed).filter(|feed| feed.step < index)?);
                        self.steps[later].id == candidate.step
                            && outlines[later] == candidate.outline
                            && self.request_key(later, known).is_none_or(|theirs| theirs == candidate.key)
                    });
                !is_barred
                    && candidate.outline == outlines[index]
                    && !is_anothers
                    && (step.shared || !candidate.shared_only)
                    && self.needs_no_measuring(index, candidate, candidates)
            };
            let equal = free
                .iter()
                .enumerate()
                .filter(|(_, candidate)| suits(candidate) && Some(&candidate.key) == key.as_ref());
            let found = equal.min_by_key(|(_, candidate)| candidate.step != step.id).map(|(position, _)| position);
            // A free step that runs again, or a URL that is fetched again, may give the same bytes as before.
            let reads_may_repeat = self.reads(index).iter().all(|feed| may_repeat[feed.step]);
            let (reuse, candidates) = match found {
                Some(position) => (Reuse::Certain, vec![free.remove(position).clone()]),
                None if key.is_none() && reads_may_repeat && !matches!(self.work(index), Work::Import { .. }) => {
                    let mut possible: Vec<Candidate> =
                        free.iter().filter(|candidate| suits(candidate)).map(|it| (*it).clone()).collect();
                    // Among several steps that are alike, one that was renamed is known by its place.
                    let alike = |steps: &[RequestKey]| steps.iter().filter(|it| **it == outlines[index]).count();
                    let place = |candidate: &Candidate| {
                        let of_its_run = candidates.iter().filter(|other| {
                            other.outline == candidate.outline && other.output.run == candidate.output.run
                        });
                        // A step that has had several outputs still has one place.
                        let before = of_its_run.map(|other| &other.step).take_while(|other| **other != candidate.step);
                        before.collect::<BTreeSet<_>>().len()
                    };
                    possible.retain(|candidate| {
                        candidate.step == step.id
                            || alike(&outlines) == 1
                            || place(candidate) == alike(&outlines[..index])
                    });
                    // A step can be given only one output for each request.
                    possible.sort_by_key(|candidate| candidate.step != step.id);
                    let mut keys = BTreeSet::new();
                    possible.retain(|candidate| keys.insert(candidate.key.clone()));
                    possible.truncate(MOST_POSSIBLE);
                    (if possible.is_empty() { Reuse::Never } else { Reuse::Possible }, possible)
                }
                None => (Reuse::Never, Vec::new()),
            };
            may_repeat.push(
                reuse != Reuse::Never || (reads_may_repeat && !is_barred && self.work(index).generate().is_none()),
            );
            let reuse = if reuse == Reuse::Never && step.shared && !is_barred { Reuse::Possible } else { reuse };
            matches.push(Match { key, reuse, candidates });
        }
        matches
    }

    /// The steps in `named`, and all that depend on them.
    pub fn with_dependents(&self, named: &BTreeSet<StepIndex>) -> BTreeSet<StepIndex> {
        named.iter().flat_map(|index| self.dependents(*index).into_iter().chain([*index])).collect()
    }

    /// In a few words, why step `index` reuses nothing of the `earlier` run's plan.
    pub fn why_not_reused(&self, index: StepIndex, matches: &[Match], earlier: &Self) -> String {
        let theirs = earlier.find(self.steps[index].id.as_str());
        if let Some(difference) = theirs.and_then(|theirs| self.difference(index, earlier, theirs)) {
            return difference.to_owned();
        }
        let is_new = |feed: &Feed| match &self.steps[feed.step].digest {
            Some(_) if matches[feed.step].reuse == Reuse::Certain => false,
            Some(digest) => earlier.steps.iter().all(|step| step.digest.as_ref() != Some(digest)),
            None => matches[feed.step].reuse != Reuse::Certain,
        };
        let names = |plan: &Self, index| {
            plan.reads(index).iter().map(|feed| plan.steps[feed.step].id.clone()).collect::<Vec<_>>()
        };
        match (self.reads(index).into_iter().find(is_new), theirs) {
            (Some(feed), _) => format!("reads `{}`", self.steps[feed.step].id),
            (None, None) => "new step".to_owned(),
            (None, Some(theirs)) if names(self, index) != names(earlier, theirs) => "inputs changed".to_owned(),
            (None, Some(_)) => "no earlier output".to_owned(),
        }
    }

    /// Whether step `index` can take `candidate` without the check that holds a clip to the quotes of the steps that buy
    /// from it. A worker makes that check as it makes the clip, so a clip that may fail it is made again, which is free.
    fn needs_no_measuring(&self, index: StepIndex, candidate: &Candidate, all: &[Candidate]) -> bool {
        let Some(file) = candidate.output.files.first().filter(|_| self.work(index).generate().is_none()) else {
            return true;
        };
        // A file's record has no frame rate. One that was bought from before, by the same requests, has been checked.
        let mut readers =
            (index + 1..self.steps.len()).filter(|later| self.reads(*later).iter().any(|feed| feed.step == index));
        let was_read = |later: StepIndex| {
            let key = self.request_key(later, |feed| (feed.step == index).then(|| self.content(index, file)));
            let outline = self.request_outline(later);
            self.work(later).generate().is_none()
                || all.iter().any(|other| key.as_ref().map_or(other.outline == outline, |key| other.key == *key))
        };
        self.check_clip(index, file, None).is_ok() && (!self.limits_frame_rate(index) || readers.all(was_read))
    }

    /// What a feed will hold, if that is known from the `unchanged` steps or from the `matches` of the steps before.
    fn known_content(
        &self,
        unchanged: &BTreeMap<StepIndex, Vec<MediaFile>>,
        matches: &[Match],
        feed: Feed,
    ) -> Option<String> {
        let maker = Some(&matches[feed.step]).filter(|maker| maker.reuse == Reuse::Certain);
        let files = unchanged.get(&feed.step).or(maker.map(|maker| &maker.candidates[0].output.files));
        let file = files.and_then(|files| files.get(feed.output));
        self.steps[feed.step].digest.clone().or_else(|| Some(file?.sha256.clone()))
    }
}

/// Each possible match is copied into the new run, so a long line of earlier runs must not multiply them.
const MOST_POSSIBLE: usize = 4;

/// The candidates, less those that a nearer run has replaced. If a run has two outputs for one request, they are two
/// takes. If two runs have one each, the nearer run either reused the other's or rejected it.
fn distinct_takes(candidates: &[Candidate]) -> Vec<&Candidate> {
    let mut kept: Vec<&Candidate> = Vec::new();
    for candidate in candidates {
        let nearer: Vec<_> = kept.iter().filter(|other| other.key == candidate.key).collect();
        let in_its_run =
            || candidates.iter().filter(|other| other.key == candidate.key && other.output.run == candidate.output.run);
        let is_repeat = |other: &&&Candidate| {
            let same_files = other.output.files.iter().map(|file| &file.sha256).eq(candidate
                .output
                .files
                .iter()
                .map(|file| &file.sha256));
            other.step == candidate.step || (other.output.run != candidate.output.run && same_files)
        };
        if nearer.is_empty() || (nearer.len() < in_its_run().count() && !nearer.iter().any(is_repeat)) {
            kept.push(candidate);
        }
    }
    kept
}
