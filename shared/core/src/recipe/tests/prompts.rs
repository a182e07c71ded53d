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

/// What the step would send, and the warnings, when each of the inputs has the value `{NAME}`.
fn sent(inputs: &[&str], prompt: &str) -> (String, String) {
    let inputs: Vec<_> = inputs.iter().map(|name| format!("'{name}': {{type: string, default: '{{NAME}}'}}")).collect();
    let step = format!("{{id: a, kind: image.gen, prompt: '{prompt}'}}");
    let report = Bundle::new(zap_md(&format!("inputs: {{{}}}\nsteps: [{step}]", inputs.join(", ")))).check();
    let recipe = report.recipe.as_ref().unwrap_or_else(|| panic!("{:?}", lines(&report)));
    let plan = Plan::preview(recipe, &Catalog::builtin(), &Request::new(Mode::Mock)).unwrap();
    (plan.work(0).generate().unwrap().prompt.clone(), lines(&report).concat())
}

#[test]
fn braces_that_name_no_input_are_text() {
    for prompt in ["x^{2}", "a_{1_0} {_} {3,4} x^{{2}}", r#"{"json": {}} {lower} {名前} {A"#] {
        assert_eq!(sent(&["PLACE"], prompt), (prompt.to_owned(), String::new()));
    }
    assert_eq!(sent(&["PLACE"], "e^{{X}}"), ("e^{X}".to_owned(), String::new()));
    refused(&with_prompt("e^{X}"), "or write {{X}} to keep the braces as text.");
}

#[test]
fn a_declared_input_is_filled_in_any_script_and_its_value_is_not() {
    let (prompt, warnings) = sent(&["2", "NAME", "名前", "CAFÉ", "MY PET"], "{2} {NAME} {名前} {CAFE\u{301}} {MY PET}");
    assert_eq!((prompt, warnings), (["{NAME}"; 5].join(" "), String::new()));
}

#[test]
fn a_near_miss_of_an_input_is_a_warning() {
    for near in ["{place}", "{Place}", "{ PLACE }", "{plcae}", "{{place}}", "{PLACÉ}", "{user.PLACE}", "{inputs.PLACE}"]
    {
        let (prompt, warnings) = sent(&["PLACE"], near);
        assert!(prompt == near && warnings.contains("The input is spelt PLACE"), "{near}: {warnings}");
    }
    assert!(sent(&["PLACE"], "{{PLACE}}").1.contains("leaves a pair of braces"));
    assert!(sent(&["PLACE"], "In {PLACE, with {PLACE}").1.contains("{PLACE has no closing brace"));
    assert_eq!(sent(&["PLACE"], "In {PLACES or {PLACE: \"Oslo\"}").1, "");
}

#[test]
fn a_bundle_holds_only_the_files_that_its_recipe_uses() {
    let steps = "steps: [{id: a, kind: image.gen, prompt: a.md}, {id: b, kind: stitch}]";
    let files = ["a.md", "DESIGN.md", "notes.md"];
    let recipe = files.iter().fold(Bundle::new(zap_md(steps)), |bundle, file| bundle.with_file(*file, "Text."));
    assert_eq!(recipe.parse().unwrap().bundle().files.keys().collect::<Vec<_>>(), ["DESIGN.md", "a.md"]);
}
