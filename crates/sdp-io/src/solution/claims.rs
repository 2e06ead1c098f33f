//! The keys that every solution file starts with.

use std::io::{self, Write};

use sdp_core::{Algorithm, Measures, Method, Status};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{Error, Input, Result};

/// What a file that gives no tolerance is held to: the default of `sdp solve`.
const USUAL_TOLERANCE: f64 = 1e-5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    Semidefinite = 1,
    Conic = 2,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Claims {
    pub(super) status: Status,
    pub(super) algorithm: Option<String>,
    tolerance: Option<f64>,
    objective: Option<f64>,
    bound: Option<f64>,
    bound_proved: Option<bool>,
    gap: Option<f64>,
    infeasibility: Option<f64>,
    dual_infeasibility: Option<f64>,
    ruled_out: Option<f64>,
}

impl Claims {
    pub(super) fn new(
        status: Status,
        algorithm: Algorithm,
        tolerance: f64,
        measures: &Measures,
    ) -> Self {
        Self {
            status,
            algorithm: Some(algorithm.name().to_owned()),
            tolerance: Some(tolerance),
            objective: measures.objective,
            bound: measures.bound,
            bound_proved: Some(measures.bound_proved),
            gap: measures.gap,
            infeasibility: measures.infeasibility,
            dual_infeasibility: measures.dual_infeasibility,
            ruled_out: measures.ruled_out,
        }
    }

    /// Opens the object, and leaves it ready for the next key.
    pub(super) fn write(
        &self,
        format: Format,
        method: Method,
        stream: &mut impl Write,
    ) -> io::Result<()> {
        write!(stream, "{{\"format\": {},\n \"method\": {},\n ", format as u8, json!(method))?;
        let claims = json!(self);
        let mut keys = claims.as_object().into_iter().flatten();
        keys.try_for_each(|(key, value)| write!(stream, "\"{key}\": {value},\n "))
    }

    pub(super) fn tolerance(&self, input: &Input) -> Result<f64> {
        let tolerance = self.tolerance.unwrap_or(USUAL_TOLERANCE);
        if tolerance <= 0.0 {
            return Err(
                input.error(format!("the tolerance must be positive, but is {tolerance:?}"))
            );
        }
        Ok(tolerance)
    }

    pub(super) fn measures(&self) -> Measures {
        let mut measures = Measures::default();
        measures.objective = self.objective;
        measures.bound = self.bound;
        measures.bound_proved = self.bound_proved == Some(true);
        measures.gap = self.gap;
        measures.infeasibility = self.infeasibility;
        measures.dual_infeasibility = self.dual_infeasibility;
        measures.ruled_out = self.ruled_out;
        measures
    }
}

#[derive(Deserialize)]
#[serde(expecting = "a JSON object")]
struct Version {
    format: u64,
}

/// The file's content. Its format is read first, as a later one may not parse.
pub(super) fn parse<T: DeserializeOwned>(input: &Input, wanted: Format) -> Result<T> {
    let malformed = |error: serde_json::Error| {
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        let cause = cause.replace(char::is_control, " ");
        Error::content(input.name(), Some(error.line()), format!("not a solution file: {cause}"))
    };
    let Version { format } = serde_json::from_str(input.text()).map_err(malformed)?;
    let fault = match format {
        _ if format == wanted as u64 => {
            return serde_json::from_str(input.text()).map_err(malformed);
        }
        1 => "which solves an SDPA problem, not a conic one",
        2 => "which solves a conic problem, not an SDPA one",
        _ => "but only 1 and 2 are known",
    };
    Err(input.error(format!("it has format {format}, {fault}")))
}
