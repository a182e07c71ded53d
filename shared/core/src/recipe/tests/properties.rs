//! Whatever the bytes, the validator gives a recipe or a located reason.

use proptest::{collection::vec, prelude::*, sample::Index};

use super::*;

const SPLINTERS: &[&str] = &[
    "\n", "\n---\n", "  ", "\t", ": ", "- ", "[", "]", "{", "}", "\"", "'", "#", "&a ", "*a", "<<: ", "!!", "|", ">",
    "? ", ".*", "..", "user.", "{X}", "-1", "0", "1e99", "null", "é", "\u{feff}", "\u{2028}", "\r", "\0", "\u{1b}",
];

fn check(bytes: &[u8], files: &Bundle) {
    let catalog = Catalog::builtin();
    let sibling = |path: &str| Ok(files.files.get(path).map(|text| text.clone().into_bytes()));
    let report = Report::read(FILE_NAME, bytes, sibling).lint(&catalog, false);
    assert_eq!(report.recipe.is_none(), report.diagnostics.iter().any(Diagnostic::is_error));
    for found in &report.diagnostics {
        assert!(found.line >= 1 && found.column >= 1 && !found.remediation.is_empty(), "{found:?}");
        assert!(!format!("{found} {}", found.remediation).contains(char::is_control), "{found:?}");
    }
    if let Some(recipe) = report.recipe {
        // What the command line accepts and publishes, the server reads the same way.
        let again = recipe.bundle().parse().unwrap();
        assert_eq!(serde_json::to_value(&again).unwrap(), serde_json::to_value(&recipe).unwrap());
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_bytes_are_refused_in_words(bytes in vec(any::<u8>(), 0..200)) {
        check(&bytes, &Bundle::default());
    }

    #[test]
    fn any_jumble_of_yaml_is_read_safely(splinters in vec(prop::sample::select(SPLINTERS), 0..30)) {
        check(zap_md(&format!("steps: {}", splinters.concat())).as_bytes(), &Bundle::default());
    }

    #[test]
    fn a_damaged_recipe_is_read_safely(
        which: Index,
        edits in vec((any::<Index>(), 0..12_usize, prop::sample::select(SPLINTERS)), 1..4),
    ) {
        let bundle = which.get(bundled()).bundle();
        let mut bytes = bundle.zap_md.clone().into_bytes();
        for (at, cut, splinter) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + cut), splinter.bytes());
        }
        check(&bytes, bundle);
    }

    #[test]
    fn a_recipe_with_lines_missing_or_moved_is_read_safely(which: Index, gone: Index, from: Index, to: Index) {
        let bundle = which.get(bundled()).bundle();
        let mut lines: Vec<_> = bundle.zap_md.lines().collect();
        lines.remove(gone.index(lines.len()));
        let moved = lines.remove(from.index(lines.len()));
        lines.insert(to.index(lines.len()), moved);
        check(lines.join("\n").as_bytes(), bundle);
    }
}
