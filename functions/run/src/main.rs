//! The Lambda function behind Zap's HTTP API.

fn main() {}
