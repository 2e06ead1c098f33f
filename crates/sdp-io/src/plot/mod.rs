//! SVG plots of results.
