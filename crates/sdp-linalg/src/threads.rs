//! The caller's thread budget.

use faer::Par;

/// Multiply-adds below which waking other threads costs more than it saves.
const LEAST_SHARED_WORK: usize = 400_000;

/// How many threads a computation may use.
///
/// Work is split by this count alone, so equal counts give equal results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Threads(usize);

impl Threads {
    /// The calling thread alone.
    pub const ONE: Self = Self(1);

    /// Up to `count` threads; zero counts as one.
    pub fn new(count: usize) -> Self {
        Self(count.max(1))
    }

    /// The number of threads.
    pub fn count(self) -> usize {
        self.0
    }

    /// This budget, or one thread if `multiply_adds` is too little work to share.
    pub fn for_work(self, multiply_adds: usize) -> Self {
        if multiply_adds < LEAST_SHARED_WORK { Self::ONE } else { self }
    }

    /// The same budget in faer's terms.
    pub fn par(self) -> Par {
        if self.0 == 1 { Par::Seq } else { Par::rayon(self.0) }
    }

    /// Runs `work` in a private pool of this size, unless it is in a rayon pool already.
    ///
    /// Threaded kernels called outside any pool fall back on rayon's global one.
    pub fn install<R: Send>(self, work: impl FnOnce() -> R + Send) -> R {
        if self.0 == 1 || rayon::current_thread_index().is_some() {
            return work();
        }
        match rayon::ThreadPoolBuilder::new().num_threads(self.0).build() {
            Ok(pool) => pool.install(work),
            Err(_) => work(),
        }
    }
}

impl Default for Threads {
    fn default() -> Self {
        Self::ONE
    }
}
