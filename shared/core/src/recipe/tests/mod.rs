//! The validator, as a recipe's author meets it.

use super::*;
use crate::{
    Mode,
    plan::{Plan, Request},
};

#[test]
fn the_bundled_recipes_are_clean_and_ready_for_live_runs() {
    let catalog = Catalog::builtin();
    assert_eq!(bundled()[0].slug(), "hello-world");
    for recipe in bundled() {
        assert_eq!(recipe.bundle().check().lint(&catalog, false).diagnostics, [], "{}", recipe.slug());

        let mut request = Request::new(Mode::Live);
        let required = recipe.inputs().iter().filter(|input| input.required);
        request.inputs.extend(required.map(|input| (input.name.clone(), "upload:a".to_owned())));
        let plan = Plan::admit(recipe, &catalog, &request).unwrap();
        let cents = plan.quote().as_micros().div_ceil(10_000) * 10_000;
        assert_eq!(cents, recipe.budget().estimate.as_micros(), "{} costs {}", recipe.slug(), plan.quote());
    }
}
