//! What every back end must do, one suite per port. Each panics at the first promise that is broken.
//!
//! The suites use fresh names and remove what they write, so they can share a table or a bucket with other tests.

mod blobs;
mod model;
mod queue;
mod store;
mod vault;

pub use blobs::{blob_urls, blobs};
pub use model::store_against_model;
pub use queue::{Receiver, queue};
pub use store::store;
pub use vault::vault;

/// A name that no other test uses.
fn fresh(what: &str) -> String {
    format!("conformance-{what}-{:016x}", fastrand::u64(..))
}
