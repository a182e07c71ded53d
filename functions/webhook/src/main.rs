//! The Lambda function that takes providers' callbacks.

fn main() {}
