//! Embeddings, metrics, sparse components, normalised affinities and ratings.

use pyo3::prelude::*;
use sdp_apps::complete::{Complete, Loss, Rating, Ratings};
use sdp_apps::embed::Embed;
use sdp_apps::lmnn::Lmnn;
use sdp_apps::mmc::Mmc;
use sdp_apps::model::LinearMap;
use sdp_apps::mvu::Mvu;
use sdp_apps::normalize::Normalize;
use sdp_apps::spca::Spca;

use crate::arrays::{MatrixIn, MatrixOut, VectorIn, matrix_out, slice, view};
use crate::failure::{Result, one_of};
use crate::models::{RatingModel, loss_name};
use crate::report::Report;
use crate::run::Options;

/// The offset and the matrix of a [`LinearMap`].
pub(crate) type MapOut<'py> = (Vec<f64>, MatrixOut<'py>);

pub(crate) fn map_out<'py>(py: Python<'py>, map: &LinearMap) -> MapOut<'py> {
    (map.offset().to_vec(), matrix_out(py, map.matrix()))
}

/// The coordinates, the spectrum and the largest violation.
#[pyfunction]
pub(crate) fn mvu<'py>(
    py: Python<'py>,
    points: MatrixIn<'py>,
    neighbors: usize,
    dims: usize,
    allow_shrink: bool,
    full_rank: bool,
    options: Options,
) -> Result<(Report, MatrixOut<'py>, Vec<f64>, f64)> {
    let mvu = Mvu::new().neighbors(neighbors).dims(dims);
    let (mvu, points) = (mvu.allow_shrink(allow_shrink).full_rank(full_rank), view(&points)?);
    let result =
        options.run(py, Mvu::TOLERANCE, |settings| Ok(mvu.settings(settings).fit(points)?))?;
    let coordinates = matrix_out(py, result.coordinates.as_ref());
    Ok((result.summary.into(), coordinates, result.spectrum, result.max_violation))
}

/// The coordinates of new points among unfolded ones.
#[pyfunction]
pub(crate) fn place<'py>(
    py: Python<'py>,
    points: MatrixIn<'py>,
    coordinates: MatrixIn<'py>,
    new_points: MatrixIn<'py>,
    neighbors: usize,
    options: Options,
) -> Result<MatrixOut<'py>> {
    let (points, coordinates, new) = (view(&points)?, view(&coordinates)?, view(&new_points)?);
    let placed = options.run(py, Mvu::TOLERANCE, |settings| {
        Ok(sdp_apps::mvu::place(points, coordinates, new, neighbors, settings.threads)?)
    })?;
    Ok(matrix_out(py, placed.as_ref()))
}

/// The coordinates and the spectrum.
#[pyfunction]
pub(crate) fn embed<'py>(
    py: Python<'py>,
    dissimilarities: MatrixIn<'py>,
    dims: usize,
    square: bool,
    options: Options,
) -> Result<(Report, MatrixOut<'py>, Vec<f64>)> {
    let (embed, cells) = (Embed::new().dims(dims).square(square), view(&dissimilarities)?);
    let result =
        options.run(py, Embed::TOLERANCE, |settings| Ok(embed.settings(settings).fit(cells)?))?;
    Ok((result.summary.into(), matrix_out(py, result.coordinates.as_ref()), result.spectrum))
}

#[pyfunction]
pub(crate) fn lmnn<'py>(
    py: Python<'py>,
    points: MatrixIn<'py>,
    labels: VectorIn<'py, usize>,
    neighbors: usize,
    slack_weight: f64,
    options: Options,
) -> Result<(Report, MapOut<'py>)> {
    let lmnn = Lmnn::new().neighbors(neighbors).slack_weight(slack_weight);
    let (points, labels) = (view(&points)?, slice(&labels)?);
    let result = options
        .run(py, Lmnn::TOLERANCE, |settings| Ok(lmnn.settings(settings).fit(points, labels)?))?;
    Ok((result.summary.into(), map_out(py, &result.map)))
}

