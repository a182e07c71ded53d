//! `simulate <count> [<first seed>]` lives through many worlds. `simulate --replay <seed>` prints one in full, and
//! `simulate --figures` prints what is counted on the virtual clock.

use std::{collections::BTreeMap, process::ExitCode, thread, time::Instant};

use serde_json::json;
use zap_simulation::{figures, simulate};

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let numbers: Vec<Option<u64>> = arguments.iter().map(|argument| argument.parse().ok()).collect();
    let sound = match numbers[..] {
        [None, Some(seed)] if arguments[0] == "--replay" => {
            let report = simulate(seed, None, true);
            print!("{report}");
            report.violations.is_empty()
        }
        [None] if arguments[0] == "--figures" => {
            let (short, long) = (figures::per_step(6, 200), figures::per_step(64, 20));
            println!("{}", json!({ "polling": figures::polling(1000), "extensions_6": short, "extensions_64": long }));
            true
        }
        [Some(count)] => survey(0, count),
        [Some(count), Some(first)] => survey(first, count),
        _ => {
            eprintln!("Usage: simulate <count> [<first seed>] | simulate --replay <seed> | simulate --figures");
            return ExitCode::from(2);
        }
    };
    if sound { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn survey(first: u64, count: u64) -> bool {
    let (began, threads) = (Instant::now(), thread::available_parallelism().map_or(1, usize::from));
    let share = |offset: usize| {
        let mut counts = BTreeMap::<String, u64>::new();
        for seed in (first..first + count).skip(offset).step_by(threads) {
            let report = simulate(seed, None, false);
            if let Some(violation) = report.violations.first() {
                println!("seed {seed}: {:?}: {}", violation.promise, violation.detail);
                *counts.entry("FAILED".to_owned()).or_default() += 1;
            }
            report.counts.into_iter().for_each(|(what, times)| *counts.entry(what).or_default() += times);
        }
        counts
    };
    let mut totals = BTreeMap::<String, u64>::new();
    thread::scope(|scope| {
        for counts in (0..threads).map(|offset| scope.spawn(move || share(offset))).collect::<Vec<_>>() {
            counts.join().unwrap().into_iter().for_each(|(what, times)| *totals.entry(what).or_default() += times);
        }
    });
    let failed = totals.remove("FAILED").unwrap_or(0);
    totals.iter().for_each(|(what, times)| println!("{times:>12}  {what}"));
    println!("{count} worlds in {:.0?}; {failed} broke a promise.", began.elapsed());
    failed == 0
}
