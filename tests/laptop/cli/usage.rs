//! Arguments, help and the streams.

use std::{io, process::Stdio};

use zap_tests::cli::Project;

#[test]
fn help_and_the_bare_version_go_to_stdout() {
    let project = Project::new();
    for asked in [&[][..], &["help"], &["--help"], &["run", "--help"]] {
        let help = project.zap(asked).exits(0).stdout;
        assert!(help.contains("Usage: zap") && help.contains("Examples:"), "{help}");
    }
    for flag in ["--version", "-v"] {
        assert_eq!(project.zap(&[flag]).exits(0).stdout, concat!(env!("CARGO_PKG_VERSION"), "\n"));
    }
}

#[test]
fn bad_usage_exits_2_and_starts_nothing() {
    let project = Project::new().with_recipe("entrance");
    let cases: [(&[&str], &str); 10] = [
        (&["run", "--live", "--budget-cap-usd=99"], "Error: Unknown flag --budget-cap-usd.\nOnly the recipe"),
        (&["deploy"], "Error: Unknown command \"deploy\". Run zap help.\nUse zap publish.\n"),
        (&["rnu"], "Error: Unknown command \"rnu\". Run zap help.\nDid you mean run?\n"),
        (&["run", "--input", "NAME"], "Error: Invalid --input \"NAME\". Expected KEY=VALUE.\n"),
        (&["run", "--extend", "abc"], "Error: Invalid --extend \"abc\"."),
        (&["run", "--extend", "-1"], "Error: Invalid --extend \"-1\"."),
        (&["run", "--live=false"], "Error: unexpected value 'false'"),
        (&["run", "--lvie"], "'--live'"),
        (&["rerun-from", "run_1"], "<STEP_ID>"),
        (&["status", "../x"], "Error: \"../x\" is not a run id.\n"),
    ];
    for (args, error) in cases {
        assert_eq!(project.zap(args).exits(2).says(error).stdout, "");
    }
    assert!(!project.path(".zap").exists());
}

#[test]
fn a_switch_never_swallows_the_recipe_and_several_recipes_are_never_guessed_between() {
    let project = Project::new().with_recipe("entrance");
    assert_eq!(project.zap(&["inspect", "--json"]).exits(0).json()["zap"], "entrance");

    let project = project.with_recipe("judged");
    assert_eq!(project.zap(&["inspect", "--json", "judged"]).exits(0).json()["zap"], "judged");
    project.zap(&["run", "--live"]).exits(1).says("Name one of: entrance, judged.");
    project.zap(&["run", "judgd"]).exits(1).says("Error: No recipe is called \"judgd\".\nDid you mean judged?\n");
}

#[test]
fn asking_about_runs_in_an_empty_folder_leaves_it_empty() {
    let project = Project::new();
    assert_eq!(project.zap(&["status"]).exits(0).stdout, "");
    project.zap(&["resume", "run_1"]).exits(1).says("Error: There is no run run_1 in this folder.");
    project.zap(&["run", "hello-world", "--detach"]).exits(1).says("Error: --detach needs a server");
    assert!(!project.path(".zap").exists());
}

#[test]
fn a_reader_that_has_gone_away_is_no_error() {
    let project = Project::new();
    for args in [&["--help"][..], &["schema"], &["completions", "bash"], &["inspect", "hello-world"]] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let ended = project.command(args).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert!(ended.status.success(), "{args:?}: {}", String::from_utf8_lossy(&ended.stderr));
    }
}

#[test]
fn a_run_finishes_though_nobody_reads_either_stream() {
    let project = Project::new();
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);

    let mut run = project.command(&["run", "hello-world"]);
    assert!(run.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap().success());

    assert_eq!(project.zap(&["status", "--json"]).exits(0).json()["history"][0]["status"], "done");
}

#[test]
fn editors_and_shells_get_a_schema_and_completions() {
    let project = Project::new();
    assert!(project.zap(&["schema"]).exits(0).json()["properties"]["steps"].is_object());
    for shell in ["bash", "zsh", "fish"] {
        assert!(project.zap(&["completions", shell]).exits(0).stdout.contains("rerun-from"));
    }
}
