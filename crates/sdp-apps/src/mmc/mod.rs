//! Xing's metric learning.
