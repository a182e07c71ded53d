//! The Lambda function that works through Zap's queues and runs the sweep.

fn main() {}
