//! The performance figures that are counted on the virtual clock, in a world with no faults and default timers.

use std::time::{Duration, Instant};

use futures_util::future::join_all;
use serde::Serialize;
use zap_core::{
    KeyType, Mode,
    plan::Request,
    run::{Owner, RunStatus},
};

use crate::{Faults, Report, World, on_virtual_clock, world::key_of};

const JOB: Duration = Duration::from_secs(60);
/// How many workers the price is counted with.
const WORKERS: usize = 50;
/// How many extensions each run has when the price is counted.
const EXTENSIONS: u32 = 6;

/// List prices in us-east-1, in dollars per million.
pub(crate) mod price {
    pub const WRITE_UNIT: f64 = 0.625;
    pub const READ_UNIT: f64 = 0.125;
    /// A send, a receive and a delete.
    pub const MESSAGE: f64 = 3.0 * 0.40;
    pub const LAMBDA_REQUEST: f64 = 0.20;
    pub const GB_SECOND: f64 = 16.6667;
    /// The request, and an assumed 200 ms at 256 MB on x86.
    pub const INVOCATION: f64 = LAMBDA_REQUEST + 0.2 * 0.25 * GB_SECOND;
    pub const GATEWAY_REQUEST: f64 = 1.0;
    pub const BYTE_SENT: f64 = 0.09e-3;
    pub const BYTE_LOGGED: f64 = 0.50e-3;
    pub const SECRET_READ: f64 = 5.0;
    pub const STATE_TRANSITION: f64 = 25.0;
}

/// How soon polling alone finds that a 60 s job has ended: the worst of many jobs.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Polling {
    /// The step's time as a multiple of the job's.
    pub slowdown: f64,
    pub polls: u32,
}

/// What one provider step of a chain of extensions takes.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct PerStep {
    /// Time on this machine for the engine and the simulated ports; the best of several runs.
    pub engine_time: Duration,
    /// DynamoDB read and write units together; the mean of those runs.
    pub store_units: f64,
}

/// AWS's list price for a million provider steps, in dollars.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Price {
    /// Without the media function's time and S3.
    pub zap: f64,
    /// For a Step Functions loop of wait, poll and choose that makes as many polls, and reads the vault as often.
    pub step_functions: f64,
    /// What the price is made of, for each step.
    pub calls: Calls,
}

/// The billed calls of one step.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Calls {
    pub write_units: f64,
    pub read_units: f64,
    pub jobs_messages: f64,
    pub media_messages: f64,
    pub vault_reads: f64,
    pub polls: f64,
}

pub fn polling(jobs: u64) -> Polling {
    let one = |seed| {
        let (elapsed, polls, _) = chain(seed, 0);
        Polling { slowdown: elapsed.as_secs_f64() / JOB.as_secs_f64(), polls }
    };
    let worst = |a: Polling, b: Polling| Polling { slowdown: a.slowdown.max(b.slowdown), polls: a.polls.max(b.polls) };
    (0..jobs).map(one).reduce(worst).unwrap()
}

pub fn per_step(extensions: u32, repeats: u64) -> PerStep {
    let timed = |seed| {
        let began = Instant::now();
        let (.., report) = chain(seed, extensions);
        (began.elapsed(), report.counts["read units"] + report.counts["write units"])
    };
    let (times, units): (Vec<_>, Vec<_>) = (0..repeats).map(timed).unzip();
    let (steps, units) = (extensions + 1, units.iter().sum::<u64>() as f64 / repeats as f64);
    PerStep { engine_time: times.into_iter().min().unwrap() / steps, store_units: units / f64::from(steps) }
}

/// The price when each of `creators` has `runs_each` runs under way, and every message goes to any of the workers.
///
/// The workers start with empty caches, and each message is counted as an invocation of its own.
pub fn price(creators: usize, runs_each: usize) -> Price {
    let calls = on_virtual_clock(async {
        let world = &World::with_workers(0, Faults::default(), &[], WORKERS).await;
        world.providers.script().job_time = Some(JOB);
        let mut owners = Vec::new();
        for creator in (0..creators).map(|number| format!("creator-{number}").parse().unwrap()) {
            let key = key_of(&creator, KeyType::GmiApiKey);
            world.keys.put(&creator, KeyType::GmiApiKey, &key.into()).await.unwrap();
            owners.extend(vec![Owner::Creator(creator); runs_each]);
        }
        // Creators store their keys once, and not just before each run.
        tokio::time::sleep(Duration::from_secs(120)).await;
        let recipe = &world.recipe(&chain_recipe(EXTENSIONS));
        let run = async |owner| {
            tokio::time::sleep(world.chaos.millis(0..=59_000)).await;
            let run = world.service.start(recipe, &Request::new(Mode::Live), owner, None).await.unwrap().run_id;
            assert_eq!(world.settled(&run).await.run.summary.status, RunStatus::Done);
        };
        join_all(owners.iter().map(run)).await;

        let jobs = world.providers.jobs();
        let each = |what| world.count(what) as f64 / jobs.len() as f64;
        Calls {
            write_units: each("write units"),
            read_units: each("read units"),
            jobs_messages: each("jobs messages"),
            media_messages: each("media messages"),
            vault_reads: each("vault reads"),
            polls: f64::from(jobs.iter().map(|job| job.polls).sum::<u32>()) / jobs.len() as f64,
        }
    });
    let (polls, keys) = (calls.polls, calls.vault_reads * price::SECRET_READ);
    Price {
        zap: calls.write_units * price::WRITE_UNIT
            + calls.read_units * price::READ_UNIT
            + calls.jobs_messages * (price::MESSAGE + price::INVOCATION)
            + calls.media_messages * price::MESSAGE
            + keys,
        step_functions: (3.0 * polls + 2.0) * price::STATE_TRANSITION + (polls + 1.0) * price::INVOCATION + keys,
        calls,
    }
}

/// A clip and its extensions at GMI, which has no webhooks.
fn chain_recipe(extensions: u32) -> String {
    let clip = "model: seedance-2-0-260128, duration_s: 15, prompt: The camera moves on.";
    format!(
        "zap: chain\nversion: 2\ndescription: A chain.\nbudget: {{estimate_usd: 0, cap_usd: 100}}\nsteps:
  - {{id: opening, kind: video.gen, {clip}}}
  - {{id: extend, kind: video.extend, repeat: {{default: {extensions}}}, {clip}}}
  - {{id: film, kind: stitch}}"
    )
}

/// Runs that recipe alone. Returns the run's length and its polls.
fn chain(seed: u64, extensions: u32) -> (Duration, u32, Report) {
    on_virtual_clock(async {
        let world = World::with_settings(seed, Faults::default(), &[]).await;
        world.providers.script().job_time = Some(JOB);
        // The spread of polls is drawn from the clock, so each run starts at a moment of its own.
        tokio::time::sleep(world.chaos.millis(0..=59_000)).await;
        let run = world.start(&chain_recipe(extensions)).await;
        let run = world.settled(&run).await.run.summary;
        assert_eq!(run.status, RunStatus::Done);
        let polls = world.providers.jobs().iter().map(|job| job.polls).sum();
        (run.finished_at.unwrap().since(run.started_at), polls, world.chaos.report())
    })
}
