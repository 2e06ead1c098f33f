//! Saved models, the two metrics, matrix completion, and what the applications claim.

mod claims;
mod complete;
mod metrics;
mod model;

/// Asserts that `result` is an error whose message holds `words`.
#[track_caller]
fn refused<T>(result: sdp_apps::Result<T>, words: &str) {
    let message = result.err().map(|error| error.to_string());
    assert!(
        message.as_ref().is_some_and(|text| text.contains(words)),
        "{message:?} lacks {words:?}"
    );
}

/// Asserts that two numbers agree to this share of the second.
#[track_caller]
fn close(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected.abs(), "{found} is not {expected}");
}
