//! People's commands, from the check that they can be carried out to their commit.

use std::{collections::BTreeSet, sync::Arc};

use zap_core::{
    Error, ErrorCode, Mode, Result, RunId,
    plan::{Plan, StepIndex},
    run::{Change, Command, Head, Owner, RunStatus, StepRecord},
};

use super::Service;
use crate::{
    budgets::Caps,
    ports::{CommitError, Expect},
    runs::{Records, Tries},
};

/// What rides on a decision.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stakes {
    /// It is an opinion, which stands whatever the step has done meanwhile.
    None,
    /// It is about the step as the person saw it.
    Progress,
    /// The same, and it orders a purchase, for which the shared budgets must have room.
    Purchase,
}

impl Service {
    /// Applies a person's command. Of two people who decide about a step at once, one gets a conflict.
    pub async fn command(&self, run: &RunId, caller: &Owner, command: Command) -> Result<()> {
        let head = self.head_for(run, caller).await?;
        let plan = self.runs.plan(&head).await?;
        let target = self.runs.machine(&plan).target(&head, &command)?;
        let may_buy = matches!(command, Command::Resume | Command::Retry(_) | Command::RerunFrom(_));
        // An ended run of format 1 does not list the steps with a paid file that it has yet to download.
        let may_collect = command == Command::Cancel && head.finished_at.is_some() && !head.has_unresolved_attempts();
        let (head, records) =
            if may_buy || may_collect { self.runs.records_with_head(head).await? } else { (head, Records::default()) };
        let missing =
            if command == Command::Resume { self.recover_outputs(&plan, &records).await? } else { BTreeSet::new() };
        match &command {
            Command::Vote { remark, .. } => self.runs.named_assets(run, remark.asset.as_slice()).await.map(drop)?,
            // Stopping needs no keys, and neither does a resume that finds nothing to do.
            Command::Cancel if head.mode == Mode::Mock || *caller == head.owner => {}
            Command::Resume
                if head.status == RunStatus::Done && !head.has_unresolved_attempts() && missing.is_empty() => {}
            _ => self.check_means(&plan, &head.owner).await?,
        }
        // Resuming and approving only finish what was admitted, and may have a paid output to store.
        if matches!(command, Command::Retry(_) | Command::RerunFrom(_)) {
            self.check_storage(&head.owner, 0).await?;
        }
        if let (Command::RerunFrom(_), Some(index)) = (&command, target) {
            self.set_aside_dependents(&head, &plan, &records, index).await?;
        }
        let stakes = match command {
            Command::Vote { .. } => Stakes::None,
            Command::Retry(_) | Command::RerunFrom(_) => Stakes::Purchase,
            Command::Approve(_) | Command::Resume | Command::Cancel => Stakes::Progress,
        };
        // A run of format 1 joins the shared budgets when a person sets it going again.
        let charges = may_buy.then(|| plan.charges(&records.steps));
        let decide = |mut head: Head, step| {
            charges.iter().for_each(|charges| head.adopt_charges(charges));
            if may_collect {
                head.adopt_unresolved(&records.steps);
            }
            match command {
                Command::Resume => Ok(self.runs.machine(&plan).resume(head, &missing)),
                _ => self.runs.machine(&plan).command(head, &command, step),
            }
        };
        self.decide(run, target, stakes, decide).await
    }

    /// Commits what `decide` makes of the run's head and its `target` step, trying again after a lost race.
    pub(super) async fn decide(
        &self,
        run: &RunId,
        target: Option<StepIndex>,
        stakes: Stakes,
        decide: impl Fn(Head, Option<(StepIndex, StepRecord)>) -> Result<Option<Change>>,
    ) -> Result<()> {
        let mut tries = Tries::new(&self.runs.backend);
        let mut first_found = None;
        loop {
            let (head, step, found) = match target {
                Some(index) => {
                    let rows = self.runs.step_rows(run, index).await?;
                    (Arc::unwrap_or_clone(rows.head), Some((index, Arc::unwrap_or_clone(rows.step))), rows.step_found)
                }
                None => (self.runs.head(run).await?, None, Expect::Any),
            };
            if *first_found.get_or_insert(found) != found && stakes != Stakes::None {
                let remedy = "Read the run's status again; someone else may have decided already.";
                return Err(Error::new(
                    ErrorCode::Conflict,
                    "The step changed while the command was on its way.",
                    remedy,
                ));
            }
            let (before, status) = (head.claims(), head.status);
            let Some(mut change) = decide(head, step)? else { return Ok(()) };
            self.keyring.grant(&mut change.head);
            let caps = if stakes == Stakes::Purchase { Caps::Enforced } else { Caps::Ignored };
            let mut writes = self.runs.writes(&before, &change, found, caps).await?;
            let reopened = match stakes {
                Stakes::None => None,
                Stakes::Progress | Stakes::Purchase => self.runs.reopen_batch_callback(&change.head).await?,
            };
            writes.extend(reopened.clone());
            writes.extend(self.clear_measure(status, &change.head).await?);
            let committed = self.runs.commit(&change, writes).await;
            if committed == Err(CommitError::Conflict) {
                tries.again(CommitError::Conflict).await?;
                continue;
            }
            // A command that may have landed is not applied again, as it might buy twice. Its messages are harmless.
            self.runs.try_send(&change.head, change.new_timers().collect()).await;
            if reopened.is_some() {
                self.runs.report_batch_if_resting(&change.head).await;
            }
            return Ok(committed?);
        }
    }

    /// Refuses a plan that lacks its keys or FFmpeg.
    pub(super) async fn check_means(&self, plan: &Plan, owner: &Owner) -> Result<()> {
        self.keyring.check(&*self.runs.backend.store, plan, owner).await?;
        self.policy.ffmpeg_problem.clone().filter(|_| plan.needs_ffmpeg()).map_or(Ok(()), Err)
    }
}
