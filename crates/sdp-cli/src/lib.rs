//! This package is the `sdp` command, and has no API. Programs use `sdp-solve`, `sdp-apps` and
//! `sdp-io`.

/// Runs the README's examples. Only this package depends on all that they use, and only a library
/// can have doctests.
#[cfg(doctest)]
#[doc = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", env!("CARGO_PKG_README")))]
struct Readme;

/// Runs the manual's example of the conic form.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/conic.md")]
struct ConicPage;
