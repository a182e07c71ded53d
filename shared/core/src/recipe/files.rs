//! Prompts, and the other files of a recipe's folder.

use std::collections::{BTreeMap, BTreeSet};

use super::{Input, MAX_FILE_BYTES, MAX_PROMPT_CHARS, prompt::placeholders};
use crate::{
    Result,
    diagnostic::{Log, Place},
    text::{shown, suggest},
    yaml::Node,
};

const DESIGN: &str = "DESIGN.md";

pub(super) type Sibling<'a> = &'a mut dyn FnMut(&str) -> Result<Option<Vec<u8>>>;

/// Reads each file once, and only from inside the folder.
pub(super) struct Files<'a> {
    zap_md: &'a str,
    sibling: Sibling<'a>,
    texts: BTreeMap<String, String>,
    /// Past this many bytes the recipe is refused as a whole, so more files need not be read.
    limit: usize,
}

impl<'a> Files<'a> {
    pub fn new(zap_md: &'a str, sibling: Sibling<'a>, limit: usize) -> Self {
        Self { zap_md, sibling, texts: BTreeMap::new(), limit }
    }

    pub fn into_texts(self) -> BTreeMap<String, String> {
        self.texts
    }

    pub fn design(&mut self, log: &mut Log) -> Option<String> {
        self.read(DESIGN, Place::START, log).flatten()
    }

    /// The text of step `step`'s prompt, whether `node` holds it or names its file.
    pub fn prompt(&mut self, node: &Node, step: &str, inputs: &[Input], log: &mut Log) -> Option<String> {
        let written = node.text()?.trim();
        let placeholders = Placeholders { step, inputs, is_flooded: log.is_flooded() };
        let is_path = written.starts_with("prompts/") || written.starts_with("prompts\\") || written.ends_with(".md");
        if !is_path || written.contains('\n') {
            placeholders.check(written, log, |token, _| self.locate(token, node.at));
            return Some(written.to_owned());
        }
        let Some(path) = inside_folder(written) else {
            let message = format!("Step {step}'s prompt {} is outside the recipe's folder.", shown(written));
            log.error(node.at, message, "Move the file into the folder, and write its path as prompts/<name>.md.");
            return None;
        };
        let Some(text) = self.read(&path, node.at, log)? else {
            let remedy =
                "Create it in the recipe's folder. A prompt that starts with prompts/ or ends in .md is a file.";
            log.error(node.at, format!("Step {step}'s prompt file {} does not exist.", shown(&path)), remedy);
            return None;
        };
        let mut file_log = log_for(&path, log);
        let is_too_long = text.chars().nth(MAX_PROMPT_CHARS).is_some();
        if is_too_long {
            file_log.error(Place::START, format!("The prompt is over {MAX_PROMPT_CHARS} characters."), "Shorten it.");
        } else {
            placeholders.check(&text, &mut file_log, |_, offset| Place::after(&text[..offset]));
        }
        log.absorb(file_log);
        (!is_too_long).then(|| text.trim().to_owned())
    }

    /// `None` after a problem that has been logged, and `Some(None)` if there is no such file.
    fn read(&mut self, path: &str, named_at: Place, log: &mut Log) -> Option<Option<String>> {
        if let Some(text) = self.texts.get(path) {
            return Some(Some(text.clone()));
        }
        if self.texts.values().map(String::len).sum::<usize>() > self.limit {
            return None;
        }
        let found = (self.sibling)(path).map_err(|error| log.error(named_at, error.message, error.remediation)).ok()?;
        let Some(bytes) = found else { return Some(None) };
        let mut file_log = log_for(path, log);
        let text = file_log.decode(&bytes, MAX_FILE_BYTES);
        log.absorb(file_log);
        self.texts.insert(path.to_owned(), text.clone()?);
        Some(text)
    }

    /// Where `token` is in an inline prompt. YAML has folded the prompt's lines, so the file is searched instead.
    fn locate(&self, token: &str, from: Place) -> Place {
        let mut lines = self.zap_md.lines().zip(1..).skip(from.line - 1);
        let found = lines.find_map(|(text, line)| Some(Place { line, ..Place::after(text.split_once(token)?.0) }));
        found.unwrap_or(from)
    }
}

fn log_for(path: &str, main: &Log) -> Log {
    let folder = main.file.rfind(['/', '\\']).map_or("", |slash| &main.file[..=slash]);
    Log::new(format!("{folder}{path}"))
}

/// The path with `/` between its names, unless it could lead out of the folder on any system.
fn inside_folder(written: &str) -> Option<String> {
    let names: Vec<_> = written.split(['/', '\\']).filter(|name| !matches!(*name, "" | ".")).collect();
    let is_rooted = written.starts_with(['/', '\\', '~']) || written.chars().nth(1) == Some(':');
    (!is_rooted && !names.contains(&"..") && !written.contains(char::is_control)).then(|| names.join("/"))
}

/// Checks the placeholders of one step's prompt.
struct Placeholders<'a> {
    step: &'a str,
    inputs: &'a [Input],
    /// Finding a place and a suggestion takes time, so in a flood of problems a prompt only gets its first error.
    is_flooded: bool,
}

impl Placeholders<'_> {
    /// `place` finds a token, given its text and its offset in the prompt.
    fn check(&self, prompt: &str, log: &mut Log, place: impl Fn(&str, usize) -> Place) {
        let (step, mut seen) = (self.step, BTreeSet::new());
        for found in placeholders(prompt).filter(|found| seen.insert(found.name)) {
            let is_brief = self.is_flooded || log.is_flooded();
            let at = || place(&prompt[found.span.clone()], found.span.start);
            let name = shown(found.name);
            match (self.inputs.iter().find(|input| input.name == found.name), found.is_filled()) {
                (None, true) => {
                    let names = self.inputs.iter().map(|input| input.name.as_str());
                    let names = names.filter(|name| *name == name.to_uppercase());
                    let declare = format!("Declare {name} under inputs, or remove the braces.");
                    let message = format!("Step {step} references undeclared input {{{name}}}.");
                    log.error(at(), message, suggest(found.name, names, &declare));
                    if is_brief {
                        return;
                    }
                }
                _ if is_brief => {}
                (Some(input), true) if input.kind.media().is_some() => {
                    let remedy = format!("List user.{name} in the step's inputs instead.");
                    log.warn(at(), format!("{{{name}}} is a file, so it adds nothing to the prompt."), remedy);
                }
                (Some(_), false) => {
                    let remedy = format!("Only capitals, digits and _ are filled in: call it {}.", name.to_uppercase());
                    log.warn(at(), format!("{{{name}}} is sent as written, not replaced by the input."), remedy);
                }
                _ => {}
            }
        }
    }
}