#[pyfunction]
pub(crate) fn mmc<'py>(
    py: Python<'py>,
    points: MatrixIn<'py>,
    labels: VectorIn<'py, usize>,
    options: Options,
) -> Result<(Report, MapOut<'py>)> {
    let (mmc, points, labels) = (Mmc::new(), view(&points)?, slice(&labels)?);
    let result = options
        .run(py, Mmc::TOLERANCE, |settings| Ok(mmc.settings(settings).fit(points, labels)?))?;
    Ok((result.summary.into(), map_out(py, &result.map)))
}

/// The map, and each component's variance and share of the variance. `sparsity` is
/// `(rho, l1_bound, nonzeros)`, of which at most one is given.
#[pyfunction]
pub(crate) fn spca<'py>(
    py: Python<'py>,
    cells: MatrixIn<'py>,
    is_covariance: bool,
    components: usize,
    sparsity: (Option<f64>, Option<f64>, Option<usize>),
    options: Options,
) -> Result<(Report, MapOut<'py>, Vec<f64>, Vec<f64>)> {
    let (cells, spca) = (view(&cells)?, Spca::new().components(components));
    let spca = match sparsity {
        (Some(rho), ..) => spca.rho(rho),
        (_, Some(bound), _) => spca.l1_bound(bound),
        (.., Some(count)) => spca.nonzeros(count),
        _ => spca,
    };
    let result = options.run(py, Spca::TOLERANCE, |settings| {
        let spca = spca.settings(settings);
        Ok(if is_covariance { spca.fit_covariance(cells) } else { spca.fit(cells) }?)
    })?;
    let map = map_out(py, &result.map);
    Ok((result.summary.into(), map, result.explained_variance, result.explained_variance_ratio))
}

/// The normalised matrix, its factor and its leading eigenvectors.
#[pyfunction]
pub(crate) fn normalize<'py>(
    py: Python<'py>,
    affinities: MatrixIn<'py>,
    clusters: usize,
    rescale: bool,
    options: Options,
) -> Result<(Report, [MatrixOut<'py>; 3])> {
    let (normalize, affinities) = (Normalize::new(clusters).rescale(rescale), view(&affinities)?);
    let (matrix, result) = options.run(py, Normalize::TOLERANCE, |settings| {
        let result = normalize.settings(settings).fit(affinities)?;
        Ok((result.matrix(), result))
    })?;
    let matrices = [matrix, result.factor, result.embedding];
    Ok((result.summary.into(), matrices.map(|matrix| matrix_out(py, matrix.as_ref()))))
}

/// Users or items: the distinct ids, and each rating's place among them.
pub(crate) type Ids<'py> = (Vec<String>, VectorIn<'py, u32>);

pub(crate) fn ratings(
    (user_ids, users): Ids<'_>,
    (item_ids, items): Ids<'_>,
    values: impl Iterator<Item = f64>,
) -> Result<Ratings> {
    let triples = slice(&users)?.iter().zip(slice(&items)?).zip(values);
    let entries = triples.map(|((&user, &item), value)| Rating::new(user, item, value)).collect();
    Ok(Ratings::new(user_ids, item_ids, entries)?)
}

/// The model, and the λ that was given or chosen.
#[pyfunction]
pub(crate) fn complete<'py>(
    py: Python<'py>,
    triples: (Ids<'py>, Ids<'py>, VectorIn<'py>),
    alpha: Option<f64>,
    bias: bool,
    loss: &str,
    options: Options,
) -> Result<(Report, RatingModel, f64)> {
    let (users, items, values) = triples;
    let ratings = ratings(users, items, slice(&values)?.iter().copied())?;
    let loss = one_of("loss", loss, &[Loss::Squared, Loss::Hinge], loss_name)?;
    let complete = alpha.into_iter().fold(Complete::new().bias(bias).loss(loss), Complete::lambda);
    let result = options.run(py, Complete::TOLERANCE, |settings| {
        Ok(complete.settings(settings).fit(&ratings)?)
    })?;
    Ok((result.summary.into(), RatingModel(result.model), result.lambda))
}
