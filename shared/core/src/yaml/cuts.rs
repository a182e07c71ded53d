//! Finds unquoted text that YAML ends sooner than its author probably meant.

use saphyr_parser::Marker;

use super::Node;
use crate::{diagnostic::Log, text::shown};

/// What ended an unquoted value.
#[derive(Clone, Debug)]
pub(super) enum Cut {
    /// A comment, from its `#` on.
    Comment(String),
    /// A comma inside `{…}`, and the words after it, which YAML takes for a key with no value.
    Comma(String),
}

/// Reads the source at the parser's positions. These only move forward, so a whole file costs one pass.
pub(super) struct Cursor<'a> {
    rest: &'a str,
    line: usize,
    column: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1, column: 0 }
    }

    /// The source from `marker` on.
    pub fn advance_to(&mut self, marker: &Marker) -> &'a str {
        let mut characters = self.rest.chars();
        while (self.line, self.column) < (marker.line(), marker.col()) {
            match characters.next() {
                Some('\n') => (self.line, self.column) = (self.line + 1, 0),
                Some(_) => self.column += 1,
                None => break,
            }
        }
        self.rest = characters.as_str();
        self.rest
    }
}

/// The comment that `rest` starts with. One on the next line counts only if it is indented further than `column` and
/// has no space after its `#`, which is how a wrapped sentence that mentions `#7` looks.
pub(super) fn comment(rest: &str, column: usize) -> Option<Cut> {
    let from_hash = |text: &str| text.starts_with('#').then(|| shown(text.lines().next().unwrap_or_default()));
    let rest = rest.trim_start_matches([' ', '\t']);
    let on_the_next_line = || {
        let line = rest.strip_prefix('\n')?;
        let text = line.trim_start_matches(' ');
        from_hash(text).filter(|comment| line.len() - text.len() >= column && !reads_as_a_note(comment))
    };
    from_hash(rest).or_else(on_the_next_line).map(Cut::Comment)
}

/// A comment like `#7` after the `>`, `|` or tag that `rest` starts with, where its author took the text to begin.
pub(super) fn comment_after_indicator(rest: &str) -> Option<Cut> {
    let line = rest.lines().next()?.trim_start();
    let (_, after) = line.split_once(' ').filter(|_| line.starts_with(['>', '|', '!']))?;
    comment(after, usize::MAX).filter(|cut| matches!(cut, Cut::Comment(comment) if !reads_as_a_note(comment)))
}

/// People put a space after the `#` of a comment, and none in `#7` or `#ff8800`.
fn reads_as_a_note(comment: &str) -> bool {
    comment.trim_start_matches('#').chars().next().is_none_or(char::is_whitespace)
}

/// Whether `node` is text that a comma ended.
pub(super) fn is_cut_by_comma(node: &Node) -> bool {
    matches!(node.cut, Some(Cut::Comma(_)))
}

/// Warns if `node`, at `path`, was cut. Any comment could be the rest of prose, but of a name only one like `#7`.
pub(super) fn report(node: &Node, path: &str, is_prose: bool, log: &mut Log) {
    let written = node.spelling.as_str();
    let is_file = written.ends_with(".md") || written.starts_with("prompts/");
    let is_prose = is_prose && node.is_written();
    let is_sentence = is_prose && node.text().is_some() && !is_file;
    let (cause, lost) = match &node.cut {
        Some(Cut::Comment(comment)) if is_sentence || !reads_as_a_note(comment) => ("# starts a comment", comment),
        Some(Cut::Comma(words)) if is_prose => ("a comma ends a value inside {}", words),
        _ => return,
    };
    let message = format!("{path} is cut before \"{lost}\", because {cause}.");
    log.warn(node.at, message, "Put the whole text in quotes.");
}
