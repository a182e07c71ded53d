//! Turns a recipe and a request into a plan.

use std::collections::BTreeMap;

use super::Plan;
use crate::{Mode, ProviderId, Result, catalog::Catalog, recipe::Recipe};

/// What the caller asks of a recipe.
#[derive(Clone, Debug)]
pub struct Request {
    /// Whether to spend money.
    pub mode: Mode,
    /// Values for the recipe's inputs. A file is an `http(s):`, `data:` or `upload:` URL, or a path.
    pub inputs: BTreeMap<String, String>,
    /// How many extensions; the recipe's default if absent.
    pub extend: Option<u32>,
    /// Replaces the recipe's `defaults.provider`.
    pub provider: Option<ProviderId>,
    /// Lets a live run use a model that has no price.
    pub allow_unpriced: bool,
    /// Fills missing required inputs with placeholders. A live plan that has any is never admitted.
    pub placeholders: bool,
    /// Lets a file input be a path. Never set for a remote caller.
    pub local_paths: bool,
}

impl Request {
    /// A request with no inputs and every permission off.
    pub fn new(mode: Mode) -> Self {
        Self {
            mode,
            inputs: BTreeMap::new(),
            extend: None,
            provider: None,
            allow_unpriced: false,
            placeholders: false,
            local_paths: false,
        }
    }
}

impl Plan {
    /// The plan for a run that may start. A live one is refused if it is over its cap or cannot be sent as quoted.
    pub fn admit(_recipe: &Recipe, _catalog: &Catalog, _request: &Request) -> Result<Self> {
        todo!()
    }

    /// The plan to look at: whatever [`Plan::admit`] would refuse a live run for is a warning.
    pub fn preview(_recipe: &Recipe, _catalog: &Catalog, _request: &Request) -> Result<Self> {
        todo!()
    }
}
