//! A k-d tree whose leaves are scanned in vector registers, so that in many dimensions, where
//! little can be pruned, it costs about as much as a plain scan.

use faer::MatRef;

use super::Neighbor;

const LEAF: usize = 16;

enum Content {
    Children([usize; 2]),
    /// A run of `Tree::rows`, and where its coordinates start in `Tree::coordinates`.
    Leaf {
        first: usize,
        len: usize,
        offset: usize,
    },
}

struct Node {
    least_row: usize,
    content: Content,
}

pub(super) struct Tree {
    dimensions: usize,
    nodes: Vec<Node>,
    /// For each node and dimension, the least and the greatest coordinate.
    boxes: Vec<[f64; 2]>,
    rows: Vec<usize>,
    /// For each leaf and dimension, that coordinate of all its points.
    coordinates: Vec<[f64; LEAF]>,
}

impl Tree {
    /// Farther than any point.
    pub(super) const UNFOUND: Neighbor =
        Neighbor { squared_distance: f64::INFINITY, index: usize::MAX };

    /// There must be at least one point.
    pub(super) fn new(points: MatRef<'_, f64>) -> Self {
        let mut tree = Self {
            dimensions: points.ncols(),
            nodes: Vec::new(),
            boxes: Vec::new(),
            rows: (0..points.nrows()).collect(),
            coordinates: Vec::new(),
        };
        tree.grow(points, 0, points.nrows());
        tree
    }

    fn grow(&mut self, points: MatRef<'_, f64>, first: usize, len: usize) -> usize {
        let (node, offset) = (self.nodes.len(), self.coordinates.len());
        let rows = &mut self.rows[first..][..len];
        let least_row = rows.iter().copied().min().unwrap_or(0);
        self.nodes.push(Node { least_row, content: Content::Leaf { first, len, offset } });
        self.boxes.extend(points.col_iter().map(|column| {
            let widen =
                |[low, high]: [f64; 2], &row: &usize| [low.min(column[row]), high.max(column[row])];
            rows.iter().fold([f64::INFINITY, f64::NEG_INFINITY], widen)
        }));
        if len <= LEAF {
            self.coordinates.extend(points.col_iter().map(|column| {
                std::array::from_fn(|lane| rows.get(lane).map_or(0.0, |&row| column[row]))
            }));
            return node;
        }
        let sides = &self.boxes[node * self.dimensions..];
        let width = |j: usize| sides[j][1] - sides[j][0];
        // Splitting at a multiple of the leaf size keeps the leaves full.
        let half = (len / 2).next_multiple_of(LEAF);
        if let Some(j) = (0..self.dimensions).max_by(|&a, &b| width(a).total_cmp(&width(b))) {
            rows.select_nth_unstable_by(half, |&a, &b| {
                points[(a, j)].total_cmp(&points[(b, j)]).then(a.cmp(&b))
            });
        }
        let children =
            [self.grow(points, first, half), self.grow(points, first + half, len - half)];
        self.nodes[node].content = Content::Children(children);
        node
    }

    /// Fills `best`, which starts as [`UNFOUND`](Self::UNFOUND), with the nearest rows but `skipped`.
    pub(super) fn nearest(&self, query: &[f64], skipped: Option<usize>, best: &mut [Neighbor]) {
        self.visit(0, query, skipped, best);
    }

    fn visit(&self, node: usize, query: &[f64], skipped: Option<usize>, best: &mut [Neighbor]) {
        let last = best.len() - 1;
        match self.nodes[node].content {
            Content::Children(children) => {
                let [left, right] = children.map(|child| (self.floor(child, query), child));
                for (floor, child) in if right < left { [right, left] } else { [left, right] } {
                    if floor < best[last] {
                        self.visit(child, query, skipped, best);
                    }
                }
            }
            Content::Leaf { first, len, offset } => {
                let mut sums = [0.0; LEAF];
                for (lanes, x) in self.coordinates[offset..].iter().zip(query) {
                    for lane in 0..LEAF {
                        sums[lane] += (lanes[lane] - x) * (lanes[lane] - x);
                    }
                }
                for (&index, squared_distance) in self.rows[first..][..len].iter().zip(sums) {
                    let candidate = Neighbor { squared_distance, index };
                    if candidate < best[last] && Some(index) != skipped {
                        let place = best.partition_point(|held| *held < candidate);
                        best.copy_within(place..last, place + 1);
                        best[place] = candidate;
                    }
                }
            }
        }
    }

    /// What no point under `node` can beat. It sums in the leaves' order, so rounding keeps it so.
    fn floor(&self, node: usize, query: &[f64]) -> Neighbor {
        let sides = self.boxes[node * self.dimensions..].iter().zip(query);
        let squares = sides.map(|(&[low, high], &x)| (low - x).max(x - high).max(0.0).powi(2));
        Neighbor { squared_distance: squares.sum(), index: self.nodes[node].least_row }
    }
}
