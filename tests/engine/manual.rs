//! The manual's recipes, rates and schema are the real ones.

use serde_json::Value;
use zap_core::{
    Mode,
    catalog::Catalog,
    plan::{Plan, Request},
    recipe::{Bundle, json_schema},
};
use zap_tests::repository::{assert_current, read};

/// The page's YAML examples that begin with `start`.
fn examples(page: &str, start: &str) -> Vec<String> {
    let text = read(page);
    let blocks = text.split("```yaml\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let found: Vec<_> = blocks.filter(|block| block.starts_with(start)).map(str::to_owned).collect();
    assert!(!found.is_empty(), "{page} has no example that begins with {start}");
    found
}

#[test]
fn each_recipe_in_the_manual_is_clean_and_costs_its_estimate() {
    let catalog = Catalog::builtin();
    for text in ["README.md", "docs/recipes.md", "docs/budgets.md"].iter().flat_map(|page| examples(page, "---")) {
        let report = Bundle::new(&text).check().lint(&catalog, false);
        assert_eq!(report.diagnostics, [], "{text}");
        let recipe = report.recipe.unwrap();
        let mut request = Request::new(Mode::Live);
        request.placeholders = true;
        assert_eq!(Plan::preview(&recipe, &catalog, &request).unwrap().quote(), recipe.budget().estimate, "{text}");
    }
}

#[test]
fn the_catalog_in_the_manual_changes_a_quote() {
    let catalog = Catalog::with_overrides("rates.yaml", examples("docs/budgets.md", "# rates.yaml")[0].as_bytes());
    let recipe = Bundle::new(examples("docs/budgets.md", "---").remove(0)).parse().unwrap();
    let plan = Plan::admit(&recipe, &catalog.unwrap(), &Request::new(Mode::Live)).unwrap();
    assert_eq!(plan.quote().to_string(), "$0.83");
}

#[test]
fn the_manual_gives_each_model_s_rate_and_marks_the_unverified() {
    let (page, catalog) = (read("docs/budgets.md"), read("shared/core/src/catalog/builtin.yaml"));
    let entries: Vec<_> = catalog.split_once("\nmodels:\n").unwrap().1.split("\n\n").collect();
    assert!(entries.len() >= 7);
    for entry in entries {
        let mut lines = entry.lines().map(str::trim).filter(|line| !line.starts_with('#'));
        let model = lines.next().unwrap().trim_end_matches(':');
        let rate = lines.find_map(|line| line.strip_prefix("rate_usd: ")).unwrap();
        let row = page.lines().find(|row| row.starts_with(&format!("| `{model}` |"))).expect(model);
        assert!(row.contains(&format!("| ${rate} ")), "{row}");
        assert_eq!(row.contains("*unverified*"), entry.contains("verified: false"), "{row}");
    }
}

#[test]
fn the_manual_names_every_key_of_a_recipe() {
    fn check(schema: &Value, prefix: &str, page: &str) {
        for (key, shape) in schema["properties"].as_object().into_iter().flatten() {
            if shape["properties"].is_object() {
                check(shape, &format!("{key}."), page);
            } else {
                assert!(page.contains(&format!("`{prefix}{key}`")), "docs/recipes.md lacks {prefix}{key}");
                check(&shape["items"], "", page);
                check(&shape["additionalProperties"], "", page);
            }
        }
    }
    check(&json_schema(), "", &read("docs/recipes.md"));
}

#[test]
fn the_published_schema_is_current() {
    assert_current("docs/zap.schema.json", &json_schema());
}
