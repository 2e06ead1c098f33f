//! The cones against Moreau's theorem, and the judge against closed forms.

mod cones;
mod data;
mod judge;
