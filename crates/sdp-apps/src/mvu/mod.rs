//! Maximum variance unfolding.
