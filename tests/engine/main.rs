//! The engine, the adapters and the API, in this process.

mod api;
mod media;
mod recipes;
mod simulation;
mod stories;
