//! Smooth convex objectives over `X = VVᵀ`.
