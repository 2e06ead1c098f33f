//! The splitting method against planted answers and closed forms.

mod conic;
mod driver;
mod limits;
mod planted;
mod semidefinite;
