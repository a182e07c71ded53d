//! The values that a caller gives.

use super::*;
use crate::Source;

fn form() -> Recipe {
    recipe(
        "inputs:
  NAME: {type: string, required: true}
  AGE: {type: number}
  MOOD: {type: select, options: [calm, wild], default: calm}
  image: {type: image}
steps: [{id: a, kind: image.gen, prompt: '{NAME}/{AGE}/{MOOD}'}]",
    )
}

#[test]
fn values_fill_the_prompt_and_an_absent_one_is_its_default_or_nothing() {
    let prompt = |inputs: &[(&str, &str)]| last(&admit(&form(), &given(Mode::Live, inputs)).unwrap()).prompt.clone();
    assert_eq!(prompt(&[("NAME", " {AGE} \"$1\"\r\n")]), "{AGE} \"$1\"//calm");
    assert_eq!(prompt(&[("NAME", "Ada"), ("AGE", "007"), ("MOOD", "wild")]), "Ada/007/wild");
}

#[test]
fn a_wrong_value_stops_a_mock_run_too() {
    for (name, value, expected) in [
        ("NAME", " ", "Missing required input NAME. Give NAME a value."),
        ("NAME", &*"a".repeat(8001), "Input NAME is over 8000 characters."),
        ("NAME", "a\u{1b}[2J", "Input NAME holds a control character."),
        ("AGE", "1,5", "Input AGE should be a number, not \"1,5\"."),
        ("AGE", "NaN", "Input AGE should be a number"),
        ("MOOD", "sad", "Input MOOD should be calm or wild, not \"sad\"."),
        ("name", "Ada", "Unknown input name. Did you mean NAME?"),
        ("SELFIE", "a.png", "Unknown input SELFIE. Use NAME, AGE, MOOD or image."),
        ("image", "/etc/passwd", "Input image is not a URL."),
        ("image", "file:///etc/passwd", "Input image is not an http: or https: URL."),
        ("image", "data:image/png", "Input image is a data: URL with no data."),
    ] {
        let error = admit(&form(), &given(Mode::Mock, &[("NAME", "Ada"), (name, value)])).unwrap_err();
        let said = format!("{} {}", error.message, error.remediation);
        assert!(error.code == ErrorCode::InvalidInput && said.starts_with(expected), "{said}");
    }
}

#[test]
fn placeholders_stand_in_for_missing_inputs_in_mock_runs_only() {
    let request = |mode| Request { placeholders: true, local_paths: true, ..Request::new(mode) };
    assert_eq!(last(&admit(&form(), &request(Mode::Mock)).unwrap()).prompt, "(NAME)//calm");
    let error = admit(&form(), &request(Mode::Live)).unwrap_err();
    assert_eq!((&*error.message, &*error.remediation), ("Missing required input NAME.", "Use --input NAME=value."));
    assert_eq!(Plan::preview(&form(), &Catalog::builtin(), &request(Mode::Live)).unwrap().quote(), Usd::cents(3));
}

#[test]
fn a_url_is_fetched_only_live_and_shown_without_its_secrets() {
    let url = "https://user:password@example.com/me.png?signature=secret";
    let plan = |mode| admit(&form(), &given(mode, &[("NAME", "Ada"), ("image", url)])).unwrap();
    assert!(matches!(plan(Mode::Mock).work(0), Work::Import { source: Source::Mock(_), .. }));
    assert!(matches!(plan(Mode::Live).work(0), Work::Import { source: Source::Url(whole), .. } if whole == url));
    assert_eq!(plan(Mode::Live).inputs["image"], "https://example.com/me.png");
}
