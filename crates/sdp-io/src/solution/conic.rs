//! Format 2: `x`, `s` and `y` of a conic problem.

use std::io::{self, Write};

use sdp_conic::{ConicPoint, ConicSolution};
use sdp_core::{Measures, Status};
use serde::Deserialize;

use super::claims::{self, Claims, Format};
use crate::{Input, Result};

/// What a conic solution file claims. Nothing in it has been checked against a problem.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ConicSolutionFile {
    /// How the solve ended.
    pub status: Status,
    /// The name of the algorithm that ran, if the file gives it.
    pub algorithm: Option<String>,
    /// The tolerance that the status refers to; 1e-5 if the file gives none.
    pub tolerance: f64,
    /// The objective, the bound and whichever other measures the file states.
    pub measures: Measures,
    /// The answer, or a ray.
    pub point: ConicPoint,
}

/// Writes a conic solution, with numbers that read back exactly.
///
/// # Errors
///
/// Those of the stream, which should be buffered.
pub fn write_conic(solution: &ConicSolution, mut stream: impl Write) -> io::Result<()> {
    let ConicSolution { status, method, algorithm, tolerance, .. } = *solution;
    let claims = Claims::new(status, algorithm, tolerance, &solution.measures);
    claims.write(Format::Conic, method, &mut stream)?;
    let ConicPoint { x, s, y, .. } = &solution.point;
    for (key, values, after) in [("x", x, ",\n "), ("s", s, ",\n "), ("y", y, "}\n")] {
        write!(stream, "\"{key}\": ")?;
        serde_json::to_writer(&mut stream, values)?;
        stream.write_all(after.as_bytes())?;
    }
    Ok(())
}

#[derive(Deserialize)]
#[serde(expecting = "a JSON object")]
struct Stored {
    #[serde(flatten)]
    claims: Claims,
    x: Vec<f64>,
    s: Vec<f64>,
    y: Vec<f64>,
}

/// Reads a conic solution file. Keys that it does not know are passed over.
///
/// # Errors
///
/// The file is not JSON, is of another format, or lacks its status, `x`, `s` or `y`.
pub fn read_conic(input: &Input) -> Result<ConicSolutionFile> {
    let Stored { claims, x, s, y } = claims::parse(input, Format::Conic)?;
    Ok(ConicSolutionFile {
        status: claims.status,
        tolerance: claims.tolerance(input)?,
        measures: claims.measures(),
        algorithm: claims.algorithm,
        point: ConicPoint::new(x, s, y),
    })
}
