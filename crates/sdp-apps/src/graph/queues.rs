//! The candidate moves of a local search, best first.

use std::collections::BinaryHeap;

/// The stamp of a node that has no valid entry and takes no new one.
const LOCKED: usize = usize::MAX;

/// One priority queue of nodes for each part that they could move to.
///
/// Entries are withdrawn by changing their node's stamp, and dropped when they reach the top. Of
/// equal gains the newest comes first, which keeps a search working in one place.
pub(crate) struct Queues {
    heaps: Vec<BinaryHeap<(i64, usize, usize)>>,
    stamps: Vec<usize>,
    clock: usize,
}

impl Queues {
    pub(crate) fn new(nodes: usize, parts: usize) -> Self {
        Self { heaps: vec![BinaryHeap::new(); parts], stamps: vec![0; nodes], clock: 0 }
    }

    /// Withdraws a node's entries, and says whether it may get new ones.
    pub(crate) fn renew(&mut self, node: usize) -> bool {
        let free = !self.is_locked(node);
        if free {
            self.clock += 1;
            self.stamps[node] = self.clock;
        }
        free
    }

    /// Withdraws a node for good.
    pub(crate) fn lock(&mut self, node: usize) {
        self.stamps[node] = LOCKED;
    }

    pub(crate) fn is_locked(&self, node: usize) -> bool {
        self.stamps[node] == LOCKED
    }

    pub(crate) fn push(&mut self, part: usize, node: usize, gain: f64) {
        // Integers in the order of the floats: a negative float's other bits count downwards.
        let bits = (gain + 0.0).to_bits() as i64;
        let key = if bits < 0 { bits ^ i64::MAX } else { bits };
        self.heaps[part].push((key, self.stamps[node], node));
    }

    /// The best node to move to `part`.
    pub(crate) fn peek(&mut self, part: usize) -> Option<usize> {
        loop {
            let &(_, stamp, node) = self.heaps[part].peek()?;
            if stamp == self.stamps[node] {
                return Some(node);
            }
            self.heaps[part].pop();
        }
    }

    /// Drops the entry that [`peek`](Self::peek) last showed.
    pub(crate) fn pop(&mut self, part: usize) {
        self.heaps[part].pop();
    }
}
