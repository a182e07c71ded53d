//! People's text: decoding it, showing it safely, and guessing what a slip meant.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};

use crate::{Error, ErrorCode, Result, diagnostic::Place};

/// The text of a file or body called `name`, with `\n` line ends and no byte-order mark.
///
/// UTF-8 and UTF-16 are read. A legacy code page is refused: nothing in the bytes says which one it is.
///
/// ```
/// # use zap_core::text::decode;
/// assert_eq!(decode("a.md", b"\xff\xfeh\0i\0\r\0\n\0").unwrap(), "hi\n");
/// assert!(decode("a.md", b"caf\xe9").unwrap_err().message.contains("line 1"));
/// ```
pub fn decode(name: &str, bytes: &[u8]) -> Result<String> {
    decode_located(bytes).map_err(|(at, message)| {
        Error::new(ErrorCode::InvalidInput, format!("{name}, line {}: {message}", at.line), SAVE_AS_UTF_8)
    })
}

pub(crate) const SAVE_AS_UTF_8: &str = "Save it as plain text in UTF-8.";

/// Where bytes stop being text, and why.
type Undecodable = (Place, String);

fn fault_after(good: &str, message: String) -> Undecodable {
    (Place::after(&unify_line_ends(good)), message)
}

pub(crate) fn decode_located(bytes: &[u8]) -> Result<String, Undecodable> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err(fault_after("", "The text is UTF-32, which Zap does not read.".into()));
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let body = &bytes[mark..];
    // The decoder first asks the processor for its features, which in a virtual machine is slower than reading a recipe.
    let text = match encoding == UTF_8 {
        true => str::from_utf8(body).ok().map(Cow::Borrowed),
        false => encoding.decode_without_bom_handling_and_without_replacement(body),
    };
    let Some(text) = text else { return Err(malformed(encoding, body)) };
    if let Some((good, _)) = text.split_once('\0') {
        return Err(fault_after(good, "There is a NUL byte, so this is not plain text.".into()));
    }
    // A tool that keeps a mark it did not understand, and adds its own, leaves two. DOS tools end a file with Ctrl-Z.
    Ok(unify_line_ends(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}')))
}

/// Text never holds NUL, whereas UTF-16 has one beside each ASCII character: before it or after it, by byte order.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let zeros = |offset| bytes.iter().skip(offset).step_by(2).filter(|byte| **byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    let is_telling = |most: usize, others: usize| most > others * 4 && most * 16 >= bytes.len();
    match bytes.len() % 2 {
        0 if is_telling(odd, even) => UTF_16LE,
        0 if is_telling(even, odd) => UTF_16BE,
        _ => UTF_8,
    }
}

fn malformed(encoding: &'static Encoding, body: &[u8]) -> Undecodable {
    if let Some(chunk) = body.utf8_chunks().next().filter(|_| encoding == UTF_8) {
        let byte = chunk.invalid().first().copied().unwrap_or_default();
        let message = format!("Byte 0x{byte:02X} is not UTF-8; the text may be in a code page such as Windows-1252.");
        return fault_after(chunk.valid(), message);
    }
    let (lossy, _) = encoding.decode_without_bom_handling(body);
    let good = lossy.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
    fault_after(good, "The UTF-16 text is damaged or cut short.".into())
}

