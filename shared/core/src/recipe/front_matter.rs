//! Finds the YAML in a `Zap.md`.

use crate::{
    diagnostic::{Log, Place},
    yaml::{self, Node},
};

/// The YAML between two `---` lines. Blank lines or a title may come before them.
pub(super) fn parse(text: &str, log: &mut Log) -> Option<Node> {
    let lines: Vec<&str> = text.lines().collect();
    let is_fence = |line: &&str| line.trim_end() == "---";
    let names_the_recipe = |line: &&str| line.trim_start().starts_with("zap:");

    // Markdown also uses `---` to underline a title, so the fence is the last one before the `zap` key.
    let before_name = lines.iter().position(names_the_recipe).map(|name| &lines[..name]);
    // A file that opens with a fence needs no search, unless YAML's own `---` was pasted in after it.
    let opens_plainly = lines.first().is_some_and(is_fence) && !lines.get(1).is_some_and(is_fence);
    let opening = match before_name {
        Some(before) if !opens_plainly => before.iter().rposition(is_fence),
        _ => lines.iter().position(is_fence),
    };
    let Some(opening) = opening else {
        let remedy = "Put the recipe's fields between two lines that each hold only ---.";
        log.error(Place::START, "Zap recipe is missing YAML frontmatter.", remedy);
        return None;
    };
    let inside = &lines[opening + 1..];
    let Some(closing) = inside.iter().position(|line| is_fence(line) || line.trim_end() == "...") else {
        let at = Place { line: opening + 1, column: 1 };
        log.error(at, "The YAML frontmatter that starts here never ends.", "Add a --- line after the last field.");
        return None;
    };
    yaml::parse(&(inside[..closing].join("\n") + "\n"), opening + 1, log)
}
