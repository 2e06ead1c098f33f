//! Matrix completion for ratings.
