//! The story of one world: a run is started, people meddle with it while things break, and then things stop breaking.

use std::time::Duration;

use futures_util::future::{join, join_all};
use tokio::time::{sleep, timeout};
use zap_core::{
    Mode, RunId, Usd,
    plan::{Plan, Request},
    run::{Command, Remark, RunStatus, StepStatus},
};
use zap_runtime::Idempotency;

use super::{
    Promise, World,
    audit::{audit, nothing_left_behind, tally},
    market::SLOWEST_JOB,
    recipes,
    world::FUNCTION_TIMEOUT,
};

pub async fn live_through(world: &World) {
    let (chaos, mut rng) = (&world.chaos, world.chaos.fork());
    let (run, plan) = start(world).await;

    let meddlers = (0..rng.usize(0..=3)).map(|_| meddle(world, &run, &plan));
    let reviewers = (0..rng.usize(0..=2)).map(|_| review(world, &run, &plan));
    join(join_all(meddlers), join_all(reviewers)).await;
    sleep(chaos.millis(0..=600_000)).await;

    chaos.calm_down();
    // Workers that were frozen wake up, and calls that crashed are delivered again.
    sleep(FUNCTION_TIMEOUT).await;
    audit(world, &plan, &world.settled(&run).await);

    // With the faults gone, a person who keeps deciding gets the run to its end.
    for _ in 0..plan.steps.len() * 3 {
        let snapshot = world.snapshot(&run).await;
        let Some(step) = snapshot.steps.iter().find(|step| step.status == StepStatus::Waiting) else { break };
        let remark = Remark { step: Some(step.step_id.to_string()), ..Remark::default() };
        let decision = if step.asset_ids.is_empty() { Command::Retry(remark) } else { Command::Approve(remark) };
        if world.command(&run, decision).await.is_err() {
            chaos.require(step.asset_ids.is_empty(), Promise::NothingLost, || {
                format!("{} cannot be approved", step.step_id)
            });
            world.command(&run, Command::Cancel).await.unwrap();
        }
        world.settled(&run).await;
    }
    // Jobs that outlasted their deadline end, and a cancel then collects them.
    if world.head(&run).await.has_parked_jobs() {
        sleep(SLOWEST_JOB).await;
    }
    if world.head(&run).await.has_parked_jobs() {
        world.command(&run, Command::Cancel).await.unwrap();
    }
    let last = world.settled(&run).await;
    chaos.require(last.run.summary.status != RunStatus::Waiting, Promise::NothingLost, || {
        "the run cannot be ended".to_owned()
    });
    audit(world, &plan, &last);
    nothing_left_behind(world, &last);
    tally(world, &last);
}

/// Starts a random recipe under a cap that is often tight, as a client that retries under one idempotency key.
async fn start(world: &World) -> (RunId, Plan) {
    let mut rng = world.chaos.fork();
    let steps = recipes::steps(&mut rng);
    let mut request = Request::new(if rng.u8(..10) == 0 { Mode::Mock } else { Mode::Live });
    request.inputs.insert("photo".to_owned(), "https://example.com/photo.png".to_owned());
    let plan_under = |cap| {
        let recipe = world.recipe(&recipes::front_matter(&steps, cap));
        (Plan::admit(&recipe, world.catalog(), &request).unwrap_or_else(|error| panic!("{error}\n{steps}")), recipe)
    };
    let quote = plan_under(Usd::cents(100_000)).0.live_quote();
    let (plan, recipe) = plan_under(quote.times_fraction([10, 11, 15, 20, 50][rng.usize(..5)], 10));
    world.chaos.trace(|| format!("{} run under {}:\n{steps}", request.mode, plan.cap));

    let key = Idempotency::new("once", b"").unwrap();
    let client = || async {
        loop {
            let call = world.service.start(&recipe, &request, &world.owner, Some(&key));
            if let Ok(Ok(receipt)) = timeout(FUNCTION_TIMEOUT, call).await {
                return receipt.run_id;
            }
        }
    };
    let runs = join_all([client(), client()]).await;
    let started = world.observer.history(&world.owner, None, 10).await.unwrap().runs.len();
    world.chaos.require(runs[0] == runs[1] && started == 1, Promise::NoJobBoughtTwice, || {
        format!("one key started {started} runs")
    });
    (runs[0].clone(), plan)
}

/// Gives commands at any moment, fitting or not.
async fn meddle(world: &World, run: &RunId, plan: &Plan) {
    let mut rng = world.chaos.fork();
    for _ in 0..rng.usize(1..=6) {
        let patience = [2_000, 60_000, 300_000][rng.usize(..3)];
        sleep(Duration::from_millis(rng.u64(..patience))).await;
        let any_step = Remark { step: Some(rng.choice(&plan.steps).unwrap().id.to_string()), ..Remark::default() };
        let remark = if rng.bool() { any_step.clone() } else { Remark::default() };
        let command = match rng.u8(..11) {
            0 | 1 => Command::Approve(remark),
            2..=4 => Command::Retry(remark),
            5 | 6 => Command::RerunFrom(any_step),
            7 | 8 => Command::Resume,
            9 => Command::Cancel,
            _ => Command::Vote { up: true, remark },
        };
        give(world, run, command).await;
    }
}

/// Watches the run and decides as soon as a step waits. Reviewers look at the same moments, so their clicks race.
async fn review(world: &World, run: &RunId, plan: &Plan) {
    let mut rng = world.chaos.fork();
    for _ in 0..40 {
        sleep(Duration::from_secs(20)).await;
        let head = world.head(run).await;
        let waiting = (0..head.marks.len()).filter(|index| head.marks[*index].is_waiting()).collect::<Vec<_>>();
        if let Some(index) = rng.choice(waiting) {
            let remark = Remark { step: Some(plan.steps[index].id.to_string()), ..Remark::default() };
            let decisions = [Command::Approve(remark.clone()), Command::Retry(remark), Command::Resume];
            give(world, run, rng.choice(decisions).unwrap()).await;
        } else if !head.is_busy() {
            return;
        }
    }
}

async fn give(world: &World, run: &RunId, command: Command) {
    let outcome = timeout(FUNCTION_TIMEOUT, world.command(run, command.clone())).await;
    world.chaos.trace(|| format!("{command:?}: {outcome:?}"));
    if matches!(outcome, Ok(Ok(()))) {
        world.chaos.count(match command {
            Command::Approve(_) => "command: approve",
            Command::Retry(_) => "command: retry",
            Command::RerunFrom(_) => "command: rerun",
            Command::Resume => "command: resume",
            Command::Cancel => "command: cancel",
            Command::Vote { .. } => "command: vote",
        });
    }
}
