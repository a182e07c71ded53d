//! The manual's rules for YAML. Above all, no written text is dropped in silence.

use super::*;

/// The first step's prompt, and all that the validator says.
fn read(steps: &str) -> (String, Vec<String>) {
    let report = Bundle::new(zap_md(&format!("steps:\n{steps}"))).with_file("a.md", "A file.").check();
    (report.recipe.as_ref().map(|recipe| recipe.steps[0].prompt.clone()).unwrap_or_default(), lines(&report))
}

fn block(prompt: &str) -> String {
    format!("  - id: a\n    kind: image.gen\n    prompt: {prompt}")
}

#[test]
fn text_that_yaml_shortens_gets_one_warning() {
    let flow = |prompt| format!("  - {{id: a, kind: image.gen, prompt: {prompt}}}");
    for (steps, kept, said) in [
        (block("A jersey with #7 on the back"), "A jersey with", "is cut before \"#7 on the back\""),
        (block("Un café, 咖啡 # 7"), "Un café, 咖啡", "is cut before \"# 7\""),
        (block("A jersey with\n      #7 on the back"), "A jersey with", "is cut before \"#7 on the back\""),
        (block("#1 fan"), "", "is cut before \"#1 fan\""),
        (block("!!str #1 fan"), "", "is cut before \"#1 fan\""),
        (block(">- #1 fan\n      of all"), "of all", "is cut before \"#1 fan\""),
        (flow("A harbour, at dawn, in fog"), "A harbour", "is cut before \"at dawn\""),
        (flow("A fashion shoot, model"), "A fashion shoot", "is cut before \"model\""),
        (block("!!Wow what a view"), "what a view", "!!Wow is a YAML tag, which Zap ignores."),
        (block("&copy; 2026"), "2026", "names an anchor that nothing uses"),
    ] {
        let (prompt, found) = read(&steps);
        assert_eq!(prompt, kept);
        assert!(found.len() == 1 && found[0].contains(said) && found[0].contains("in quotes"), "{steps}: {found:?}");
    }
}

#[test]
fn every_kind_of_free_text_is_watched() {
    let inputs =
        "inputs:\n  A:\n    type: select\n    label: Shirt #\n    hint: Like # 7\n    options:\n      - Red #1";
    let text = zap_md(&format!("{inputs}\n{ONE_STEP}\noutput: Take #2.png")).replace("A test.", "The #1 ad");
    let found = lines(&Bundle::new(text).check());
    assert!(found.len() == 5 && found.iter().all(|line| line.contains("is cut before")), "{found:#?}");
}

#[test]
fn comments_that_cut_nothing_are_quiet() {
    for steps in [
        block("\"A jersey\" #7"),
        block("a.md # the hero"),
        block("| # kept whole\n      A jersey with #7"),
        block("A fox\n    #model: other\n      # a note"),
        block("C# code"),
        "  - id: a # the first\n    kind: image.gen #cheap\n    prompt: &fox A fox\n    model: # later\n  - {id: b, kind: image.gen, prompt: *fox, model: }".to_owned(),
    ] {
        assert_eq!(read(&steps).1, [""; 0], "{steps}");
    }
}

#[test]
fn only_the_text_tag_is_read() {
    assert_eq!(read(&block("!!str 12")), ("12".to_owned(), vec![]));
    for steps in ["  - !name {id: a, kind: image.gen}", "  !!set [{id: a, kind: image.gen}]", &block("!!int 12")] {
        let found = read(steps).1;
        assert!(found.len() == 1 && found[0].contains("is a YAML tag, which Zap ignores."), "{found:?}");
    }
    refused(&zap_md(&format!("steps:\n{}", block("!name text"))), "Zap does not read YAML tags.");
}
