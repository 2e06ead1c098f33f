//! Feeds damaged files to every parser, and stops at the first panic, hang or unsound result.
//!
//! `cargo run -p sdp-fuzz -- SECONDS [TARGET] [SEED]` runs each target, or the one named, for that
//! long. The default profile is optimised and checks for overflow. A seed always gives the same
//! inputs in the same order.

mod mutate;
mod pack;
mod seeds;
mod targets;

use std::collections::HashSet;
use std::process::ExitCode;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use rand::seq::IndexedRandom;
use sdp_linalg::random;

use crate::targets::{TARGETS, Target};

/// An input of a few kilobytes that takes longer than this has hung.
const PATIENCE: Duration = Duration::from_secs(60);

const MOST_KEPT: usize = 5000;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let argument = |place: usize, default| arguments.get(place).map_or(default, String::as_str);
    let name = argument(1, "all");
    let chosen: Vec<_> =
        TARGETS.iter().filter(|target| name == "all" || name == target.name).collect();
    let (Ok(seconds), Ok(seed), false) =
        (argument(0, "").parse(), argument(2, "1").parse(), chosen.is_empty())
    else {
        let names: Vec<&str> = TARGETS.iter().map(|target| target.name).collect();
        eprintln!("usage: sdp-fuzz SECONDS [all|{}] [SEED]", names.join("|"));
        return ExitCode::from(2);
    };
    for target in chosen {
        if let Err(input) = watch(target, seed, Duration::from_secs(seconds)) {
            eprintln!("{} failed on b\"{}\"", target.name, input.escape_ascii());
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

/// Fuzzes on a thread of its own, so that the input is at hand after a panic or during a hang.
fn watch(target: &'static Target, seed: u64, duration: Duration) -> Result<(), Vec<u8>> {
    let current = Arc::new(Mutex::new((Instant::now(), Vec::new())));
    let (shared, start) = (Arc::clone(&current), Instant::now());
    let worker = thread::spawn(move || {
        let Tally { tried, accepted, outcomes } = fuzz(target, seed, |input| {
            *shared.lock().unwrap() = (Instant::now(), input.to_vec());
            start.elapsed() < duration
        });
        println!(
            "{}: {tried} inputs, {accepted} accepted, {outcomes} kinds of outcome",
            target.name
        );
    });
    while !worker.is_finished() && current.lock().unwrap().0.elapsed() < PATIENCE {
        thread::sleep(Duration::from_millis(100));
    }
    if worker.is_finished() && worker.join().is_ok() {
        return Ok(());
    }
    Err(current.lock().unwrap().1.clone())
}

#[derive(Default)]
struct Tally {
    tried: usize,
    accepted: usize,
    outcomes: usize,
}

/// An input that draws a new kind of message is kept to be mutated further, which reaches deep
/// paths without instrumented code.
fn fuzz(target: &Target, seed: u64, mut goes_on: impl FnMut(&[u8]) -> bool) -> Tally {
    let mut rng = random::seeded(seed);
    let seeds: Vec<Vec<u8>> = target.seeds.iter().map(|&text| text.into()).collect();
    let mut kept = seeds.clone();
    let (mut seen, mut tally) = (HashSet::new(), Tally::default());
    loop {
        let pool = if tally.tried % 2 == 0 { &seeds } else { &kept };
        let [parent, other] =
            [(); 2].map(|()| pool.choose(&mut rng).expect("every target has seeds"));
        let text = mutate::text(parent, other, &mut rng);
        let file = mutate::saved(&(target.pack)(&text), &mut rng);
        if !goes_on(&file) {
            return Tally { outcomes: seen.len(), ..tally };
        }
        let outcome = target.run(&file);
        tally.tried += 1;
        tally.accepted += usize::from(outcome.is_ok());
        if seen.insert(kind_of(&outcome.unwrap_or_else(|message| message)))
            && kept.len() < MOST_KEPT
        {
            kept.push(text);
        }
    }
}

/// A message without the numbers and quotations that it took from the file.
fn kind_of(message: &str) -> String {
    let is_quote = |c| matches!(c, '`' | '"');
    let ends = |line: &str| {
        let mut parts = line.split(is_quote);
        [parts.next(), parts.next_back()].into_iter().flatten().collect::<String>()
    };
    message.lines().map(ends).collect::<String>().replace(|c: char| !c.is_ascii_alphabetic(), "")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn seeds_are_valid_and_a_short_run_finds_nothing() {
        for target in TARGETS {
            for seed in target.seeds {
                let outcome = target.run(&(target.pack)(seed.as_bytes()));
                assert!(outcome.is_ok(), "{seed}: {outcome:?}");
            }
            let mut budget = 0..1000;
            let tally = fuzz(target, 1, |_| budget.next().is_some());
            assert!(0 < tally.accepted && tally.accepted < tally.tried, "{}", target.name);
        }
    }
}
