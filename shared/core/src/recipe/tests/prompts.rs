//! Prompts in files and inline.

use super::*;

fn with_prompt(prompt: &str) -> String {
    let inputs = "inputs: {NAME: {type: string}, mood: {type: string}, PHOTO: {type: image}}";
    zap_md(&format!("{inputs}\nsteps:\n  - id: a\n    kind: image.gen\n    prompt: {prompt}"))
}

#[test]
fn a_prompt_is_a_file_by_its_name_and_otherwise_the_text_itself() {
    for (written, prompt) in [
        ("prompts/a.txt", "From a file."),
        ("./prompts//a.txt.md", "From another."),
        ("prompts\\a.txt", "From a file."),
        ("A fox called {NAME}.", "A fox called {NAME}."),
        ("|\n      Two lines,\n      as in README.md", "Two lines,\nas in README.md"),
    ] {
        let bundle = Bundle::new(with_prompt(written)).with_file("prompts/a.txt", "From a file.\n");
        let recipe = bundle.with_file("prompts/a.txt.md", "From another.").parse().unwrap();
        assert_eq!(recipe.steps[0].prompt, prompt);
    }
}

#[test]
fn a_missing_prompt_file_is_refused() {
    refused(&with_prompt("prompts/gone.md"), "10: Step a's prompt file prompts/gone.md does not exist.");
}

#[test]
fn a_path_that_leaves_the_folder_is_never_opened() {
    for path in
        ["../a.md", "prompts/../../.env", "/etc/a.md", "~/a.md", "C:\\a.md", "prompts\\..\\..\\a", "\\\\h\\a.md"]
    {
        let report = Report::read(FILE_NAME, with_prompt(path).as_bytes(), |path| panic!("{path} was opened"));
        assert!(report.recipe.is_none() && lines(&report)[0].contains("is outside the recipe's folder."), "{path}");
    }
}

#[test]
fn an_undeclared_placeholder_is_refused_on_its_own_line() {
    let text = with_prompt(">\n      A portrait\n      of {NAEM}.");
    refused(&text, "12: Step a references undeclared input {NAEM}. Did you mean NAME?");
}

#[test]
fn a_placeholder_that_cannot_be_filled_is_a_warning() {
    let report = Bundle::new(with_prompt("A {mood} {PHOTO} in {braces}")).check();
    let found = lines(&report);
    assert!(report.recipe.is_some() && found.len() == 2, "{found:#?}");
    assert!(found[0].contains("{mood} is sent as written") && found[1].contains("{PHOTO} is a file"));
}

#[test]
fn filling_leaves_other_braces_alone_and_never_fills_a_value() {
    let filled = fill(r#"{A}{"json": {B}} {lower} {} {A"#, |name| if name == "A" { "{B}" } else { "1" });
    assert_eq!(filled.unwrap(), r#"{B}{"json": 1} {lower} {} {A"#);
}

#[test]
fn a_bundle_holds_only_the_files_that_its_recipe_uses() {
    let steps = "steps: [{id: a, kind: image.gen, prompt: a.md}, {id: b, kind: stitch}]";
    let files = ["a.md", "DESIGN.md", "notes.md"];
    let recipe = files.iter().fold(Bundle::new(zap_md(steps)), |bundle, file| bundle.with_file(*file, "Text."));
    assert_eq!(recipe.parse().unwrap().bundle().files.keys().collect::<Vec<_>>(), ["DESIGN.md", "a.md"]);
}
