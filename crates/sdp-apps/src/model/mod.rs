//! Fitted models as text that later releases still read.
