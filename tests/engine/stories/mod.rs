//! One scripted story each, on the real engine and a virtual clock.

mod batches;
mod budgets;
mod callbacks;
mod commands;
mod deadlines;
mod doubt;
mod formats;
mod keys;
mod missing_files;
mod money;
mod named_budgets;
mod paging;
mod reruns;
mod reuse;
mod storage;
mod sweeps;
mod takes;
mod unsent;
mod waits;

use std::time::Duration;

use zap_core::{BlobKey, ErrorCode, Mode, RunId, Usd, plan::Request, run::Remark};
use zap_runtime::{
    StartOptions,
    view::{Snapshot, StepView},
};
use zap_tests::simulation::{Faults, Outcome, World};

/// A five-second clip at GMI, which costs 35 cents.
const CLIP: &str = "kind: video.gen, model: seedance-2-0-260128, duration_s: 5, prompt: Go.";
/// The same at a model that takes no seed, so that every attempt sends the same request. It costs 50 cents.
const UNSEEDED_CLIP: &str = "kind: video.gen, model: gemini-omni-flash-preview, duration_s: 5, prompt: Go.";
/// An image at fal, which is quoted at 3 cents and billed 2.5.
const IMAGE: &str = "kind: image.gen, model: fal-ai/flux/dev, provider: fal, prompt: Go.";

/// A world whose jobs take 30 s and whose submits have these outcomes.
async fn world(outcomes: &[Outcome]) -> World {
    let world = World::new(0, Faults::default()).await;
    let mut script = world.providers.script();
    (script.outcomes, script.job_time) = (outcomes.iter().copied().collect(), Some(Duration::from_secs(30)));
    drop(script);
    world
}

fn recipe(cap: f64, steps: &[String]) -> String {
    let steps: String = steps.iter().map(|step| format!("\n  - {{{step}}}")).collect();
    format!("zap: story\nversion: 2\ndescription: A story.\nbudget: {{estimate_usd: 0, cap_usd: {cap}}}\nsteps:{steps}")
}

/// The steps of the jobs that providers sold, in order.
fn sold(world: &World) -> Vec<String> {
    world.providers.jobs().iter().map(|job| job.submit.step.clone()).collect()
}

fn step<'a>(run: &'a Snapshot, id: &str) -> &'a StepView {
    run.steps.iter().find(|step| step.step_id.as_str() == id).unwrap()
}

fn reason(run: &Snapshot) -> ErrorCode {
    run.run.trouble.error_detail.as_ref().unwrap().code
}

fn spent_and_held(run: &Snapshot) -> (Usd, Usd) {
    (run.run.summary.cost_usd, run.run.summary.held_usd)
}

fn about(step: &str) -> Remark {
    Remark { step: Some(step.to_owned()), ..Remark::default() }
}

async fn seconds(count: u64) {
    tokio::time::sleep(Duration::from_secs(count)).await;
}

fn from(earlier: &Snapshot) -> StartOptions {
    let mut options = StartOptions::default();
    options.from = Some(earlier.run.summary.run_id.clone());
    options
}

async fn start_with(
    world: &World,
    text: &str,
    inputs: &[(&str, &str)],
    options: StartOptions,
) -> zap_core::Result<RunId> {
    let inputs = inputs.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect();
    let request = Request { inputs, ..Request::new(Mode::Live) };
    Ok(world.service.start_with(&world.recipe(text), &request, &world.owner, None, &options).await?.run_id)
}

/// A live run once it has come to rest, and the steps that it bought, in alphabetical order.
async fn run_with(
    world: &World,
    text: &str,
    inputs: &[(&str, &str)],
    options: StartOptions,
) -> (Snapshot, Vec<String>) {
    let before = sold(world).len();
    let run = world.settled(&start_with(world, text, inputs, options).await.unwrap()).await;
    let mut bought = sold(world).split_off(before);
    bought.sort();
    (run, bought)
}

/// Where the file of a step's output is.
fn file_of(run: &Snapshot, id: &str) -> BlobKey {
    run.assets.iter().find(|asset| asset.id == step(run, id).asset_ids[0]).unwrap().storage_key.parse().unwrap()
}

/// What is in the file of a step's output. The simulated media says there which jobs it was made from.
fn content(world: &World, run: &Snapshot, id: &str) -> String {
    String::from_utf8(world.memory.blobs.read(&file_of(run, id)).unwrap()).unwrap()
}
