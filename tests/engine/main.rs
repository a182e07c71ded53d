//! The engine, the adapters and the API, in this process.

mod api;
mod live;
mod media;
mod providers;
mod recipes;
mod simulation;
mod stories;
