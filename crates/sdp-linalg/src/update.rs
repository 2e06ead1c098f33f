//! Sherman–Morrison and Woodbury updates of an inverse, single and batched.
