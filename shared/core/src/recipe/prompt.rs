//! `{NAME}` in a prompt.

use std::ops::Range;

use super::MAX_PROMPT_CHARS;

/// A word between braces.
pub(crate) struct Placeholder<'a> {
    pub name: &'a str,
    /// Where it is, braces included.
    pub span: Range<usize>,
}

impl Placeholder<'_> {
    /// Only capitals are, so that JSON and other braces in a prompt are left alone.
    pub fn is_filled(&self) -> bool {
        !self.name.contains(|c: char| c.is_ascii_lowercase())
    }
}

pub(crate) fn placeholders(prompt: &str) -> impl Iterator<Item = Placeholder<'_>> {
    prompt.match_indices('{').filter_map(|(open, _)| {
        let rest = &prompt[open + 1..];
        let name = &rest[..rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_')?];
        let is_closed = !name.is_empty() && rest[name.len()..].starts_with('}');
        is_closed.then(|| Placeholder { name, span: open..open + name.len() + 2 })
    })
}

/// The prompt with its placeholders filled, or `None` if that is too long. Braces inside a value stay as they are.
pub(crate) fn fill<'a>(prompt: &str, value: impl Fn(&str) -> &'a str) -> Option<String> {
    let (mut filled, mut copied) = (String::new(), 0);
    for found in placeholders(prompt).filter(Placeholder::is_filled) {
        filled.extend([&prompt[copied..found.span.start], value(found.name)]);
        copied = found.span.end;
        if filled.len() > MAX_PROMPT_CHARS * char::MAX_LEN_UTF8 {
            return None;
        }
    }
    filled.push_str(&prompt[copied..]);
    (filled.chars().count() <= MAX_PROMPT_CHARS).then_some(filled)
}
