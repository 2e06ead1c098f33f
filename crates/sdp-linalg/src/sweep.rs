//! Row sweeps that maximise a quadratic form over unit rows.