fn unify_line_ends(text: &str) -> String {
    if !text.contains('\r') {
        return text.to_owned();
    }
    // CR CR LF is one line end that was converted for Windows twice.
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// Whether a terminal would act on `character`: a control character, or one that makes text read in another order.
pub fn is_active(character: char) -> bool {
    character.is_control() || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Someone's text made fit for a message: short, and with nothing that a terminal would act on.
pub fn shown(text: &str) -> String {
    const LONGEST: usize = 100;
    let mut shown = String::new();
    for character in text.chars().take(LONGEST) {
        if is_active(character) {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    if text.chars().nth(LONGEST).is_some() {
        shown.push('…');
    }
    shown
}

/// `text` with each accent joined to its letter (NFC), as keyboards type it.
pub fn composed(text: &str) -> Cow<'_, str> {
    ComposingNormalizerBorrowed::new_nfc().normalize(text)
}

/// `text` with each accent apart from its letter (NFD), as macOS often spells a file's name.
pub fn decomposed(text: &str) -> Cow<'_, str> {
    DecomposingNormalizerBorrowed::new_nfd().normalize(text)
}

/// Whether two names are the same to a reader, however their accents are encoded.
pub(crate) fn is_same_name(one: &str, other: &str) -> bool {
    one == other || (!one.is_ascii() && !other.is_ascii() && composed(one) == composed(other))
}

/// Whether `character` can be part of a word: an ASCII letter or digit, or anything visible beyond ASCII but
/// punctuation. Listing what is left out keeps every script's combining marks, and emoji, in.
pub(crate) fn is_word_character(character: char) -> bool {
    if character.is_ascii() {
        return character.is_ascii_alphanumeric();
    }
    let is_punctuation = matches!(character,
        '\u{a1}'..='\u{bf}' | '،' | '؛' | '؟' | '।' | '\u{200e}'..='\u{206f}' | '\u{3001}'..='\u{3004}'
        | '\u{3008}'..='\u{3020}' | '\u{ff01}'..='\u{ff0f}' | '\u{ff1a}'..='\u{ff20}');
    character.is_alphanumeric() || !(is_punctuation || character.is_whitespace() || is_active(character))
}

/// The words that a search matches, in lower case. Where a script puts no spaces between words, and among emoji,
/// each character is one.
///
/// ```
/// assert_eq!(zap_core::text::search_words("Café, 咖啡☕"), ["café", "咖", "啡", "☕"]);
/// ```
pub fn search_words(text: &str) -> Vec<String> {
    let stands_alone = |character: char| {
        matches!(character, '\u{e00}'..='\u{eff}' | '\u{1000}'..='\u{109f}' | '\u{1780}'..='\u{17ff}'
            | '\u{2100}'..='\u{2bff}' | '\u{2e80}'..='\u{9fff}' | '\u{1f000}'..)
    };
    let mut spaced = String::new();
    // A variation selector only says how an emoji is drawn.
    for character in composed(text).chars().filter(|character| *character != '\u{fe0f}') {
        match character {
            _ if !is_word_character(character) => spaced.push(' '),
            _ if stands_alone(character) => spaced.extend([' ', character, ' ']),
            _ => spaced.push(character),
        }
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// `a`, `a or b`, `a, b or c`.
pub(crate) fn alternatives<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// The name that `typed` is probably a slip for.
pub fn closest<'a>(typed: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let fold = |text: &str| text.chars().take(100).filter(|c| !"_- ".contains(*c)).collect::<String>().to_lowercase();
    let typed = fold(typed);
    let distance = |name: &str| {
        let name = fold(name);
        let distance = strsim::osa_distance(&typed, &name);
        let is_cut_short = typed.len() >= 3 && name.starts_with(&typed);
        (is_cut_short || distance <= typed.chars().count().max(name.chars().count()) / 3).then_some(distance)
    };
    names.into_iter().filter_map(|name| Some((distance(name)?, name))).min().map(|(_, name)| name)
}

/// A remedy that offers the closest of `names`, or else says `otherwise`.
pub(crate) fn suggest<'a>(typed: &str, names: impl IntoIterator<Item = &'a str>, otherwise: &str) -> String {
    closest(typed, names).map_or_else(|| otherwise.to_owned(), |name| format!("Did you mean {}?", shown(name)))
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "zap: café ⚽\nnext: 𝄞\n";

    fn utf_16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(to_bytes).collect()
    }

    #[test]
    fn every_way_of_saving_a_file_gives_the_same_text() {
        for line_end in ["\n", "\r\n", "\r", "\r\r\n"] {
            for mark in ["", "\u{feff}", "\u{feff}\u{feff}"] {
                let saved = format!("{mark}{}", TEXT.replace('\n', line_end));
                for bytes in [utf_16(&saved, u16::to_le_bytes), utf_16(&saved, u16::to_be_bytes), saved.into_bytes()] {
                    assert_eq!(decode("f", &bytes).unwrap(), TEXT, "{bytes:?}");
                }
            }
        }
        assert_eq!(decode("f", b"").unwrap(), "");
    }

    #[test]
    fn what_cannot_be_read_is_refused_with_its_line_and_cause() {
        let cases: [(&[u8], &str); 4] = [
            (b"a\r\nb\rcaf\xe9\n", "f, line 3: Byte 0xE9 is not UTF-8"),
            (b"\xff\xfea\0\n\0\0\xd8", "f, line 2: The UTF-16 text is damaged"),
            (b"\xff\xfe\0\0a\0\0\0", "f, line 1: The text is UTF-32"),
            (b"one line of text\nand \0 in the second", "f, line 2: There is a NUL byte"),
        ];
        for (bytes, expected) in cases {
            let error = decode("f", bytes).unwrap_err();
            assert!(error.message.starts_with(expected), "{}", error.message);
            assert!(error.remediation.contains("UTF-8"));
        }
    }

    #[test]
    fn slips_get_a_suggestion_and_strangers_do_not() {
        let names = ["duration_s", "prompt", "id", "NAME"];
        for (typed, meant) in [("duration", "duration_s"), ("durationS", "duration_s"), ("promtp", "prompt")] {
            assert_eq!(closest(typed, names), Some(meant));
        }
        assert_eq!(closest("name", names), Some("NAME"));
        assert_eq!(closest("colour", names), None);
        assert_eq!(closest("ｓｔｒｉｎｇ", names), None);
    }

    #[test]
    fn text_in_a_message_cannot_drive_the_terminal() {
        assert_eq!(shown("a\u{1b}[2J\nb"), "a\\u{1b}[2J\\nb");
        assert_eq!(shown(&"é".repeat(500)).chars().count(), 101);
    }
}
