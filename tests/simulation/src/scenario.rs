//! The course of one world. Creators start runs and give commands while things break. Then the faults stop, and each
//! run is finished or abandoned.

use std::{collections::BTreeSet, rc::Rc};

use fastrand::Rng;
use futures_util::future::{join, join_all};
use tokio::time::sleep;
use zap_core::{
    CreatorId, ErrorCode, Usd,
    run::{Command, Owner, RunStatus, StepStatus},
};
use zap_runtime::{ports::Clock, view::Snapshot};

use crate::{
    Check, Sabotage, World, audit,
    people::{self, Batch, about},
    provider::SLOWEST_JOB,
    recipes::Style,
    run::Run,
    world::{CREATORS, FUNCTION_TIMEOUT},
};

pub async fn play(world: &World) {
    let (chaos, mut rng) = (&world.chaos, world.chaos.fork());
    world.providers.script().most_running = (rng.u8(..3) == 0).then(|| rng.usize(1..=3));
    // A sabotage is noticed only in a world that has what it breaks.
    let mut has = |one_in: u8, sabotage| rng.u8(..one_in) == 0 || chaos.is_sabotaged(sabotage);
    let (has_batch, has_logo) = (has(12, Sabotage::ForgetBatchTotals), has(4, Sabotage::ForgetBuyers));
    let daily_cap = has(4, Sabotage::ForgetDayTotals).then(|| Usd::cents(rng.u32(40..400)));
    if daily_cap.is_some() {
        for creator in CREATORS.map(|name| Owner::Creator(name.parse().unwrap())) {
            world.observer.set_daily_cap(&creator, daily_cap).await.unwrap();
        }
    }
    let films = if has_batch { rng.usize(0..=1) } else { [1, 1, 1, 1, 1, 2, 2, 3][rng.usize(..8)] };
    let style =
        Style { title: "", most_steps: if films > 1 { 2 } else { rng.usize(2..=4) }, has_logo, is_repeated: false };
    let batch = async { if has_batch { Some(make_batch(world, style).await) } else { None } };
    let (films, mut batch) = join(join_all((0..films).map(|number| make_film(world, number, style))), batch).await;
    sleep(chaos.millis(0..=400_000)).await;

    chaos.stop_faults();
    world.providers.stop_faults();
    // Workers that were frozen wake up, and messages whose worker crashed are delivered again.
    sleep(FUNCTION_TIMEOUT).await;
    if let Some(batch) = &mut batch {
        finish_batch(world, batch).await;
    }
    let runs: Vec<&Run> = films.iter().flatten().chain(batch.iter().flat_map(|batch| &batch.runs)).collect();
    join_all(runs.iter().map(|run| after_faults(world, run, daily_cap.is_some()))).await;
    audit::at_the_end(world, &runs, batch.as_ref(), daily_cap).await;
}

/// The first creator is the busier one, so that one creator's runs often meet.
fn any_creator(rng: &mut Rng) -> CreatorId {
    CREATORS[usize::from(rng.u8(..3) == 0)].parse().unwrap()
}

/// One creator's run, and sometimes one or two more that each start from the one before.
async fn make_film(world: &World, number: usize, style: Style<'_>) -> Vec<Run> {
    let mut rng = world.chaos.fork();
    sleep(world.chaos.millis(0..=20_000)).await;
    let (creator, title) = (any_creator(&mut rng), format!("film {number}"));
    let edits = if number == 0 { [0, 0, 0, 0, 0, 1, 2][rng.usize(..7)] } else { 0 };
    let brief = people::random_brief(&mut rng, creator, Style { title: &title, is_repeated: edits > 0, ..style });
    let (mut runs, mut next) = (Vec::new(), people::start(world, brief).await);
    while let Some(run) = next.take() {
        people::attend(world, &run).await;
        if edits > 0 && rng.u8(..3) > 0 {
            people::compare_takes(world, &run).await;
        }
        if runs.len() < edits {
            next = people::start_from(world, &run).await;
        }
        runs.push(run);
    }
    runs
}

