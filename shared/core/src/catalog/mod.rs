//! Models, their endpoints and their rates.

use crate::Result;

/// The largest catalog file, in bytes.
pub const MAX_FILE_BYTES: usize = 1024 * 1024;

/// Every model Zap can price.
#[derive(Clone, Debug)]
pub struct Catalog;

impl Catalog {
    /// The catalog that ships with Zap.
    pub fn builtin() -> Self {
        Self
    }

    /// The built-in catalog, changed by the JSON or YAML file in `bytes`, which errors call `name`.
    pub fn with_overrides(_name: &str, _bytes: &[u8]) -> Result<Self> {
        todo!()
    }
}
