//! Commands, from people who follow a run and from people who click at random.

use std::time::Duration;

use fastrand::Rng;
use futures_util::future::{join, join_all};
use tokio::time::sleep;
use zap_core::{
    Result,
    run::{Command, Remark, StepStatus},
};
use zap_runtime::{ports::Clock, view::Snapshot};

use super::{call, is_refusal, look};
use crate::{
    World, audit,
    run::{Instruction, Run},
};

pub fn about(step: &str) -> Remark {
    Remark { step: Some(step.to_owned()), ..Remark::default() }
}

/// Sends an instruction through the faults, and writes down what became of it.
pub async fn give(world: &World, run: &Run, instruction: Instruction) -> Result<()> {
    let (before, owner) = (look(world, run).await, run.brief.owner());
    let position = run.note_sent(instruction.clone(), world.chaos.now());
    if let Instruction::Pick { asset, .. } = &instruction {
        let picked = before.assets.iter().filter(|it| it.id == *asset).map(|it| it.sha256.clone());
        world.picked.lock().unwrap().extend(picked);
    }
    let answer = match &instruction {
        Instruction::Command(command) => call(world, world.service.command(&run.id, &owner, command.clone())).await,
        Instruction::Pick { step, asset } => call(world, world.service.pick(&run.id, &owner, step, asset)).await,
    };
    world.chaos.trace(|| format!("{} {instruction:?}: {answer:?}", run.id));
    {
        let sent = &mut run.commands.borrow_mut()[position];
        (sent.answered_at, sent.was_refused) = (Some(world.chaos.now()), answer.as_ref().is_err_and(is_refusal));
    }
    if answer.is_ok() {
        world.chaos.count(name(&instruction));
        audit::accepted_command(world, run, position, &before);
    }
    if instruction == Command::Cancel.into() {
        look(world, run).await;
    }
    answer
}

fn name(instruction: &Instruction) -> &'static str {
    match instruction {
        Instruction::Command(Command::Approve(_)) => "command: approve",
        Instruction::Command(Command::Retry(_)) => "command: retry",
        Instruction::Command(Command::RerunFrom(_)) => "command: rerun",
        Instruction::Command(Command::Resume) => "command: resume",
        Instruction::Command(Command::Cancel) => "command: cancel",
        Instruction::Command(Command::Vote { .. }) => "command: vote",
        Instruction::Pick { .. } => "command: pick",
    }
}

/// Lets a few people at the run, and returns when they have all gone.
pub async fn attend(world: &World, run: &Run) {
    let mut rng = world.chaos.fork();
    let at_random = (0..rng.usize(0..=2)).map(|_| click_at_random(world, run));
    let reviewers = (0..[0, 0, 1, 2][rng.usize(..4)]).map(|_| review(world, run));
    join(join_all(at_random), join_all(reviewers)).await;
}

/// Picks a few of the outputs that the steps have had, and waits for the film after each.
pub async fn compare_takes(world: &World, run: &Run) {
    let mut rng = world.chaos.fork();
    for _ in 0..rng.usize(1..=3) {
        world.wait_until_idle(&run.id).await;
        let Some(pick) = random_pick(&mut rng, run, &*look(world, run).await, None) else { return };
        give(world, run, pick).await.ok();
    }
}

/// Gives commands at any moment, whether or not they make sense.
async fn click_at_random(world: &World, run: &Run) {
    let mut rng = world.chaos.fork();
    for _ in 0..rng.usize(1..=4) {
        let longest_pause = [2_000, 60_000, 300_000][rng.usize(..3)];
        sleep(Duration::from_millis(rng.u64(..longest_pause))).await;
        let pick = random_pick(&mut rng, run, &*look(world, run).await, None).filter(|_| rng.bool());
        give(world, run, pick.unwrap_or_else(|| random_command(&mut rng, run).into())).await.ok();
    }
}

fn random_command(rng: &mut Rng, run: &Run) -> Command {
    let any_step = about(&rng.choice(&run.steps).unwrap().id);
    let remark = if rng.bool() { any_step.clone() } else { Remark::default() };
    match rng.u8(..11) {
        0 | 1 => Command::Approve(remark),
        2..=4 => Command::Retry(remark),
        5 | 6 => Command::RerunFrom(any_step),
        7 | 8 => Command::Resume,
        9 => Command::Cancel,
        _ => Command::Vote { up: true, remark },
    }
}

/// Any output of `step`, or of any step, provided that the step has bought several.
fn random_pick(rng: &mut Rng, run: &Run, snapshot: &Snapshot, step: Option<&str>) -> Option<Instruction> {
    let outputs_of = |step: &str| snapshot.assets.iter().filter(|asset| asset.step_id == step).count();
    let choices = snapshot.assets.iter().filter(|asset| {
        let id = asset.step_id.as_str();
        step.is_none_or(|step| step == id) && run.purchase(id).is_some() && outputs_of(id) > 1
    });
    let asset = rng.choice(choices.collect::<Vec<_>>())?;
    Some(Instruction::Pick { step: asset.step_id.clone(), asset: asset.id.clone() })
}

/// Watches the run and decides about a step that waits. Reviewers look at the same moments, so their clicks race.
async fn review(world: &World, run: &Run) {
    let mut rng = world.chaos.fork();
    for _ in 0..8 {
        sleep(Duration::from_secs(70)).await;
        let snapshot = look(world, run).await;
        let waiting: Vec<_> = snapshot.steps.iter().filter(|step| step.status == StepStatus::Waiting).collect();
        if let Some(step) = rng.choice(waiting).map(|step| step.step_id.as_str()) {
            let commands = [Command::Approve(about(step)), Command::Retry(about(step)), Command::Resume];
            let mut decisions = commands.map(Instruction::from).to_vec();
            decisions.extend(random_pick(&mut rng, run, &snapshot, Some(step)));
            give(world, run, rng.choice(decisions).unwrap()).await.ok();
        } else if !snapshot.run.summary.busy {
            return;
        }
    }
}
