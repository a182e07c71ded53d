//! `{NAME}` in a prompt or a title.

use std::{collections::BTreeSet, ops::Range};

use super::{Input, MAX_PROMPT_CHARS};
use crate::{
    diagnostic::{Log, Place},
    text::{closest, is_same_name, is_word_character, shown, suggest},
};

/// An input's name has at most 64 characters.
const MAX_NAME_BYTES: usize = 64 * char::MAX_LEN_UTF8;
/// Comparing a name with every input's is slow, and a real prompt has few different ones.
const MAX_COMPARED: usize = 32;

/// Words between braces.
pub(crate) struct Placeholder<'a> {
    pub name: &'a str,
    /// Where it is, braces included.
    pub span: Range<usize>,
    /// Whether a second pair of braces is around it.
    is_doubled: bool,
}

impl Placeholder<'_> {
    /// A name with a small letter is never filled in, so that JSON and other braces in a prompt are left alone.
    fn is_fillable(&self) -> bool {
        !self.name.contains(char::is_lowercase)
    }

    /// Whether it can only be meant as an input: capitals, digits and `_`, with at least one capital.
    fn looks_like_an_input(&self) -> bool {
        self.name.bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'_'))
            && self.name.bytes().any(|byte| byte.is_ascii_uppercase())
    }

    fn input<'a>(&self, inputs: &'a [Input]) -> Option<&'a Input> {
        inputs.iter().find(|input| is_same_name(&input.name, self.name))
    }
}

pub(crate) fn placeholders(prompt: &str) -> impl Iterator<Item = Placeholder<'_>> {
    prompt.match_indices('{').filter_map(|(open, _)| {
        let rest = &prompt[open + 1..];
        let name = &rest[..rest.find(['{', '}', '\n', '"'])?];
        let span = open..open + name.len() + 2;
        let is_closed = (1..=MAX_NAME_BYTES).contains(&name.len()) && rest[name.len()..].starts_with('}');
        let is_doubled = is_closed && prompt[..open].ends_with('{') && prompt[span.end..].starts_with('}');
        is_closed.then_some(Placeholder { name, span, is_doubled })
    })
}

/// The prompt with its placeholders filled, or `None` if that is too long. Braces inside a value stay as they are.
///
/// `value` is asked only for the names of `inputs`. `{{X}}` becomes `{X}` if there is no such input.
pub(crate) fn fill<'a>(prompt: &str, inputs: &[Input], value: impl Fn(&str) -> &'a str) -> Option<String> {
    let (mut filled, mut copied) = (String::new(), 0);
    for found in placeholders(prompt).filter(Placeholder::is_fillable) {
        let replacement = match found.input(inputs) {
            Some(input) => value(&input.name),
            None if found.is_doubled && found.looks_like_an_input() => found.name,
            None => continue,
        };
        filled.extend([&prompt[copied..found.span.start], replacement]);
        copied = found.span.end;
        if filled.len() > MAX_PROMPT_CHARS * char::MAX_LEN_UTF8 {
            return None;
        }
    }
    filled.push_str(&prompt[copied..]);
    (filled.chars().count() <= MAX_PROMPT_CHARS).then_some(filled)
}

/// Checks the placeholders in one step's text.
pub(super) struct PlaceholderCheck<'a> {
    pub step: &'a str,
    pub inputs: &'a [Input],
    /// Finding a place and a suggestion takes time, so in a flood of problems a text only gets its first error.
    pub is_flooded: bool,
}

impl PlaceholderCheck<'_> {
    /// `place` finds a token, given its text and its offset in the prompt.
    pub fn check(&self, prompt: &str, log: &mut Log, place: impl Fn(&str, usize) -> Place) {
        let mut seen = BTreeSet::new();
        let distinct = placeholders(prompt).filter(|found| seen.insert((found.name, found.is_doubled)));
        for (number, found) in distinct.enumerate() {
            let is_brief = self.is_flooded || log.is_flooded();
            let at = || place(&prompt[found.span.clone()], found.span.start);
            let (input, name) = (found.input(self.inputs), shown(found.name));
            if input.is_none() && found.looks_like_an_input() && !found.is_doubled {
                let message = format!("Step {} references undeclared input {{{name}}}.", self.step);
                let declare =
                    format!("Declare {name} under inputs, or write {{{{{name}}}}} to keep the braces as text.");
                log.error(at(), message, suggest(found.name, self.fillable_names(), &declare));
                if is_brief {
                    return;
                }
            } else if !is_brief
                && (input.is_some() || number < MAX_COMPARED)
                && let Some((message, remedy)) = self.doubt(&found, input)
            {
                log.warn(at(), message, remedy);
            }
        }
        if let Some((open, name)) = self.unclosed(prompt).filter(|_| !self.is_flooded) {
            let (at, name) = (place(&prompt[open..=open + name.len()], open), shown(name));
            log.warn(
                at,
                format!("{{{name} has no closing brace, so it is sent as written."),
                format!("Write {{{name}}}."),
            );
        }
    }

    /// The first brace that an input's name follows and no brace closes, with that name.
    fn unclosed(&self, prompt: &str) -> Option<(usize, &str)> {
        let is_closed = |open: &usize| prompt[open + 1..].matches(['{', '}']).next() == Some("}");
        let opens = prompt.match_indices('{').map(|(open, _)| open).filter(|open| !is_closed(open));
        opens.take(MAX_COMPARED).find_map(|open| {
            let is_word_end = |rest: &str| !rest.starts_with(|next| next == '_' || is_word_character(next));
            let name =
                self.fillable_names().find(|name| prompt[open + 1..].strip_prefix(name).is_some_and(is_word_end))?;
            Some((open, name))
        })
    }

    fn fillable_names(&self) -> impl Iterator<Item = &str> {
        let texts = self.inputs.iter().filter(|input| input.kind.media().is_none());
        texts.map(|input| input.name.as_str()).filter(|name| !name.contains(char::is_lowercase))
    }

    /// Why a placeholder that is no error may still not do what its author meant, and the remedy.
    fn doubt(&self, found: &Placeholder<'_>, input: Option<&Input>) -> Option<(String, String)> {
        let name = shown(found.name);
        let unfilled = format!("{{{name}}} is sent as written, not replaced by the input.");
        match input {
            Some(_) if !found.is_fillable() => Some((
                unfilled,
                format!("A name with small letters is not filled in: call it {}.", name.to_uppercase()),
            )),
            Some(input) if input.kind.media().is_some() => Some((
                format!("{{{name}}} is a file, so it adds nothing to the prompt."),
                format!("List user.{name} in the step's inputs instead."),
            )),
            Some(_) if found.is_doubled => Some((
                format!("{{{{{name}}}}} leaves a pair of braces around the input's value."),
                format!("Write {{{name}}} for the value alone."),
            )),
            None if found.name.contains(char::is_alphabetic) => {
                // A step's `inputs` list writes `user.NAME`, so people try the same for text in a prompt.
                let bare = ["user.", "input.", "inputs."].iter().find_map(|prefix| found.name.strip_prefix(prefix));
                let meant = shown(closest(bare.unwrap_or(found.name), self.fillable_names())?);
                Some((unfilled, format!("The input is spelt {meant}: write {{{meant}}}.")))
            }
            _ => None,
        }
    }
}
