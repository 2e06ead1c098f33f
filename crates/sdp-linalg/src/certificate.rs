//! A proof that a symmetric matrix has no eigenvalue below a given number.
