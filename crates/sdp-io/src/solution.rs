//! The solution file: a status, its measures, `y`, and each block of `X` as a factor or a vector.
//!
//! ```
//! use sdp_io::{Input, solution};
//!
//! let text = r#"{"format": 1, "status": "optimal", "objective": 2.0, "bound": 2.0, "y": [2.0],
//!                "blocks": [{"factor": [[0.6], [0.8]]}]}"#;
//! let file = solution::read(&Input::from_bytes("best.json", text)?)?;
//! assert_eq!(file.point.multipliers, Some(vec![2.0]));
//! # Ok::<(), sdp_io::Error>(())
//! ```

use std::io::{self, Write};

use sdp_core::{Measures, Part, Point, Solution, Status};
use sdp_linalg::Factor;
use serde::Deserialize;
use serde_json::json;

use crate::{Error, Input, Result};

const FORMAT: u64 = 1;

/// What a solution file claims. Nothing in it has been checked against a problem.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SolutionFile {
    /// How the solve ended.
    pub status: Status,
    /// The name of the algorithm that ran, if the file gives it.
    pub algorithm: Option<String>,
    /// The tolerance that the status refers to; 1e-5 if the file gives none.
    pub tolerance: f64,
    /// The objective, the bound and whichever other measures the file states.
    pub measures: Measures,
    /// `X` and `y`, or a ray.
    pub point: Point,
}

/// Writes a solution, row by row, with numbers that read back exactly.
///
/// # Errors
///
/// Those of the stream, which should be buffered.
pub fn write(solution: &Solution, mut stream: impl Write) -> io::Result<()> {
    let measures = &solution.measures;
    let head = [
        ("format", json!(FORMAT)),
        ("status", json!(solution.status)),
        ("method", json!(solution.method)),
        ("algorithm", json!(solution.algorithm.name())),
        ("tolerance", json!(solution.tolerance)),
        ("objective", json!(measures.objective)),
        ("bound", json!(measures.bound)),
        ("bound_proved", json!(measures.bound_proved)),
        ("gap", json!(measures.gap)),
        ("infeasibility", json!(measures.infeasibility)),
        ("dual_infeasibility", json!(measures.dual_infeasibility)),
        ("ruled_out", json!(measures.ruled_out)),
    ];
    stream.write_all(b"{")?;
    for (key, value) in head {
        write!(stream, "\"{key}\": {value},\n ")?;
    }
    stream.write_all(b"\"y\": ")?;
    serde_json::to_writer(&mut stream, &solution.point.multipliers)?;
    let Some(blocks) = &solution.point.blocks else {
        return stream.write_all(b",\n \"blocks\": null}\n");
    };
    stream.write_all(b",\n \"blocks\": [")?;
    for (index, part) in blocks.iter().enumerate() {
        stream.write_all(if index == 0 { b"\n  " } else { b",\n  " })?;
        write_part(part, &mut stream)?;
    }
    stream.write_all(b"]}\n")
}

fn write_part(part: &Part, stream: &mut impl Write) -> io::Result<()> {
    let Some(factor) = part.factor() else {
        stream.write_all(b"{\"diagonal\": ")?;
        serde_json::to_writer(&mut *stream, &part.diagonal())?;
        return stream.write_all(b"}");
    };
    stream.write_all(b"{\"factor\": [")?;
    let mut line = Vec::new();
    for row in 0..factor.rows() {
        line.clear();
        line.extend_from_slice(if row == 0 { b"\n   " } else { b",\n   " });
        serde_json::to_writer(&mut line, factor.row(row))?;
        stream.write_all(&line)?;
    }
    stream.write_all(b"]}")
}

#[derive(Deserialize)]
#[serde(expecting = "a JSON object")]
struct Version {
    format: u64,
}

#[derive(Deserialize)]
#[serde(expecting = "a JSON object")]
struct Stored {
    format: u64,
    status: Status,
    algorithm: Option<String>,
    tolerance: Option<f64>,
    objective: Option<f64>,
    bound: Option<f64>,
    bound_proved: Option<bool>,
    gap: Option<f64>,
    infeasibility: Option<f64>,
    dual_infeasibility: Option<f64>,
    ruled_out: Option<f64>,
    y: Option<Vec<f64>>,
    blocks: Option<Vec<StoredPart>>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with `factor` or `diagonal`")]
struct StoredPart {
    factor: Option<Vec<Vec<f64>>>,
    diagonal: Option<Vec<f64>>,
}

/// Reads a solution file. Keys that it does not know are passed over.
///
/// # Errors
///
/// The file is not JSON, is of a later format, lacks a status, or has a ragged factor.
pub fn read(input: &Input) -> Result<SolutionFile> {
    let parsed = serde_json::from_str::<Stored>(input.text());
    // A later format may not parse, and its number is then the more useful thing to say.
    let format = match &parsed {
        Ok(stored) => stored.format,
        Err(_) => serde_json::from_str(input.text()).map_or(FORMAT, |found: Version| found.format),
    };
    if format != FORMAT {
        return Err(input.error(format!("it has format {format}, but only {FORMAT} is known")));
    }
    let stored = parsed.map_err(|error| {
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        let cause = cause.replace(char::is_control, " ");
        Error::content(input.name(), Some(error.line()), format!("not a solution file: {cause}"))
    })?;
    let tolerance = stored.tolerance.unwrap_or(1e-5);
    if tolerance <= 0.0 {
        return Err(input.error(format!("the tolerance must be positive, but is {tolerance:?}")));
    }
    let mut measures = Measures::default();
    (measures.objective, measures.bound) = (stored.objective, stored.bound);
    (measures.gap, measures.bound_proved) = (stored.gap, stored.bound_proved == Some(true));
    measures.infeasibility = stored.infeasibility;
    measures.dual_infeasibility = stored.dual_infeasibility;
    measures.ruled_out = stored.ruled_out;

    let block = |(part, number): (StoredPart, usize)| {
        part.into_part().map_err(|cause| input.error(format!("block {number} {cause}")))
    };
    let blocks = stored.blocks.map(|parts| parts.into_iter().zip(1..).map(block).collect());
    let mut point = Point::default();
    (point.blocks, point.multipliers) = (blocks.transpose()?, stored.y);
    Ok(SolutionFile {
        status: stored.status,
        algorithm: stored.algorithm,
        tolerance,
        measures,
        point,
    })
}

impl StoredPart {
    fn into_part(self) -> Result<Part, String> {
        let rows = match (self.factor, self.diagonal) {
            (None, Some(values)) => return Ok(Part::Diagonal(values)),
            (Some(rows), None) => rows,
            _ => return Err("must have exactly one of `factor` and `diagonal`".into()),
        };
        let rank = rows.first().map_or(0, Vec::len);
        if let Some(row) = rows.iter().position(|row| row.len() != rank) {
            let found = rows[row].len();
            return Err(format!("has {rank} numbers in row 1, but {found} in row {}", row + 1));
        }
        Ok(Part::Factor(match rank {
            0 => Factor::zeros(rows.len(), 1),
            _ => Factor::from_fn(rows.len(), rank, |row, column| rows[row][column]),
        }))
    }
}
