//! Making many calls to a store, a few at a time.

use futures_util::{FutureExt, StreamExt, TryStreamExt, future::BoxFuture, stream};
use zap_core::Result;

/// How many calls to a store one request makes at a time.
pub(crate) const AT_ONCE: usize = 16;

/// The results of `calls`, in order, with a few of them under way at a time.
pub(crate) fn at_once<'a, T: Send + 'a>(
    calls: impl IntoIterator<Item = impl Future<Output = Result<T>> + Send + 'a>,
) -> BoxFuture<'a, Result<Vec<T>>> {
    // Boxed, so that a caller's future does not hold its closures, which the compiler could not prove to be `Send`.
    stream::iter(calls.into_iter().map(FutureExt::boxed).collect::<Vec<_>>()).buffered(AT_ONCE).try_collect().boxed()
}
