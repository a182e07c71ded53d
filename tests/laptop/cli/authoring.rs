//! Writing, checking and pricing recipes.

use serde_json::json;
use zap_tests::cli::Project;

use super::{ENTRANCE, edit, step};

#[test]
fn a_recipe_is_found_by_slug_folder_or_file() {
    let project = Project::new().with_recipe("entrance");
    let file = project.path(ENTRANCE).canonicalize().unwrap();
    for name in ["entrance", "zap-entrance", "agent/skills/zap-entrance", ENTRANCE] {
        assert_eq!(project.zap(&["validate", name]).exits(0).stdout, format!("ok {} (entrance)\n", file.display()));
    }
    assert_eq!(project.zap(&["validate", "hello-world"]).exits(0).stdout, "ok bundled:hello-world (hello-world)\n");
    Project::new().zap(&["validate"]).exits(0).says("There are no recipes");
}

#[test]
fn a_recipe_in_the_working_directory_needs_no_name() {
    let project = Project::new();
    project.write("Zap.md", "---\nzap: lone\n---\n");

    project.zap(&["validate"]).exits(1).says("budget");
    project.zap(&["run"]).exits(1).says("budget");
}

#[test]
fn every_problem_of_every_recipe_is_shown_at_its_line() {
    let project = Project::new().with_recipe("entrance").with_recipe("judged");
    project.write("agent/skills/zap-entrance/prompts/walk.md", "First line.\nThen {NAEM} walks.\n");
    project.write("other.md", project.read("agent/skills/zap-judged/Zap.md").replace("video.gen", "video.gne"));

    let checked = project.zap(&["validate", "entrance", "absent", "other.md", "judged"]).exits(1);

    assert!(checked.stdout.starts_with("ok ") && checked.stdout.ends_with("(judged)\n"), "{}", checked.stdout);
    checked
        .says("prompts/walk.md:2:6\n   2 | Then {NAEM} walks.\n     |      ^\n")
        .says("Error: No recipe is called \"absent\".")
        .says("other.md:12:11\n  12 |     kind: video.gne\n")
        .says("Did you mean video.gen?");
    let results = &project.zap(&["validate", "other.md", "judged", "--json"]).exits(1).json()["results"];
    assert_eq!([&results[0]["ok"], &results[1]["ok"]], [false, true]);
    assert_eq!(results[0]["diagnostics"][0]["line"], 12);
    project.zap(&["run", "entrance"]).exits(1).says("Then {NAEM} walks.");
}

#[test]
fn lint_warns_without_failing() {
    let project = Project::new().with_recipe("entrance");
    edit(&project, ENTRANCE, "version: 2", "version: 1");
    let warning = "defaults.provider is live; mock is safer for published templates.";

    let text = project.zap(&["lint"]).exits(0).stdout;
    assert!(text.starts_with("warn ") && text.contains(&format!("(entrance)\n  - {warning}\n")), "{text}");
    let result = &project.zap(&["lint", "--json"]).exits(0).json()["results"][0];
    assert_eq!((&result["ok"], &result["warnings"]), (&json!(false), &json!([warning])));

    project.write(".env", "ZAP_LINT_ALLOW_LIVE_DEFAULT=1");
    assert!(project.zap(&["lint"]).exits(0).stdout.starts_with("ok "));
}

#[test]
fn inspect_prices_the_unrolled_plan_even_over_its_cap_and_runs_nothing() {
    let project = Project::new().with_recipe("entrance");

    let plan = project.zap(&["inspect", "--extend", "4", "--input=NAME=A=B", "--json"]).exits(0).json();
    assert_eq!((&plan["quoteUsd"], &plan["budget"]["cap_usd"]), (&json!(5.31), &json!(15)));
    assert_eq!(plan["defaults"]["provider"], "gmi");
    let last = step(&plan, "more_4");
    assert_eq!(
        [&last["quoteUsd"], &last["resolution"], &last["dependsOn"]],
        [&json!(1.05), &json!("480p"), &json!(["more_3"])]
    );
    assert_eq!(last["prompt"], "A=B keeps walking.");

    let text = project.zap(&["inspect", "--extend", "14"]).exits(0).stdout;
    assert!(
        text.contains("--input photo=<image>") && text.ends_with("Quote $15.81, over the cap of $15.00.\n"),
        "{text}"
    );
    assert!(!project.path(".zap").exists());
}

#[test]
fn a_recipe_cannot_drive_the_terminal() {
    let project = Project::new().with_recipe("entrance");
    let hostile =
        project.read(ENTRANCE).replace("A portrait becomes a long walk onto a stage.", r#""\e[2J\x9b\u202e""#);
    project.write(ENTRANCE, hostile.replace("version: 2", "version: 2\n\"\\e]0;\": 1 # \u{202e}"));

    for args in [&["validate"][..], &["lint"], &["inspect"], &["inspect", "--json"], &["search"], &["run", "\u{1b}[2J"]]
    {
        let ended = project.zap(args);
        let printed = ended.stdout + &ended.stderr;
        assert!(printed.contains("1b}") || printed.contains("\\u001b"), "{args:?}: {printed}");
        assert!(!printed.contains(['\u{1b}', '\u{9b}', '\u{202e}']), "{args:?}: {printed:?}");
    }
}

#[test]
fn a_new_project_is_clean_and_keeps_what_was_there() {
    let project = Project::new();
    project.write(".gitignore", "target");
    project.write("AGENTS.md", "Mine.");

    for _ in 0..2 {
        assert_eq!(project.zap(&["init", "--json"]).exits(0).json()["ok"], true);
    }
    assert_eq!(project.zap(&["new", "zap-teaser", "--json"]).exits(0).json()["slug"], "teaser");
    project.zap(&["new", "My Film!"]).exits(0);

    assert_eq!(project.read(".gitignore"), "target\n.zap/\n.env\n.env.local\n");
    assert_eq!(project.read("AGENTS.md"), "Mine.");
    project.write(".env", project.read(".env.example"));
    let linted = project.zap(&["lint"]).exits(0).stdout;
    assert_eq!(linted.lines().filter(|line| line.starts_with("ok ")).count(), 3, "{linted}");
    let plan = project.zap(&["inspect", "my-film", "--json"]).exits(0).json();
    assert_eq!(plan["quoteUsd"], plan["budget"]["estimate_usd"]);
    assert_eq!(project.zap(&["search", "my", "FIL", "--json"]).exits(0).json()["zaps"][0]["slug"], "my-film");
}

#[test]
fn edited_recipes_are_replaced_only_by_force() {
    let project = Project::new();
    for (command, slug) in [("new", "mine"), ("add", "hello-world")] {
        let file = format!("agent/skills/zap-{slug}/Zap.md");
        project.write(&file, "Edited.");

        project.zap(&[command, slug]).says("exists");
        assert_eq!(project.read(&file), "Edited.");

        project.zap(&[command, slug, "--force"]).exits(0);
        project.zap(&["validate", slug]).exits(0);
    }
    project.zap(&["add", "nothing"]).exits(1).says("Choose one of: hello-world");
}

#[test]
fn a_name_too_short_to_publish_is_taken_with_a_warning() {
    let project = Project::new();
    project.zap(&["new", "ab"]).exits(0).says("3 characters or more");
    project.zap(&["validate", "ab"]).exits(0);
}
