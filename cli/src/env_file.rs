//! `.env` files. Values are taken as written: keys hold `$` and `\`, and expanding those would corrupt them.

use std::ops::Range;

use zap_core::{Error, ErrorCode, Result};

/// A `.env` file that parses. It holds keys, so it has no `Debug`.
pub struct EnvFile {
    text: String,
    entries: Vec<Entry>,
}

struct Entry {
    name: String,
    value: String,
    /// Its whole lines in the text.
    span: Range<usize>,
}

impl EnvFile {
    /// Errors give the line's number and never its content.
    pub fn parse(file: &str, text: String) -> Result<Self> {
        let mut entries = Vec::new();
        let mut start = 0;
        while start < text.len() {
            let (setting, length) = first_setting(&text[start..]).map_err(|cause| {
                let line = text[..start].matches('\n').count() + 1;
                let remedy = "Write each setting as NAME=value on a line of its own, and start comments with #.";
                Error::new(ErrorCode::InvalidSetting, format!("{file}, line {line}: {cause}."), remedy)
            })?;
            let span = start..start + length;
            start = span.end;
            entries.extend(setting.map(|(name, value)| Entry { name: name.into(), value: value.into(), span }));
        }
        Ok(Self { text, entries })
    }

    /// The settings, last line first: of two with the same name, the later one counts.
    pub fn settings(&self) -> impl Iterator<Item = (&str, &str)> {
        self.entries.iter().rev().map(|entry| (entry.name.as_str(), entry.value.as_str()))
    }

    /// The file's text with every setting of `name` taken out, and all else as it was.
    pub fn without(&self, name: &str) -> String {
        let mut text = self.text.clone();
        for entry in self.entries.iter().rev().filter(|entry| entry.name == name) {
            text.replace_range(entry.span.clone(), "");
        }
        text
    }

    /// The file's text with `name` set, unless no quoting can hold the value.
    pub fn with(&self, name: &str, value: &str) -> Option<String> {
        // Quoted so that shells and other tools that read the file expand nothing either.
        let is_plain = value.chars().all(|c| c.is_ascii_alphanumeric() || "-_.:/+=".contains(c));
        let quote = if is_plain { "" } else { ["'", "\""].into_iter().find(|quote| !value.contains(quote))? };
        let rest = self.without(name);
        let gap = if rest.is_empty() || rest.ends_with('\n') { "" } else { "\n" };
        Some(format!("{rest}{gap}{name}={quote}{value}{quote}\n"))
    }
}

type Setting<'a> = (&'a str, &'a str);

/// The setting that `text` starts with, unless that is a comment or a blank line, and how much text it takes up.
fn first_setting(text: &str) -> Result<(Option<Setting<'_>>, usize), &'static str> {
    let end_of_line = |from: usize| text[from..].find('\n').map_or(text.len(), |at| from + at + 1);
    let line = &text[..end_of_line(0)];
    if is_blank_or_comment(line) {
        return Ok((None, line.len()));
    }
    let (name, rest) = line.split_once('=').ok_or("there is no = after the name")?;
    let name = match name.split_whitespace().collect::<Vec<_>>()[..] {
        [name] | ["export", name] if name.chars().all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c)) => name,
        _ => return Err("what stands before = is not a name"),
    };
    let value = rest.trim_start();
    match value.chars().next() {
        Some(quote @ ('"' | '\'' | '`')) => {
            let open = line.len() - value.len() + 1;
            let close = open + closing(&text[open..], quote).ok_or("the value's quote is never closed")?;
            let end = end_of_line(close);
            if !is_blank_or_comment(&text[close + 1..end]) {
                return Err("there is text after the value's closing quote");
            }
            Ok((Some((name, &text[open..close])), end))
        }
        Some('“' | '”' | '„' | '‘' | '’' | '«') => {
            Err("the value is in typographic quotes, not straight ones")
        }
        _ => {
            let comment = rest.match_indices('#').find(|(at, _)| rest[..*at].ends_with(char::is_whitespace));
            Ok((Some((name, rest[..comment.map_or(rest.len(), |(at, _)| at)].trim())), line.len()))
        }
    }
}

/// Other tools share the file, and their values may hold `\"`. It ends a value only at the end of a line, as in a path.
fn closing(text: &str, quote: char) -> Option<usize> {
    let ends_line = |at: usize| is_blank_or_comment(text[at + 1..].split('\n').next().unwrap_or_default());
    text.match_indices(quote).map(|(at, _)| at).find(|at| !text[..*at].ends_with('\\') || ends_line(*at))
}

fn is_blank_or_comment(text: &str) -> bool {
    text.trim_start().chars().next().is_none_or(|first| first == '#')
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<EnvFile> {
        EnvFile::parse(".env", text.to_owned())
    }

    fn value(text: &str) -> String {
        parse(text).unwrap().settings().find(|(name, _)| *name == "K").unwrap().1.to_owned()
    }

    #[test]
    fn a_value_is_read_as_written_however_its_line_is_spelt() {
        let key = r"a$b${HOME}\n#c=";
        let spellings = ["K=@", " export K = @  # note\n", "K=\"@\"", "K='@' # it's", "# K=no\n\nK=old\nK=@\n\n"];
        for spelling in spellings {
            assert_eq!(value(&spelling.replace('@', key)), key, "{spelling}");
        }
        assert_eq!(value("K= # unset"), "");
        assert_eq!(value("PEM=\"one\nK=two\"\nJSON=\"{\\\"a\\\":1}\"\nK=\"C:\\bin\\\"\n"), r"C:\bin\");
    }

    #[test]
    fn a_broken_line_is_named_and_never_repeated() {
        for line in ["secret", "K: secret", "K secret=", "K=\"secret", "K='secret' x", "K=“secret”", "=secret"] {
            let error = parse(&format!("A=1\n{line}\n")).err().unwrap();
            assert!(error.message.starts_with(".env, line 2: "), "{}", error.message);
            assert!(!format!("{error:?}").contains("secret"));
        }
    }

    #[test]
    fn an_edit_keeps_every_other_line_and_reads_back_the_same() {
        let file = parse("# mine\nK=1\nexport K='2\n2'\nB=3").unwrap();
        assert_eq!(file.without("K"), "# mine\nB=3");
        for key in ["plain:1", "a$b #c", "it's", "ends\\"] {
            let edited = file.with("K", key).unwrap();
            assert!(edited.starts_with("# mine\nB=3\nK="));
            assert_eq!(value(&edited), key);
        }
        assert_eq!(file.with("K", "'\""), None);
    }
}
