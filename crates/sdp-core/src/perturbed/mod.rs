//! What the methods that perturb the cost share.
