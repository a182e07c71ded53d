//! The recipe format.

/// A valid recipe, with its prompt files.
#[derive(Clone, Debug)]
pub struct Recipe;
