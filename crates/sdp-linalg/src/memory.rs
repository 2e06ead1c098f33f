//! Help for loops that jump about in arrays larger than the caches.

use std::fmt;
use std::ops::{Deref, DerefMut, Range};

use aligned_vec::{AVec, ConstAlign};
use pulp::bytemuck::Pod;

/// The bytes in a cache line.
pub const CACHE_LINE: usize = 64;

/// Numbers that start at a cache line. On Linux a large buffer asks for huge pages, which spare
/// random reads a walk of the page tables.
pub struct Buffer<T>(Storage<T>);

enum Storage<T> {
    Heap(AVec<T, ConstAlign<CACHE_LINE>>),
    #[cfg(target_os = "linux")]
    Mapped(memmap2::MmapMut),
}

impl<T: Pod> Buffer<T> {
    /// `len` zeros.
    pub fn zeros(len: usize) -> Self {
        let zeros = std::iter::repeat_n(T::zeroed(), len);
        Self::mapped(len).unwrap_or_else(|| Self(Storage::Heap(AVec::from_iter(CACHE_LINE, zeros))))
    }

    pub(crate) fn from_slice(values: &[T]) -> Self {
        match Self::mapped(values.len()) {
            Some(mut buffer) => {
                buffer.copy_from_slice(values);
                buffer
            }
            None => Self(Storage::Heap(AVec::from_slice(CACHE_LINE, values))),
        }
    }

    #[cfg(target_os = "linux")]
    fn mapped(len: usize) -> Option<Self> {
        const TWO_HUGE_PAGES: usize = 4 << 20;
        let bytes = len.checked_mul(size_of::<T>()).filter(|&bytes| bytes >= TWO_HUGE_PAGES)?;
        let map = memmap2::MmapMut::map_anon(bytes).ok()?;
        map.advise(memmap2::Advice::HugePage).ok()?;
        Some(Self(Storage::Mapped(map)))
    }

    #[cfg(not(target_os = "linux"))]
    fn mapped(_: usize) -> Option<Self> {
        None
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        match &self.0 {
            Storage::Heap(values) => values,
            #[cfg(target_os = "linux")]
            Storage::Mapped(bytes) => pulp::bytemuck::cast_slice(bytes),
        }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.0 {
            Storage::Heap(values) => values,
            #[cfg(target_os = "linux")]
            Storage::Mapped(bytes) => pulp::bytemuck::cast_slice_mut(bytes),
        }
    }
}

impl<T: Pod> Clone for Buffer<T> {
    fn clone(&self) -> Self {
        Self::from_slice(self)
    }
}

impl<T: Pod + PartialEq> PartialEq for Buffer<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: Pod + fmt::Debug> fmt::Debug for Buffer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

/// Asks for the rows that a sparse product will soon read, so that the waits for memory overlap.
#[derive(Clone, Copy, Debug)]
pub struct Lookahead {
    #[cfg(target_arch = "x86_64")]
    sse: pulp::core_arch::x86::Sse,
    /// How many entries of the matrix ahead to look.
    entries: usize,
}

impl Lookahead {
    /// Rows that fit in this many bytes are near at hand anyway.
    const CACHED_BYTES: usize = 3 << 20;
    /// The cache lines that are on their way at any time.
    const LINES: usize = 32;

    /// For reads among this many rows; `None` where it would not help, or the processor has no such
    /// instruction.
    pub fn new(rows: usize, row_bytes: usize) -> Option<Self> {
        if rows * row_bytes <= Self::CACHED_BYTES || cfg!(not(target_arch = "x86_64")) {
            return None;
        }
        Some(Self {
            #[cfg(target_arch = "x86_64")]
            sse: pulp::core_arch::x86::Sse::try_new()?,
            entries: Self::LINES.div_ceil(row_bytes.div_ceil(CACHE_LINE)).max(4),
        })
    }

    /// The indices to fetch while those in `span` are used; `None` near their end.
    #[inline(always)]
    pub fn coming(self, indices: &[u32], span: Range<usize>) -> Option<(Self, &[u32])> {
        Some((self, indices.get(span.start + self.entries..span.end + self.entries)?))
    }

    /// Starts to load `len` items from `data[start]` on. The place need not exist.
    #[inline(always)]
    pub fn fetch<T>(self, data: &[T], start: usize, len: usize) {
        let first = data.as_ptr().wrapping_add(start).cast::<i8>();
        for _line in (0..len * size_of::<T>()).step_by(CACHE_LINE).map(|k| first.wrapping_add(k)) {
            #[cfg(target_arch = "x86_64")]
            self.sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_line);
        }
    }
}
