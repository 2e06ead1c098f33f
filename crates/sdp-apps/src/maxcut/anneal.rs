//! Simulated annealing of many cuts at once, by flips of single nodes.
//!
//! The cuts lie side by side in vector registers, so sixteen cost little more than one.

use pulp::{Arch, Simd, WithSimd};
use rand::Rng as _;
use rand_distr::Exp1;
use sdp_linalg::random::Rng;

use crate::graph::Graph;
use crate::graph::clock::Clock;

/// The cuts that are annealed together: one cache line of single-precision spins.
pub(super) const REPLICAS: usize = 16;
/// The first and last temperatures, as shares of the typical 2-norm of a node's weights. The first
/// loosens a cut without melting it.
const HOT: f64 = 0.4;
const COLD: f64 = 0.06;
/// Exponential draws are read from random places in a table that fits the fastest cache.
const NOISE_BITS: u32 = 12;
/// The share of its time after which a run can be seen to be too slow.
const HEAD_START: f64 = 0.1;
/// Sweeps at zero temperature, which leave few flips for the exact climb.
const QUENCH_SWEEPS: usize = 4;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Spins([f32; REPLICAS]);

pub(super) struct Replicas<'a> {
    graph: &'a Graph,
    /// The adjacency matrix's entries, over the typical norm of a row.
    weights: Vec<f32>,
    /// 1 or −1.
    spins: Vec<Spins>,
    noise: Vec<f32>,
}

impl<'a> Replicas<'a> {
    pub(super) fn new(graph: &'a Graph) -> Self {
        let norm = |node| graph.neighbors(node).map(|(_, w)| w * w).sum::<f64>().sqrt();
        let mut norms: Vec<f64> = (0..graph.nodes()).map(norm).filter(|&norm| norm > 0.0).collect();
        let middle = norms.len() / 2;
        let typical = if norms.is_empty() {
            1.0
        } else {
            *norms.select_nth_unstable_by(middle, f64::total_cmp).1
        };
        // The limit keeps every sum finite in single precision.
        let scaled = |weight: &f64| (weight / typical).clamp(-1e25, 1e25) as f32;
        Self {
            graph,
            weights: graph.adjacency().values().iter().map(scaled).collect(),
            spins: vec![Spins([1.0; REPLICAS]); graph.nodes()],
            noise: vec![0.0; (1 << NOISE_BITS) + REPLICAS],
        }
    }

    /// Cuts each replica between the nodes of positive `height(node, replica)` and the rest.
    pub(super) fn restart(&mut self, mut height: impl FnMut(usize, usize) -> f64) {
        for (node, spins) in self.spins.iter_mut().enumerate() {
            spins.0 = std::array::from_fn(|replica| height(node, replica).signum() as f32);
        }
    }

    /// Metropolis sweeps at a falling temperature, then a few at none.
    pub(super) fn anneal(&mut self, sweeps: usize, clock: &Clock, rng: &mut Rng) {
        self.noise.fill_with(|| rng.sample(Exp1));
        for sweep in 0..sweeps {
            if clock.is_up() {
                break;
            }
            // Where time would run out, the cooling keeps pace with the clock so as to end cold.
            let hurried = (clock.used_share() - HEAD_START) / (1.0 - HEAD_START);
            let progress = (sweep as f64 / sweeps as f64).max(hurried);
            self.sweep((HOT + (COLD - HOT) * progress) as f32, rng);
        }
        (0..QUENCH_SWEEPS).for_each(|_| self.sweep(0.0, rng));
    }

    /// The side of each node in one replica.
    pub(super) fn sides(&self, replica: usize) -> Vec<usize> {
        self.spins.iter().map(|spins| usize::from(spins.0[replica] < 0.0)).collect()
    }

    fn sweep(&mut self, temperature: f32, rng: &mut Rng) {
        Arch::new().dispatch(Sweep { replicas: self, temperature, rng });
    }
}

/// Offers each node in turn a flip, in every replica.
struct Sweep<'a, 'b> {
    replicas: &'b mut Replicas<'a>,
    temperature: f32,
    rng: &'b mut Rng,
}

impl WithSimd for Sweep<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Replicas { graph, weights, spins, noise } = self.replicas;
        let (adjacency, spins) = (graph.adjacency(), &mut spins[..]);
        let cooling = simd.splat_f32s(-self.temperature);
        for node in 0..spins.len() {
            let (span, mut fields) = (adjacency.span(node), Spins([0.0; REPLICAS]));
            let (fields, _) = S::as_mut_simd_f32s(&mut fields.0);
            for (&other, &weight) in adjacency.indices()[span.clone()].iter().zip(&weights[span]) {
                let (others, _) = S::as_simd_f32s(&spins[other as usize].0);
                for (field, &spin) in fields.iter_mut().zip(others) {
                    *field = simd.add_f32s(*field, simd.mul_f32s(simd.splat_f32s(weight), spin));
                }
            }
            let place = (self.rng.random::<u64>() >> (u64::BITS - NOISE_BITS)) as usize;
            let (draws, _) = S::as_simd_f32s(&noise[place..][..REPLICAS]);
            let (own, _) = S::as_mut_simd_f32s(&mut spins[node].0);
            for ((spin, &field), &draw) in own.iter_mut().zip(&*fields).zip(draws) {
                let gain = simd.mul_f32s(*spin, field);
                let flips = simd.greater_than_f32s(gain, simd.mul_f32s(cooling, draw));
                *spin = simd.select_f32s(flips, simd.neg_f32s(*spin), *spin);
            }
        }
    }
}
