//! Each stated limit admits a recipe at it, and refuses one past it.

use super::*;

fn many(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect::<Vec<_>>().join("\n")
}

#[track_caller]
fn limit(most: usize, text: impl Fn(usize) -> String, expected: &str) {
    Bundle::new(text(most)).parse().unwrap();
    refused(&text(most + 1), expected);
}

#[test]
fn a_file_may_have_256_kb() {
    let head = zap_md(ONE_STEP);
    limit(MAX_FILE_BYTES, |size| head.clone() + &"x".repeat(size - head.len()), "larger than 256 KB.");
}

#[test]
fn a_recipe_may_have_256_steps_and_64_inputs() {
    let steps = |count| zap_md(&format!("steps:\n{}", many(count, |n| format!("- {{id: s{n}, kind: image.gen}}"))));
    limit(256, steps, "steps has more than 256 items.");
    let input = |n| format!("  I{n}: {{type: string}}");
    limit(64, |count| zap_md(&format!("{ONE_STEP}\ninputs:\n{}", many(count, input))), "inputs has more than 64 keys.");
}

#[test]
fn a_prompt_may_have_20_000_characters() {
    limit(20_000, |length| zap_md(&ONE_STEP.replace("A fox.", &"é".repeat(length))), "more than 20000 characters.");
    let in_file =
        |length| Bundle::new(zap_md(&ONE_STEP.replace("A fox.", "a.md"))).with_file("a.md", "é".repeat(length));
    in_file(20_000).parse().unwrap();
    assert_eq!(in_file(20_001).parse().unwrap_err().message, "a.md:1:1: The prompt is over 20000 characters.");
}

#[test]
fn a_recipe_and_its_files_may_have_300_kb() {
    let with_files = |count| {
        let steps = many(count, |n| format!("- {{id: s{n}, kind: image.gen, prompt: p{n}.md}}"));
        let bundle = Bundle::new(zap_md(&format!("steps:\n{steps}")));
        (0..count).fold(bundle, |bundle, n| bundle.with_file(format!("p{n}.md"), "x".repeat(20_000))).parse()
    };
    with_files(14).unwrap();
    assert!(with_files(200).unwrap_err().message.ends_with("come to more than 300 KB."));
}

#[test]
fn yaml_may_be_nested_32_deep() {
    let nested =
        |depth: usize| zap_md(&format!("{ONE_STEP}\nx_deep: {}{}", "[".repeat(depth - 1), "]".repeat(depth - 1)));
    limit(32, nested, "nested more than 32 deep.");
    assert!(Bundle::new(nested(100_000)).parse().is_err());
    refused(&zap_md(&format!("x_deep:\n{}", "- ".repeat(100_000))), "nested more than 32 deep.");
}

#[test]
fn aliases_count_as_what_they_expand_to() {
    let tenfold = many(12, |n| format!("x_{}: &a{} [{}]", n + 1, n + 1, format!("*a{n},").repeat(10)));
    refused(&zap_md(&format!("x_0: &a0 x\n{tenfold}")), "over 20000 values");
    refused(&zap_md(&format!("x_0: &a {}\nx_1: [{}]", "x".repeat(100_000), "*a,".repeat(11))), "1 MB of text.");
    refused(&zap_md("x_0: &a [*a]"), "This alias is inside the value it names.");
}

#[test]
fn a_flood_of_mistakes_gets_a_short_answer() {
    let long = "x".repeat(56);
    let names = (0..60).map(|n| format!("{long}_{n}x,")).collect::<String>();
    let prompt = (0..2000).map(|n| format!("{{P{n}}}")).collect::<String>();
    let steps = many(256, |n| format!("- {{id: {long}{n}, kind: image.gen, inputs: *names, prompt: a.md}}"));
    let report =
        Bundle::new(zap_md(&format!("x_names: &names [{names}]\nsteps:\n{steps}"))).with_file("a.md", prompt).check();
    assert_eq!(report.diagnostics.len(), 101);
    assert_eq!(report.diagnostics[100].message, "More errors follow, and are not listed.");
}
