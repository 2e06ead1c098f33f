//! The builder methods that every application has.

/// Gives a parameter type with a `settings` field the builders that change one setting each.
macro_rules! setting_builders {
    ($parameters:ty) => {
        impl $parameters {
            /// Sets the tolerance, and leaves the other settings alone.
            pub fn tolerance(mut self, tolerance: f64) -> Self {
                self.settings = self.settings.tolerance(tolerance);
                self
            }

            /// Sets the number of threads, and leaves the other settings alone.
            pub fn threads(mut self, count: usize) -> Self {
                self.settings = self.settings.threads(count);
                self
            }

            /// Seeds every random choice, and leaves the other settings alone.
            pub fn seed(mut self, seed: u64) -> Self {
                self.settings = self.settings.seed(seed);
                self
            }
        }
    };
}

pub(crate) use setting_builders;
