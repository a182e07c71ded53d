//! Recipes on disk.

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Read},
    path::{Path, PathBuf},
};

use zap_core::{
    Error, ErrorCode, Result,
    recipe::{FILE_NAME, MAX_FILE_BYTES, Report, slugify},
    text::closest,
};

/// Where a project keeps its recipes, one folder each.
pub const RECIPES: &str = "agent/skills";

/// Validates the recipe at `path`: a `Zap.md` by any name, or the folder that holds one.
///
/// An error means that the file could not be read. Problems in it, or in its prompt files, are in the report.
pub fn load(path: &Path) -> Result<Report> {
    let file = if path.is_dir() { path.join(FILE_NAME) } else { path.to_owned() };
    let name = file.display().to_string();
    let bytes = read(&file).map_err(|error| unreadable(&name, &error))?;
    let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    Ok(Report::read(&name, &bytes, |relative| read_inside(folder, relative)))
}

/// The `Zap.md` that a person means by `name`: a file, a folder, or a recipe of the project.
///
/// `name` may be any path, so a remote caller's text goes to [`find_slug`] instead.
pub fn find(project: &Path, name: &str) -> Result<PathBuf> {
    let named = [project.join(name), project.join(name).join(FILE_NAME), recipe_file(project, name)];
    let found = named.into_iter().find(|file| file.is_file());
    // A path that does not exist is a slip, even if its letters spell a slug.
    let is_path = name.contains(['/', '\\']);
    found.or_else(|| find_slug(project, name).filter(|_| !is_path)).ok_or_else(|| not_found(project, name))
}

/// The project's recipe with this slug, in a folder named with or without `zap-`. Never a file elsewhere.
pub fn find_slug(project: &Path, slug: &str) -> Option<PathBuf> {
    let slug = slugify(slug);
    [format!("zap-{slug}"), slug].iter().map(|folder| recipe_file(project, folder)).find(|file| file.is_file())
}

/// Every `Zap.md` of the project, in the order of their folders' names.
pub fn list(project: &Path) -> Result<Vec<PathBuf>> {
    let folder = project.join(RECIPES);
    let entries = match fs::read_dir(&folder) {
        Err(error) if is_absent(&error) => return Ok(Vec::new()),
        entries => entries.and_then(Iterator::collect::<io::Result<Vec<_>>>),
    };
    let entries = entries.map_err(|error| unreadable(&folder.display().to_string(), &error))?;
    let mut files: Vec<_> = entries.iter().map(|entry| entry.path().join(FILE_NAME)).collect();
    files.retain(|file| file.is_file());
    files.sort();
    Ok(files)
}

fn recipe_file(project: &Path, folder: &str) -> PathBuf {
    project.join(RECIPES).join(folder).join(FILE_NAME)
}

fn not_found(project: &Path, name: &str) -> Error {
    let files = list(project).unwrap_or_default();
    let folders = files.iter().filter_map(|file| file.parent()?.file_name()?.to_str());
    let slugs = folders.map(|folder| folder.strip_prefix("zap-").unwrap_or(folder));
    let remedy = match closest(name.strip_prefix("zap-").unwrap_or(name), slugs) {
        Some(slug) => format!("Did you mean {}?", slug.escape_debug()),
        None => format!("Give the path of a {FILE_NAME} or its folder, or the slug of a recipe in {RECIPES}/."),
    };
    Error::new(ErrorCode::UnknownZap, format!("No recipe is called {name:?}."), remedy)
}

/// Follows links first, so that a shared recipe cannot send one of its user's other files to a provider as a prompt.
fn read_inside(folder: &Path, relative: &str) -> Result<Option<Vec<u8>>> {
    let fail = |error| unreadable(relative, &error);
    let real = match folder.join(relative).canonicalize() {
        Err(error) if is_absent(&error) => return Ok(None),
        real => real.map_err(fail)?,
    };
    if !real.starts_with(folder.canonicalize().map_err(fail)?) {
        return Err(Error::new(
            ErrorCode::SchemaInvalid,
            format!("{relative} is a link that leaves the recipe's folder."),
            "Copy the file into the folder.",
        ));
    }
    read(&real).map(Some).map_err(fail)
}

/// Reads one byte past the limit, which is enough for the validator to refuse the file.
fn read(path: &Path) -> io::Result<Vec<u8>> {
    // Opening a pipe or a device could wait for ever.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn is_absent(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

fn unreadable(name: &str, error: &io::Error) -> Error {
    if is_absent(error) {
        return Error::new(ErrorCode::UnknownZap, format!("{name} does not exist."), "Check the path.");
    }
    Error::new(ErrorCode::InvalidInput, format!("Cannot read {name}: {error}."), "Check the file and its permissions.")
}
