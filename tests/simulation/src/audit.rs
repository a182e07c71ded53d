//! A settled run, held against the providers' bill.

use zap_core::{
    AssetId, Mode, Usd,
    plan::Plan,
    run::{RunStatus, StepStatus},
};
use zap_runtime::view::{AttemptView, Snapshot, StepView};

use super::{
    Promise, World,
    market::{Books, Fate, Sale},
    world::SECRET,
};

pub fn audit(world: &World, plan: &Plan, snapshot: &Snapshot) {
    let (chaos, run) = (&world.chaos, &snapshot.run.summary);
    let at_rest = !run.busy && !matches!(run.status, RunStatus::Queued | RunStatus::Running);
    chaos.require(at_rest, Promise::NothingLost, || format!("the run is stuck: {run:?}"));
    let explained = run.status != RunStatus::Failed || snapshot.run.trouble.error.is_some();
    chaos.require(explained, Promise::NothingLost, || "the run failed and does not say why".to_owned());
    let shown = serde_json::to_string(snapshot).unwrap();
    chaos.require(!shown.contains(SECRET), Promise::KeysStaySecret, || shown.clone());

    let books = world.market.books.lock().unwrap();
    let mixed = match plan.mode {
        Mode::Mock => !books.sales.is_empty() || !books.judged.is_empty() || !run.cost_usd.is_zero(),
        Mode::Live => snapshot.assets.iter().any(|asset| asset.storage_key.ends_with("-mock")),
    };
    chaos.require(!mixed, Promise::OneEngine, || format!("a {} run did the other kind's work", plan.mode));
    if at_rest {
        sales(world, &books, snapshot);
        totals(world, &books, snapshot);
        lineage(world, plan, snapshot);
    }
}

/// Once every job has ended and a person has asked, each bill that the providers would tell of has been posted.
pub fn nothing_left_behind(world: &World, snapshot: &Snapshot) {
    for sale in &world.market.books.lock().unwrap().sales {
        let Some((step, attempt)) = recorded(snapshot, sale) else { continue };
        let has_twin = step.attempts[sale.attempt + 1..].iter().any(|later| {
            later.model == attempt.model && later.provider_request_id.is_none() && later.actual_usd.is_none()
        });
        let findable = attempt.provider_request_id.is_some() || !(sale.fate == Fate::AnswerLostAndUnlisted || has_twin);
        let knowable = findable && !matches!(sale.fate, Fate::Hangs | Fate::Forgotten);
        let detail = || format!("{sale:?} was left as {attempt:?}");
        world.chaos.require(!knowable || attempt.actual_usd.is_some(), Promise::NothingLost, detail);
    }
}

/// Counts how the run and its jobs ended.
pub fn tally(world: &World, snapshot: &Snapshot) {
    world.chaos.count(&format!("ended {}", snapshot.run.summary.status));
    for sale in &world.market.books.lock().unwrap().sales {
        if let Some((_, attempt)) = recorded(snapshot, sale) {
            world.chaos.count(&format!("job {} after {:?}", attempt.status, sale.fate));
        }
    }
}

fn recorded<'a>(snapshot: &'a Snapshot, sale: &Sale) -> Option<(&'a StepView, &'a AttemptView)> {
    let step = snapshot.steps.iter().find(|step| step.step_id == sale.step)?;
    Some((step, step.attempts.get(sale.attempt)?))
}

/// Every job that was sold is an attempt of the run, at the same price, and is stored, failed or still held.
fn sales(world: &World, books: &Books, snapshot: &Snapshot) {
    let chaos = &world.chaos;
    for sale in &books.sales {
        let Some((step, attempt)) = recorded(snapshot, sale) else {
            chaos.require(false, Promise::NothingLost, || format!("the run does not know of {sale:?}"));
            continue;
        };
        let detail = || format!("{sale:?} is recorded as {attempt:?}");
        chaos.require(attempt.quote_usd == sale.price && attempt.model == sale.model, Promise::QuotedIsSent, detail);
        chaos.require(attempt.actual_usd.is_none_or(|actual| actual == sale.bill), Promise::BooksBalance, detail);
        let stored = snapshot.assets.iter().any(|asset| asset.storage_key.ends_with(&format!("-{}", sale.id)));
        let accounted = match attempt.status.as_str() {
            "stored" => stored,
            "failed" => !sale.has_output(),
            "unresolved" => attempt.error.is_some(),
            // The sweep gave up on the step's workers, and told a person.
            _ => step.status != StepStatus::Running,
        };
        chaos.require(accounted, Promise::NothingLost, detail);
    }
}

fn totals(world: &World, books: &Books, snapshot: &Snapshot) {
    let (chaos, run) = (&world.chaos, &snapshot.run.summary);
    let billed = books.sales.iter().map(|sale| sale.bill).sum::<Usd>() + books.judge_bill();
    let overbilled: Usd = books.sales.iter().map(|sale| sale.bill.saturating_sub(sale.price)).sum();
    let detail = || format!("billed {billed}, of which {overbilled} above quotes, for {run:?}");
    chaos.require(billed <= run.cap_usd + overbilled, Promise::CapIsACeiling, detail);
    chaos.require(billed <= run.cost_usd + run.held_usd + overbilled, Promise::BooksBalance, detail);
    chaos.require(run.overrun_usd <= overbilled, Promise::BooksBalance, detail);

    let open = |attempt: &&AttemptView| attempt.actual_usd.is_none();
    let held: Usd =
        snapshot.steps.iter().flat_map(|step| &step.attempts).filter(open).map(|attempt| attempt.quote_usd).sum();
    let spent: Usd = snapshot.steps.iter().filter_map(|step| step.actual_usd).sum();
    chaos.require((spent, held) == (run.cost_usd, run.held_usd), Promise::BooksBalance, || {
        format!("steps spent {spent} and hold {held} in {run:?}")
    });
}

/// A done step was made from what its inputs are now, not from what they were before a retry or a rerun.
fn lineage(world: &World, plan: &Plan, snapshot: &Snapshot) {
    let asset = |id: &AssetId| snapshot.assets.iter().find(|asset| asset.id == *id).unwrap();
    for step in snapshot.steps.iter().filter(|step| step.status == StepStatus::Done) {
        world
            .chaos
            .require(!step.asset_ids.is_empty(), Promise::NothingLost, || format!("{} has no output", step.step_id));
        let parents = step.asset_ids.iter().flat_map(|output| &asset(output).parents).map(asset);
        let sources = parents
            .map(|parent| if parent.step_id.ends_with(":first_frame") { asset(&parent.parents[0]) } else { parent });
        for source in sources {
            let maker = snapshot.steps.iter().find(|maker| maker.step_id.as_str() == source.step_id);
            let current = maker.is_none_or(|maker| maker.asset_ids.contains(&source.id));
            world.chaos.require(current, Promise::BooksBalance, || {
                format!("{} was made from the outdated {}", step.step_id, source.id)
            });
        }
    }
    let finished =
        snapshot.steps.iter().filter(|step| step.status == StepStatus::Done).count() == plan.listed().count();
    let whole = snapshot.run.summary.status != RunStatus::Done || (finished && snapshot.run.zap_url.is_some());
    world.chaos.require(whole, Promise::NothingLost, || "the run is done without its result".to_owned());
}
