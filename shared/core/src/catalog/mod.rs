//! Models, their endpoints and their rates.

/// Every model Zap can price.
#[derive(Clone, Debug)]
pub struct Catalog;
