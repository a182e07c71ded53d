//! From text to a tree, within limits that keep a hostile file cheap.

use std::collections::BTreeMap;

use saphyr_parser::{Event, Marker, Parser, ScalarStyle, StrInput, Tag};

use super::{
    Entry, Node, Value,
    cuts::{self, Cursor, Cut},
    decimal, syntax,
};
use crate::{
    diagnostic::{Log, Place},
    text::shown,
};

const MAX_DEPTH: usize = 32;
/// Counted with every alias expanded, as are the bytes.
const MAX_VALUES: usize = 20_000;
const MAX_BYTES: usize = 1024 * 1024;

/// The one document in `text`, which starts `lines_before` lines into its file.
pub(crate) fn parse(text: &str, lines_before: usize, log: &mut Log) -> Option<Node> {
    let events = Parser::new_from_str(text);
    let (anchors, unused_anchors, cursor) = (BTreeMap::new(), BTreeMap::new(), Cursor::new(text));
    let mut builder = Builder {
        text,
        events,
        lines_before,
        log,
        anchors,
        unused_anchors,
        cursor,
        after_plain: None,
        values: 0,
        bytes: 0,
    };
    let root = builder.document()?;
    for at in builder.unused_anchors.into_values() {
        let message = "The word that starts with & names an anchor that nothing uses, and is not part of the text.";
        log.warn(at, message, "Put the whole text in quotes, or remove the anchor.");
    }
    Some(root)
}

/// Each method gives `None` once it has logged a problem that ends the reading.
struct Builder<'a> {
    text: &'a str,
    events: Parser<'a, StrInput<'a>>,
    lines_before: usize,
    log: &'a mut Log,
    anchors: BTreeMap<usize, Node>,
    /// The anchors on unquoted text that no alias has named so far.
    unused_anchors: BTreeMap<usize, Place>,
    cursor: Cursor<'a>,
    /// The source after the latest event, if that was an unquoted scalar with something in it.
    after_plain: Option<&'a str>,
    values: usize,
    bytes: usize,
}

impl<'a> Builder<'a> {
    fn document(&mut self) -> Option<Node> {
        let mut root = None;
        loop {
            match self.next()? {
                (Event::StreamEnd, at) => return root.or(Some(Node::new(at, Value::Null))),
                (Event::DocumentStart(_), at) if root.is_some() => {
                    return self.stop(at, "A second YAML document starts here.", "Keep one document.");
                }
                (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd | Event::Nothing, _) => {}
                (event, at) => root = Some(self.node(event, at, 1)?),
            }
        }
    }

    fn node(&mut self, event: Event<'a>, at: Place, depth: usize) -> Option<Node> {
        self.count(at, depth, if let Event::Scalar(text, ..) = &event { text.len() } else { 0 })?;
        let (anchor, node) = match event {
            Event::Scalar(text, style, anchor, tag) => {
                let is_text = self.is_tagged_as_text(tag.as_deref(), at) || style != ScalarStyle::Plain;
                let value = if is_text { Value::Text(text.to_string()) } else { core_schema(&text) };
                if anchor != 0 && style == ScalarStyle::Plain {
                    self.unused_anchors.insert(anchor, at);
                }
                let cut = self.after_plain.and_then(|rest| cuts::comment(rest, usize::MAX));
                (anchor, Node { at, value, spelling: text.into_owned(), cut })
            }
            Event::SequenceStart(anchor, tag) => {
                self.warn_of_tag(tag.as_deref(), at);
                (anchor, Node::new(at, Value::List(self.items(depth)?)))
            }
            Event::MappingStart(anchor, tag) => {
                self.warn_of_tag(tag.as_deref(), at);
                (anchor, Node::new(at, Value::Map(self.entries(depth)?)))
            }
            Event::Alias(anchor) => return self.alias(anchor, at, depth),
            _ => return self.stop(at, "Invalid YAML: a value is missing.", "Check the indentation and brackets."),
        };
        if anchor != 0 {
            self.anchors.insert(anchor, node.clone());
        }
        Some(node)
    }

