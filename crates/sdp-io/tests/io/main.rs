//! Every reader and writer, on clean, awkward and damaged files.

mod binary;
mod cbf;
mod columns;
mod graphs;
mod input;
mod output;
mod ratings;
mod saved_forms;
mod sdpa;
mod solution;
mod squares;
mod tables;

use faer::Mat;
use sdp_io::{Input, Loaded, Result};

fn input(text: impl AsRef<[u8]>) -> Input {
    Input::from_bytes("file", text).unwrap()
}

fn rows(matrix: &Mat<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

/// Checks that each text is refused with a message that holds the expected words.
#[track_caller]
fn check_refused<T>(read: impl Fn(&Input) -> Result<T>, cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        let Err(error) = Input::from_bytes("file", text).and_then(|input| read(&input)) else {
            panic!("{text:?} was accepted");
        };
        let message = error.to_string();
        assert!(message.starts_with("file") && message.contains(expected), "{text:?}: {message}");
    }
}

#[track_caller]
fn check_notices<T>(loaded: &Loaded<T>, expected: &[&str]) {
    for words in expected {
        let notices = &loaded.notices;
        assert!(notices.iter().any(|notice| notice.contains(words)), "no {words:?} in {notices:?}");
    }
}
