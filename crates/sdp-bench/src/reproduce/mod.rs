//! The five papers' tables and figures.

mod association;
mod balanced_cut;
mod completion;
mod lmnn;
mod matgen;
mod metric;
mod perceptron;
mod sparse_pca;
mod unfolding;

use crate::harness::Experiment;

const PAPERS: [&str; 5] = ["perturbations", "perceptron", "lowrank", "matgen", "hybrid"];

/// Every experiment, paper by paper, with tables before figures.
pub(crate) fn all() -> Vec<Experiment> {
    let mut all = [
        association::EXPERIMENTS,
        balanced_cut::EXPERIMENTS,
        completion::EXPERIMENTS,
        lmnn::EXPERIMENTS,
        matgen::EXPERIMENTS,
        metric::EXPERIMENTS,
        perceptron::EXPERIMENTS,
        sparse_pca::EXPERIMENTS,
        unfolding::EXPERIMENTS,
    ]
    .concat();
    all.sort_by_key(|Experiment { name, .. }| {
        (PAPERS.iter().position(|paper| name.starts_with(paper)), name.contains("figure"), *name)
    });
    all
}