    fn items(&mut self, depth: usize) -> Option<Vec<Node>> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd, _) => return Some(items),
                (event, at) => items.push(self.node(event, at, depth + 1)?),
            }
        }
    }

    fn entries(&mut self, depth: usize) -> Option<Vec<Entry>> {
        let (mut entries, mut merged, mut lines) = (Vec::new(), Vec::new(), BTreeMap::new());
        let mut follows_plain = false;
        loop {
            let (event, at) = self.next()?;
            if event == Event::MappingEnd {
                break;
            }
            let key = self.node(event, at, depth + 1)?.spelling;
            let after_key = self.after_plain.map(str::trim_start);
            let (event, value_at) = self.next()?;
            let after_value = self.after_plain;
            let mut node = self.node(event, value_at, depth + 1)?;
            let after_colon = after_key.and_then(|rest| rest.strip_prefix(':'));
            if let Some(rest) = after_value.or(after_colon.filter(|_| !node.is_written())) {
                node.cut = cuts::comment(rest, at.column);
            }
            if node.text().is_some() {
                node.cut = node.cut.or_else(|| cuts::comment_after_indicator(after_colon?));
            }
            let has_no_colon = after_key.is_some() && after_colon.is_none();
            if let Some(Entry { node: before, .. }) = entries.last_mut().filter(|_| follows_plain && has_no_colon) {
                before.cut = Some(Cut::Comma(shown(&key)));
            }
            follows_plain = after_value.is_some();
            if node.spelling.is_empty() {
                node.at = at;
            }
            if key.is_empty() {
                self.log.error(at, "This key is not a name.", "Put text that starts with { or [ in quotes.");
            } else if key.starts_with(|c: char| c.is_whitespace() && !c.is_ascii()) {
                // Text copied from a web page: to YAML the indent is part of the key, which lands in another map.
                self.log.error(at, "This line is indented with no-break spaces.", syntax::INDENT_WITH_SPACES);
            } else if key == "<<" {
                merged.extend(self.merged(node));
            } else if let Some(line) = lines.insert(key.clone(), at.line) {
                let message = format!("Duplicate key {}; it is also on line {line}.", shown(&key));
                self.log.error(at, message, "Keep one of them.");
            } else {
                entries.push(Entry { key, at, node });
            }
        }
        entries.extend(merged.into_iter().filter(|entry| lines.insert(entry.key.clone(), 0).is_none()));
        Some(entries)
    }

    /// The entries that a `<<` key brings in, those that win first.
    fn merged(&mut self, node: Node) -> Vec<Entry> {
        match node.value {
            Value::Map(entries) => entries,
            Value::List(maps) => maps.into_iter().flat_map(|map| self.merged(map)).collect(),
            _ => {
                self.log.error(node.at, "<< merges maps, and this is not one.", "Write <<: *name, for a map's &name.");
                Vec::new()
            }
        }
    }

    fn alias(&mut self, anchor: usize, at: Place, depth: usize) -> Option<Node> {
        let Some(node) = self.anchors.get(&anchor).cloned() else {
            return self.stop(at, "This alias is inside the value it names.", "Write the value out.");
        };
        self.unused_anchors.remove(&anchor);
        self.count_copy(&node, at, depth)?;
        Some(Node { at, ..node })
    }

    fn count_copy(&mut self, node: &Node, at: Place, depth: usize) -> Option<()> {
        let keys: usize = node.entries().iter().map(|entry| entry.key.len()).sum();
        self.count(at, depth, node.spelling.len() + keys)?;
        let mut children = node.items().iter().chain(node.entries().iter().map(|entry| &entry.node));
        children.try_for_each(|child| self.count_copy(child, at, depth + 1))
    }

    fn count(&mut self, at: Place, depth: usize, bytes: usize) -> Option<()> {
        self.values += 1;
        self.bytes += bytes;
        if depth > MAX_DEPTH {
            return self.stop(at, &format!("The YAML is nested more than {MAX_DEPTH} deep."), "Flatten it.");
        }
        if self.values > MAX_VALUES || self.bytes > MAX_BYTES {
            let message = format!("With its aliases expanded, the YAML has over {MAX_VALUES} values or 1 MB of text.");
            return self.stop(at, &message, "Use fewer values and aliases.");
        }
        Some(())
    }

    /// `!!str` is the one tag that Zap reads.
    fn is_tagged_as_text(&mut self, tag: Option<&Tag>, at: Place) -> bool {
        match tag {
            Some(tag) if !tag.is_yaml_core_schema() => {
                self.log.error(at, "Zap does not read YAML tags.", "Put text that starts with ! in quotes.");
            }
            Some(tag) if tag.suffix == "str" => return true,
            _ => self.warn_of_tag(tag, at),
        }
        false
    }

    fn warn_of_tag(&mut self, tag: Option<&Tag>, at: Place) {
        let Some(tag) = tag else { return };
        let handle = if tag.is_yaml_core_schema() { "!!" } else { &tag.handle };
        let message = format!("{} is a YAML tag, which Zap ignores.", shown(&format!("{handle}{}", tag.suffix)));
        self.log.warn(at, message, "Put text that starts with ! in quotes, or remove the tag.");
    }

    fn next(&mut self) -> Option<(Event<'a>, Place)> {
        match self.events.next_event()? {
            Ok((event, span)) => {
                let is_plain = matches!(&event, Event::Scalar(text, ScalarStyle::Plain, ..) if !text.is_empty());
                self.after_plain = is_plain.then(|| self.cursor.advance_to(&span.end));
                Some((event, self.place(&span.start)))
            }
            Err(error) => {
                let (at, remedy) = syntax::explain(self.text, &error);
                let at = Place { line: self.lines_before + at.line, ..at };
                self.stop(at, &format!("Invalid YAML: {}.", shown(error.info())), remedy)
            }
        }
    }

    fn place(&self, marker: &Marker) -> Place {
        Place { line: self.lines_before + marker.line().max(1), column: marker.col() + 1 }
    }

    fn stop<T>(&mut self, at: Place, message: &str, remedy: &str) -> Option<T> {
        self.log.error(at, message, remedy);
        None
    }
}

/// What a plain scalar means in YAML 1.2, where `NO` and `16:9` are text.
fn core_schema(text: &str) -> Value {
    let radix = |prefix, radix| u32::from_str_radix(text.strip_prefix(prefix)?, radix).ok().map(f64::from);
    match text {
        "" | "~" | "null" | "Null" | "NULL" => Value::Null,
        "true" | "True" | "TRUE" => Value::Flag(true),
        "false" | "False" | "FALSE" => Value::Flag(false),
        _ => decimal(text)
            .or_else(|| radix("0x", 16))
            .or_else(|| radix("0o", 8))
            .map_or_else(|| Value::Text(text.to_owned()), Value::Number),
    }
}
