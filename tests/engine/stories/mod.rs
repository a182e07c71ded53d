//! One scripted story each, on the real engine and a virtual clock.

mod commands;
mod doubt;
mod formats;
mod money;

use std::time::Duration;

use zap_core::{ErrorCode, Usd, run::Remark};
use zap_runtime::view::{Snapshot, StepView};
use zap_tests::simulation::{Fate, Faults, World};

/// A five-second clip at GMI, which costs 35 cents.
const CLIP: &str = "kind: video.gen, model: seedance-2-0-260128, duration_s: 5, prompt: Go.";
/// An image at fal, which costs 3 cents.
const IMAGE: &str = "kind: image.gen, model: fal-ai/flux/dev, provider: fal, prompt: Go.";

/// A world whose jobs take 30 s and whose submits meet these fates.
async fn world(fates: &[Fate]) -> World {
    let world = World::new(0, Faults::default()).await;
    let mut books = world.market.books.lock().unwrap();
    (books.fates, books.job_time) = (fates.iter().copied().collect(), Some(Duration::from_secs(30)));
    drop(books);
    world
}

fn recipe(cap: f64, steps: &[String]) -> String {
    let steps: String = steps.iter().map(|step| format!("\n  - {{{step}}}")).collect();
    format!("zap: story\nversion: 2\ndescription: A story.\nbudget: {{estimate_usd: 0, cap_usd: {cap}}}\nsteps:{steps}")
}

/// The steps of the jobs that providers sold, in order.
fn sold(world: &World) -> Vec<String> {
    world.market.books.lock().unwrap().sales.iter().map(|sale| sale.step.to_string()).collect()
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
