//! The outputs that earlier runs offer to a plan, less those whose files turn out to be gone.

use std::collections::BTreeMap;

use zap_core::{
    Mode, Result,
    plan::{Candidate, Draft, KeptOutput, Match, StepIndex},
};

use crate::{concurrency::at_once, runs::Runs};

#[derive(Default)]
pub(super) struct Offers {
    /// Nearest run first.
    pub candidates: Vec<Candidate>,
    /// For each step, the last output that it matched and could not have. That is the furthest run's, which bought it.
    missing: BTreeMap<StepIndex, KeptOutput>,
}

impl Offers {
    /// Calls `matching` until every candidate that it picks still has its files. Only those are checked, since each
    /// check is a call to the file store.
    pub async fn match_intact(
        &mut self,
        runs: &Runs,
        matching: impl Fn(&[Candidate]) -> Vec<Match>,
    ) -> Result<Vec<Match>> {
        loop {
            let matches = matching(&self.candidates);
            let picked: Vec<_> = matches
                .iter()
                .enumerate()
                .flat_map(|(index, found)| found.candidates.iter().map(move |it| (index, it)))
                .collect();
            let intact = at_once(picked.iter().map(|(_, candidate)| runs.is_intact(&candidate.output))).await?;
            if intact.iter().all(|is_intact| *is_intact) {
                return Ok(matches);
            }
            for ((index, candidate), _) in picked.into_iter().zip(intact).filter(|(_, is_intact)| !is_intact) {
                self.candidates.retain(|other| other != candidate);
                self.missing.insert(index, candidate.output.clone());
            }
        }
    }

    /// Warns of each paid output that is missing, unless another run had a copy of it.
    pub fn warn_of_missing_files(&self, draft: &mut Draft, matches: &[Match]) {
        for (index, output) in &self.missing {
            let digest = |output: &KeptOutput| output.files.first().map(|file| file.sha256.clone());
            let has_copy = matches[*index].candidates.iter().any(|other| digest(&other.output) == digest(output));
            if draft.plan.mode == Mode::Live && draft.plan.work(*index).generate().is_some() && !has_copy {
                let (run, step) = (&output.run, &draft.plan.steps[*index].id);
                draft.warn(
                    format!("The file that {run} has for {step} is missing, so it cannot be reused."),
                    "Resume that run first: it fetches the file again for free, and goes on with any steps that it has left.",
                );
            }
        }
    }
}
