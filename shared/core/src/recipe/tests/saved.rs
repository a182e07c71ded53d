//! Recipes as people, editors and Windows save them.

use super::*;

const CLEAN: &str = "---
zap: test-film
version: 2
description: Café
budget:
  estimate_usd: 1
  cap_usd: 5
steps:
  - id: clip
    kind: video.gen
    duration_s: 5
    rlhf: true
    prompt: prompts/clip.md
---
";
const PROMPT: &str = "A café,\nat night.\n";

fn read(zap_md: &[u8], prompt: &[u8]) -> Report {
    Report::read(FILE_NAME, zap_md, |_| Ok(Some(prompt.to_vec())))
}

#[track_caller]
fn assert_same_as_clean(zap_md: &[u8], prompt: &[u8]) {
    let plan = |report: Report| {
        assert_eq!(report.diagnostics, [], "{}", String::from_utf8_lossy(zap_md));
        Plan::admit(&report.recipe.unwrap(), &Catalog::builtin(), &Request::new(Mode::Live)).unwrap()
    };
    assert_eq!(plan(read(zap_md, prompt)), plan(read(CLEAN.as_bytes(), PROMPT.as_bytes())));
}

#[test]
fn marks_line_ends_and_utf_16_change_nothing() {
    let ways: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{feff}{text}").replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for save in ways {
        assert_same_as_clean(&save(CLEAN), &save(PROMPT));
    }
}

#[test]
fn a_legacy_code_page_is_refused_with_its_file_and_line() {
    let latin_1 = |text: &str| text.chars().map(|c| c as u8).collect::<Vec<_>>();
    for (report, place) in [
        (read(&latin_1(CLEAN), PROMPT.as_bytes()), "Zap.md:4:17"),
        (read(CLEAN.as_bytes(), &latin_1(PROMPT)), "prompts/clip.md:1:6"),
    ] {
        let error = report.into_recipe().unwrap_err();
        assert!(error.message.starts_with(&format!("{place}: Byte 0xE9 is not UTF-8")), "{error}");
    }
}

#[test]
fn text_may_come_before_and_after_the_front_matter() {
    for before in ["\n\n", " \t\n", "# My film\n\n", "My film\n---\n\n", "<!-- a note -->\n", "```yaml\n", "---\n"] {
        let text = format!("{before}{CLEAN}\nNotes\n---\nzap: not this one\n");
        assert_same_as_clean(text.as_bytes(), PROMPT.as_bytes());
        let line = 7 + before.lines().count();
        let report = read(text.replace("cap_usd: 5", "cap_usd: x").as_bytes(), PROMPT.as_bytes());
        assert_eq!(report.diagnostics[0].line, line);
    }
}

#[test]
fn other_spellings_of_a_value_mean_the_same() {
    for (written, instead) in [
        ("cap_usd: 5", "cap_usd: \"$5\""),
        ("cap_usd: 5", "cap_usd: $5.00"),
        ("cap_usd: 5", "cap_usd: 5 USD"),
        ("cap_usd: 5", "cap_usd: ' 5.0 '"),
        ("version: 2", "version: \"2\""),
        ("duration_s: 5", "duration_s: 5s"),
        ("rlhf: true", "rlhf: \"True\""),
        ("video.gen", "Video.Gen"),
        ("\n", "  \n"),
        ("\n", "\n\n"),
        ("md\n---\n", "md\n---"),
        ("md\n---\n", "md\n...\n"),
    ] {
        assert_same_as_clean(CLEAN.replace(written, instead).as_bytes(), PROMPT.as_bytes());
    }
}

#[test]
fn what_could_mean_two_things_is_refused_with_the_cause() {
    for (written, instead, expected) in [
        ("cap_usd: 5", "cap_usd: 1,500", "A comma could mark decimals or thousands."),
        ("cap_usd: 5", "cap_usd: €5", "should be an amount of US dollars"),
        ("cap_usd: 5", "cap_usd:\u{a0}5", "Put a plain space after the colon"),
        ("  cap_usd", "```\n  cap_usd", "Remove the Markdown code fence"),
        ("  cap_usd", "\tcap_usd", "Indent with plain spaces"),
        ("  cap_usd", "\u{a0}\u{a0}cap_usd", "Indent with plain spaces"),
    ] {
        let found = lines(&read(CLEAN.replace(written, instead).as_bytes(), PROMPT.as_bytes()));
        assert!(found.iter().any(|line| line.starts_with("7: ") && line.contains(expected)), "{found:#?}");
    }
}