/// A batch that is started, perhaps cancelled or changed, and perhaps started again.
async fn make_batch(world: &World, style: Style<'_>) -> Batch {
    let mut rng = world.chaos.fork();
    let style = Style { title: "the advert", most_steps: 2, has_logo: style.has_logo || rng.bool(), is_repeated: true };
    let creator = any_creator(&mut rng);
    let mut batch = Batch::new(world, people::random_brief(&mut rng, creator, style));
    batch.start(world).await;
    if let Some(run) = rng.choice(&batch.runs) {
        people::attend(world, run).await;
    }
    sleep(world.chaos.millis(0..=100_000)).await;
    match rng.u8(..4) {
        0 => return batch,
        1 => batch.cancel(world).await,
        2 => batch.edit_row(),
        _ => {}
    }
    batch.start(world).await;
    batch
}

/// Going on with a batch starts every row that has not begun.
async fn finish_batch(world: &World, batch: &mut Batch) {
    let mut is_sound = batch.wait_until_idle(world).await;
    if is_sound && batch.start(world).await {
        is_sound = batch.wait_until_idle(world).await;
        let summary = world.observer.batch_summary(&batch.request.id, &batch.brief.owner()).await.unwrap();
        is_sound &= summary.counts.queued == 0;
    }
    world.chaos.require(is_sound, Check::RunComesToRest, || format!("{} is stuck", batch.request.id));
}

async fn after_faults(world: &World, run: &Run, has_daily_cap: bool) {
    let mut snapshot = at_rest(world, run).await;
    if snapshot.run.summary.busy {
        return;
    }
    if world.chaos.pick(0..=3) > 0 {
        snapshot = finish(world, run, snapshot).await;
        // Other runs take from a shared budget at the same time, so the audit cannot say what this one has left of it.
        if !has_daily_cap && run.batch.is_none() {
            audit::finished(world, run, &snapshot);
        }
    }
    // A job that outlasted its deadline ends, and a cancel then collects it. A run with nothing to collect refuses.
    if !snapshot.run.summary.held_usd.is_zero() {
        sleep(SLOWEST_JOB).await;
    }
    people::give(world, run, Command::Cancel.into()).await.ok();
    at_rest(world, run).await;
}

async fn at_rest(world: &World, run: &Run) -> Rc<Snapshot> {
    world.wait_until_idle(&run.id).await;
    let snapshot = people::look(world, run).await;
    audit::at_rest(world, run, &snapshot);
    snapshot
}

/// Does what a person who wants the film would do, until the run is done or nothing more helps.
async fn finish(world: &World, run: &Run, mut snapshot: Rc<Snapshot>) -> Rc<Snapshot> {
    let mut resumed = BTreeSet::new();
    for _ in 0..6 * (run.steps.len() + 1) {
        let Some(command) = next_command(&snapshot, &mut resumed) else { break };
        let sent_at = world.chaos.now();
        if people::give(world, run, command.into()).await.is_err() {
            break;
        }
        let before = std::mem::replace(&mut snapshot, at_rest(world, run).await);
        audit::collected(world, run, &before, &snapshot);
        let has_tried = world.providers.records().submits_of(&run.id).any(|(submit, _)| submit.sent_at >= sent_at);
        // A shared step that turns out to be reused frees the money that was kept for it.
        let done = |run: &Snapshot| run.steps.iter().filter(|step| step.status == StepStatus::Done).count();
        if is_refused_for_good(&before)
            && is_refused_for_good(&snapshot)
            && !has_tried
            && done(&snapshot) == done(&before)
        {
            break;
        }
    }
    snapshot
}

/// The run has failed for want of money, or of a shared step that another run is holding up.
fn is_refused_for_good(snapshot: &Snapshot) -> bool {
    let code = snapshot.run.trouble.error_detail.as_ref().map(|error| error.code);
    snapshot.run.summary.status == RunStatus::Failed
        && matches!(code, Some(ErrorCode::BudgetExceeded | ErrorCode::Conflict))
}

/// Approves any output. A step that waits without one is resumed first, as that is free, and then bought again.
fn next_command(snapshot: &Snapshot, resumed: &mut BTreeSet<(String, usize)>) -> Option<Command> {
    let waiting = snapshot.steps.iter().filter(|step| step.status == StepStatus::Waiting);
    let Some(step) = waiting.min_by_key(|step| step.asset_ids.is_empty()) else {
        return (snapshot.run.summary.status != RunStatus::Done).then_some(Command::Resume);
    };
    let id = step.step_id.as_str();
    Some(if !step.asset_ids.is_empty() {
        Command::Approve(about(id))
    } else if resumed.insert((id.to_owned(), step.attempts.len())) {
        Command::Resume
    } else {
        Command::Retry(about(id))
    })
}
