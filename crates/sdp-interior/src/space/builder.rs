//! Gathers the pieces of one block.

use sdp_core::Entry;
use sdp_linalg::SparseMatrix;

use super::block::{Block, Piece};
use super::terms::{Route, Terms};

/// The term `weight·uuᵀ`, with the nonzeros of `u` by rising index.
#[derive(Clone, Debug)]
pub(crate) struct Vector {
    pub(crate) block: usize,
    pub(crate) weight: f64,
    pub(crate) components: Vec<(usize, f64)>,
}

impl Vector {
    /// Whether a dense `u` is cheaper than the entries of `uuᵀ`.
    pub(crate) fn is_long(&self, side: usize) -> bool {
        self.components.len().pow(2) > 4 * side
    }

    /// The upper triangle, row by row.
    pub(crate) fn entries(&self) -> impl Iterator<Item = Entry> + '_ {
        self.components.iter().enumerate().flat_map(move |(k, &(i, u))| {
            let entry = move |&(j, v)| Entry::new(self.block, i, j, self.weight * u * v);
            self.components[k..].iter().map(entry)
        })
    }

    pub(crate) fn full(&self, side: usize) -> Vec<f64> {
        let mut full = vec![0.0; side];
        self.components.iter().for_each(|&(i, value)| full[i] = value);
        full
    }

    /// The outer product that these entries are to within rounding, if there is one.
    pub(crate) fn recognise(entries: &[Entry]) -> Option<Self> {
        let first = entries.first().filter(|first| first.is_diagonal() && entries.len() > 1)?;
        let row = &entries[..entries.partition_point(|entry| entry.row() == first.row())];
        if entries.len() != row.len() * (row.len() + 1) / 2 {
            return None;
        }
        let components = row.iter().map(|e| (e.column(), e.value() / first.value())).collect();
        let vector = Self { block: first.block(), weight: first.value(), components };
        let agree = |(ours, given): (Entry, &Entry)| {
            (ours.row(), ours.column()) == (given.row(), given.column())
                && (ours.value() - given.value()).abs() <= 8.0 * f64::EPSILON * given.value().abs()
        };
        let matches = vector.entries().zip(entries).all(agree);
        matches.then_some(vector)
    }
}

/// A [`Block`] whose pieces arrive by rising constraint.
#[derive(Default)]
pub(crate) struct BlockBuilder {
    side: usize,
    constraints: Vec<u32>,
    pieces: Vec<Piece>,
    offsets: Vec<usize>,
    places: Vec<[u32; 2]>,
    coefficients: Vec<f64>,
    vectors: Vec<f64>,
    weights: Vec<f64>,
    terms: Terms,
}

impl BlockBuilder {
    pub(crate) fn new(side: usize) -> Self {
        Self { side, offsets: vec![0], terms: Terms::new(side), ..Self::default() }
    }

    pub(crate) fn push(&mut self, constraint: usize, mut entries: &[Entry], vectors: &[Vector]) {
        let (first_outer, first_term) = (self.weights.len(), self.terms.len());
        vectors.iter().for_each(|vector| self.push_vector(vector));
        match Vector::recognise(entries) {
            Some(vector) if vector.is_long(self.side) => {
                self.push_vector(&vector);
                entries = &[];
            }
            Some(vector) => self.terms.push_outer(vector.weight, &vector.components),
            None => self.terms.push_entries(entries),
        }
        for entry in entries {
            self.places.push([entry.row() as u32, entry.column() as u32]);
            self.coefficients.push(0.5 * entry.coefficient());
        }
        self.offsets.push(self.places.len());
        self.constraints.push(constraint as u32);
        let route = self.terms.drop_if_dense(first_term);
        let (outers, terms) = (first_outer..self.weights.len(), first_term..self.terms.len());
        self.pieces.push(Piece { outers, terms, slots: 0, route });
    }

    fn push_vector(&mut self, vector: &Vector) {
        self.terms.push_outer(vector.weight, &[(self.side + self.weights.len(), 1.0)]);
        self.vectors.extend(vector.full(self.side));
        self.weights.push(vector.weight);
    }

    /// Numbers the slots from the last piece backwards, so that each tail of pieces uses a prefix.
    pub(crate) fn finish(self) -> Block {
        let Self {
            side, constraints, mut pieces, offsets, places, vectors, weights, terms, ..
        } = self;
        let (mut numbers, mut slots) = (vec![u32::MAX; side * side], Vec::new());
        let mut indices = vec![0; places.len()];
        for (index, piece) in pieces.iter_mut().enumerate().rev() {
            for k in offsets[index]..offsets[index + 1] {
                let number = &mut numbers[places[k][0] as usize * side + places[k][1] as usize];
                if *number == u32::MAX {
                    *number = slots.len() as u32;
                    slots.push(places[k]);
                }
                indices[k] = *number;
            }
            piece.slots = slots.len();
            if piece.route == Route::Lanes {
                piece.route = Route::for_terms(piece.terms.len(), piece.slots, side);
            }
        }
        let coefficients =
            SparseMatrix::from_rows(slots.len(), offsets, indices, self.coefficients);
        Block {
            side,
            constraints,
            pieces,
            slots,
            coefficients,
            vectors,
            weights,
            terms,
            pattern: None,
        }
    }
}
