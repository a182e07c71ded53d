//! Mock runs, and what they leave on disk.

use std::{collections::BTreeSet, fs, path::Path};

use serde_json::{Value, json};
use zap_tests::{cli::Project, fakes::Fakes, media::Film, repository::files_under};

use super::{ENTRANCE, edit, items, live_project, step, text};

#[test]
fn four_extensions_make_75_seconds_for_nothing_even_with_keys_at_hand() {
    let fakes = Fakes::start();
    let project = live_project(&fakes, "entrance");

    let ran = project.zap(&["run", "entrance", "--extend", "4", "--json"]).exits(0).says("[8/8] film: done\n");

    let result = ran.json();
    let (id, film) = (text(&result["runId"]), text(&result["zapUrl"]));
    let money = ["quoteUsd", "liveQuoteUsd", "costUsd"].map(|field| result[field].clone());
    assert_eq!(money, [json!(0), json!(5.31), json!(0)]);
    assert_eq!([&result["mode"], &result["status"], &result["message"]], ["mock", "done", "Mock Zap run completed."]);
    assert!(film.ends_with(&format!(".zap/runs/{id}/Zap.mp4")), "{film}");
    Film::open(film).assert_lasts(75.0);
    assert!(Path::new(text(&step(&result, "more_4")["assetUrl"])).is_file());
    assert_eq!(fakes.fal.submits() + fakes.gmi.submits(), 0);

    assert_eq!(project.read(&format!(".zap/runs/{id}/result.json")), ran.stdout);
    assert_eq!(project.zap(&["status", id, "--json"]).exits(0).json(), result);
    assert_eq!(project.zap(&["status", id]).exits(0).stdout, format!("{id} done {film}\n"));
    assert_eq!(project.zap(&["resume", id, "--json"]).exits(0).json(), result);
}

#[test]
fn all_eleven_kinds_run_as_mocks() {
    let project = Project::new().with_recipe("all-kinds");

    let result = project.zap(&["run", "--json"]).exits(0).json();

    let kinds: BTreeSet<&str> = items(&result["steps"]).iter().map(|step| text(&step["kind"])).collect();
    assert_eq!(kinds.len(), 11);
    assert!(items(&result["steps"]).iter().all(|step| step["status"] == "done" && step.get("error").is_none()));
    assert!(text(&result["zapUrl"]).ends_with("/Film.mp4"));
    let film = Film::open(text(&result["zapUrl"]));
    film.assert_lasts(8.0);
    assert!(film.sound_seconds.is_some());
}

#[test]
fn a_film_that_was_moved_or_edited_can_be_had_again() {
    let project = Project::new();
    let printed = project.zap(&["run", "hello-world"]).exits(0).stdout;
    let (line, film) = printed.trim_end().split_once('\n').unwrap();
    let id = line.strip_prefix("Mock Zap run completed. ").unwrap();
    let original = fs::read(film).unwrap();

    fs::write(film, "edited").unwrap();
    project.zap(&["download", id, "--output", "copies/"]).exits(0);

    assert_eq!(fs::read(project.path("copies/Zap.mp4")).unwrap(), original);
    assert_eq!(fs::read_to_string(film).unwrap(), "edited", "the person's edit is theirs");
    fs::remove_file(film).unwrap();
    assert_eq!(project.zap(&["download", id]).exits(0).stdout, format!("{film}\n"));
    assert_eq!(fs::read(film).unwrap(), original);
}

#[test]
fn no_step_id_or_output_name_leads_out_of_the_run_folder() {
    let escapes = [
        ("id: outline", "id: ../../../escaped"),
        ("id: outline", "id: 'a\\..\\escaped'"),
        ("output: Zap.mp4", "output: ../../../escaped.mp4"),
        ("output: Zap.mp4", "output: assets/../../escaped.mp4"),
        ("output: Zap.mp4", "output: .."),
        ("output: Zap.mp4", "output: result.json"),
        ("output: Zap.mp4", "output: @/escaped.mp4"),
        ("prompts/walk.md", "../../../outside.md"),
    ];
    for (old, new) in escapes {
        let project = Project::new().with_recipe("entrance");
        project.write("outside.md", "Private.");
        edit(&project, ENTRANCE, old, &new.replace('@', project.path("").to_str().unwrap()));
        let before = files_under(&project.path(".."));

        assert_eq!(project.zap(&["run"]).exits(1).says("is not a valid recipe").stdout, "", "{new}");

        assert_eq!(files_under(&project.path("..")), before, "{new}");
    }
}

#[test]
fn a_bad_input_is_named() {
    let project = Project::new().with_recipe("entrance");
    project.write("notes.png", "not a picture");

    project.zap(&["run", "--input", "SELFIE=me.png"]).exits(1).says("Error: Unknown input SELFIE.\nUse photo or NAME.");
    project.zap(&["run", "--input", "photo=absent.png"]).exits(1).says("Error: Input photo: cannot read absent.png");
    assert_eq!(project.zap(&["status"]).exits(0).stdout, "");

    let failed = project.zap(&["run", "--input", "photo=notes.png", "--json"]).exits(1).says("Error: Input photo: ");
    assert_eq!(failed.json()["errorDetail"]["code"], "INVALID_MEDIA");
    assert_eq!(step(&failed.json(), "outline")["status"], "skipped");
}

#[test]
fn processes_that_start_at_once_share_one_folder() {
    let project = Project::new();

    let running = [(); 3].map(|()| project.spawn(&["run", "hello-world", "--json"]));
    let results: [Value; 3] = running.map(|process| process.finish().exits(0).json());

    let listed = project.zap(&["status"]).exits(0).stdout;
    let ids: BTreeSet<&str> = results.iter().map(|result| text(&result["runId"])).collect();
    assert_eq!((listed.lines().collect::<BTreeSet<_>>(), 3), (ids, listed.lines().count()));
    assert!(results.iter().all(|result| Path::new(text(&result["zapUrl"])).is_file()));
    let page = project.zap(&["status", "--limit", "2", "--json"]).exits(0).says("There are older runs").json();
    assert_eq!(page["runs"], json!(listed.lines().take(2).collect::<Vec<_>>()));
}

#[test]
fn an_output_named_for_another_format_is_warned_of() {
    let project = Project::new();
    let head = "zap: voice\nversion: 2\ndescription: A test.\nbudget: {estimate_usd: 1, cap_usd: 1}";
    for (name, is_warned) in [("v.mp3", true), ("v.WAV", false)] {
        let steps = "steps: [{id: voice, kind: audio.tts, prompt: Hello.}]";
        project.write("Zap.md", format!("---\n{head}\n{steps}\noutput: {name}\n---\n"));

        let said = project.zap(&["run", "Zap.md"]).exits(0).stderr;
        assert_eq!(said.contains(&format!("{name} is really a wav file.")), is_warned, "{said}");
    }
}
