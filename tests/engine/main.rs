//! The engine, the adapters and the API, in this process.

mod api;
mod media;
mod simulation;
mod stories;
