//! What holds for the plan of any valid recipe.

use proptest::{
    collection::vec,
    option,
    prelude::*,
    sample::{Index, select},
};
use serde_json::{Value, json};

use super::*;
use crate::recipe::tests::seeded;

const MODELS: &[&str] = &[FLUX, KLING, VEO, SEEDANCE, GEMINI, "mock-any", "unknown"];

prop_compose! {
    /// A step, and picks among the earlier ones for its inputs.
    fn step()(
        kind in select(StepKind::ALL),
        model in option::weighted(0.2, select(MODELS)),
        fallback in option::weighted(0.1, select(MODELS)),
        seconds in select(&[4, 4, 4, 5, 8, 10][..]),
        (min, more) in (0..3_u32, 0..4_u32),
        mode in select(&["chain", "anchored"][..]),
        picks in vec((any::<Index>(), select(&["", ".*"][..])), 0..3),
    ) -> (Value, Vec<(Index, &'static str)>) {
        let step = json!({
            "kind": kind, "model": model, "duration_s": seconds, "prompt": "A.", "extend": {"mode": mode},
            "repeat": {"min": min, "max": min + more}, "retry": {"max": 1, "fallback_model": fallback},
        });
        (step, picks)
    }
}

fn recipes() -> impl Strategy<Value = Recipe> {
    (vec(step(), 1..7), 1..800_u32).prop_filter_map("invalid", |(written, cents)| {
        let mut steps = vec![json!({"id": "s0", "kind": "video.gen", "duration_s": 4})];
        for (mut step, picks) in written {
            step["id"] = json!(format!("s{}", steps.len()));
            step["inputs"] = picks.iter().map(|(pick, all)| format!("s{}{all}", pick.index(steps.len()))).collect();
            steps.push(step);
        }
        let cap = format!("cap_usd: {}", Usd::cents(cents).as_dollars());
        Bundle::new(zap_md(&format!("steps: {}", json!(steps))).replace("cap_usd: 100", &cap)).parse().ok()
    })
}

/// The seconds in a request, however its provider spells them.
fn seconds_sent(offer: &Offer) -> Option<f64> {
    let sent = ["duration", "durationSeconds", "duration_seconds"].iter().find_map(|field| offer.fields.get(*field))?;
    sent.as_f64().or_else(|| sent.as_str()?.trim_end_matches('s').parse().ok())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_plan_is_a_sound_graph_that_survives_storage(recipe in recipes(), extend in 0..5_u32) {
        let Ok(plan) = Plan::preview(&recipe, &Catalog::builtin(), &extended(extend)) else { return Ok(()) };
        let ids: BTreeSet<_> = plan.steps.iter().map(|step| &step.id).collect();
        prop_assert_eq!(ids.len(), plan.steps.len());
        prop_assert_eq!(plan.work(plan.result).output(), MediaClass::Video);
        for (index, step) in plan.steps.iter().enumerate() {
            prop_assert!(plan.needs(index).all(|need| need < index));
            let offers = plan.work(index).generate().into_iter().flat_map(Generate::offers);
            let mut fed = offers.flat_map(|offer| &offer.slots).flat_map(|slot| &slot.feeds);
            prop_assert!(fed.all(|feed| *feed < step.feeds.len()));
        }
        prop_assert_eq!(serde_json::from_str::<Plan>(&serde_json::to_string(&plan)?)?, plan);
    }

    #[test]
    fn a_live_plan_fits_its_cap_and_sends_what_it_priced(recipe in recipes(), extend in 0..5_u32) {
        let mock = admit(&recipe, &Request { mode: Mode::Mock, ..extended(extend) });
        let warned = |plan: &Plan| plan.warnings.iter().any(|warning| warning.starts_with("A live run would be"));
        let Ok(plan) = admit(&recipe, &extended(extend)) else {
            prop_assert!(mock.ok().is_none_or(|mock| warned(&mock)));
            return Ok(());
        };
        let mock = mock?;
        prop_assert!(plan.quote() <= plan.cap && !warned(&mock));
        prop_assert_eq!((mock.quote(), mock.live_quote(), &mock.steps), (Usd::ZERO, plan.quote(), &plan.steps));
        let catalog = Catalog::builtin();
        for offer in plan.works.iter().filter_map(Work::generate).flat_map(Generate::offers) {
            prop_assert!(!offer.unpriced);
            if let Some((model, seconds)) = catalog.model(&offer.model).zip(seconds_sent(offer)) {
                prop_assert_eq!(offer.price, model.rate_usd.times(seconds as u64));
            }
        }
    }

    #[test]
    fn a_picture_priced_by_the_megapixel_stays_within_one(width in 100..400_u32, height in 100..400_u32) {
        let plan = live(&ending_in(&format!("defaults: {{aspect: '{width}:{height}'}}"), "kind: image.gen"))?;
        let side = |name| last(&plan).offer.fields["image_size"][name].as_f64().unwrap();
        prop_assert!((500_000.0..=1_000_000.0).contains(&(side("width") * side("height"))));
        prop_assert!((side("width") / side("height") * f64::from(height) / f64::from(width) - 1.0).abs() < 0.02);
    }
}
