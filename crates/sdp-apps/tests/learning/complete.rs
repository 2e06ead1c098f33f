use faer::Mat;
use sdp_apps::complete::{Complete, Loss, Rating, Ratings};
use sdp_apps::model::{Model, Unknown};
use sdp_apps::{Method, Settings, Status};
use sdp_linalg::{Factor, Threads, dense, random, vector};

use crate::{close, refused};

fn within(tolerance: f64) -> Complete {
    Complete::new().settings(Settings::default().tolerance(tolerance))
}

fn all_of(matrix: &Mat<f64>) -> Ratings {
    let pairs = (0..matrix.nrows()).flat_map(|i| (0..matrix.ncols()).map(move |j| (i, j)));
    Ratings::from_triples(pairs.map(|(i, j)| (i, j, matrix[(i, j)]))).unwrap()
}

/// Every entry of a matrix of rank two, each passed through `observe` with a normal draw.
fn planted(users: usize, items: usize, observe: impl Fn(f64, f64) -> f64) -> Ratings {
    let mut rng = random::seeded(3);
    let factor = Factor::random(users + items, 2, &mut rng);
    let entry =
        |i, j| observe(vector::dot(factor.row(i), factor.row(users + j)), random::normal(&mut rng));
    all_of(&Mat::from_fn(users, items, entry))
}

#[test]
fn a_full_matrix_has_its_singular_values_shrunk() {
    let matrix = Factor::random(14, 9, &mut random::seeded(1)).as_mat().to_owned();
    let squares =
        dense::eigenvalues(dense::gram(matrix.as_ref(), Threads::ONE).as_ref(), Threads::ONE)
            .unwrap();
    for unit in [1.0, 1e-6, 1e9] {
        let ratings = all_of(&(&matrix * unit));
        let cost = |square: &f64| if *square > 9.0 { 6.0 * square.sqrt() - 9.0 } else { *square };
        let optimum = unit * unit * squares.iter().map(cost).sum::<f64>();
        let summary = within(1e-6).bias(false).lambda(3.0 * unit).fit(&ratings).unwrap().summary;
        assert_eq!(summary.status, Status::Optimal);
        assert_eq!(summary.rank, Some(squares.iter().filter(|&&square| square > 9.0).count()));
        close(summary.measures.objective.unwrap(), optimum, 1e-5);
        assert!(
            summary.measures.bound_proved
                && summary.measures.bound.unwrap() <= optimum * (1.0 + 1e-12)
        );
    }
    let paper = Complete::new().bias(false).lambda(0.0).settings(Settings::default().rank(2));
    let summary = paper.fit(&all_of(&matrix)).unwrap().summary;
    assert_eq!(summary.status, Status::Converged);
    close(summary.measures.objective.unwrap(), squares[..7].iter().sum(), 1e-5);
}

#[test]
fn the_hinge_loss_reaches_its_margin_where_that_is_cheapest() {
    // For signs of rank one, predictions of size t cost 24·(1 − t) + 2λt·√24.
    let signs = all_of(&Mat::from_fn(6, 4, |i, j| if (i + j) % 2 == 0 { 1.0 } else { -1.0 }));
    for (lambda, optimum) in [(1.0, 2.0 * 24f64.sqrt()), (3.0, 24.0)] {
        let summary =
            within(1e-4).loss(Loss::Hinge).bias(false).lambda(lambda).fit(&signs).unwrap().summary;
        assert_eq!(summary.status, Status::Optimal);
        close(summary.measures.objective.unwrap(), optimum, 1e-4);
    }
}

#[test]
fn early_bounds_lie_below_the_optimum() {
    let ratings = planted(30, 20, |x, noise| (x + noise + 0.5).signum()).holdout(0.4, 0).unwrap().0;
    for loss in [Loss::Squared, Loss::Hinge] {
        let fit = |settings| {
            Complete::new().loss(loss).lambda(2.0).settings(settings).fit(&ratings).unwrap().summary
        };
        let best = fit(Settings::default().tolerance(1e-3));
        assert_eq!(best.status, Status::Optimal);
        for early in (0..3).map(|limit| fit(Settings::default().iteration_limit(limit))) {
            assert!(
                early.measures.bound <= best.measures.objective
                    && best.measures.bound <= early.measures.objective
            );
        }
    }
}

#[test]
fn lambda_is_chosen_to_suit_the_noise() {
    for (noise, allowed) in [(0.0, 0.01), (0.5, 0.6)] {
        let (train, test) =
            planted(80, 60, |x, draw| 10.0 + x + noise * draw).holdout(0.4, 0).unwrap();
        let result = Complete::new().fit(&train).unwrap();
        assert_eq!(result.summary.status, Status::Optimal);
        assert!(
            result.model.rmse(&test) < allowed,
            "{} at {}",
            result.model.rmse(&test),
            result.lambda
        );
    }
    let (train, test) = planted(80, 60, |x, _| x.signum()).holdout(0.4, 0).unwrap();
    let predictions =
        Complete::new().loss(Loss::Hinge).fit(&train).unwrap().model.predict_all(&test);
    let wrong = predictions
        .iter()
        .zip(test.entries())
        .filter(|(guess, truth)| guess.value * truth.value <= 0.0);
    assert!(wrong.count() < predictions.len() / 10);
}

#[test]
fn threads_agree_and_a_saved_model_predicts_the_same_bits() {
    let ratings = planted(300, 200, |x, noise| x + noise);
    let fit = |threads| {
        let settings = Settings::default().threads(threads);
        Complete::new().lambda(40.0).settings(settings).fit(&ratings).unwrap()
    };
    let (one, three) = (fit(1), fit(3));
    close(three.summary.measures.objective.unwrap(), one.summary.measures.objective.unwrap(), 1e-5);
    assert_eq!(three.model, fit(3).model);
    let text = Model::Ratings(one.model.clone()).to_json();
    let Model::Ratings(loaded) = Model::from_json(&text).unwrap() else { panic!("not ratings") };
    for (rating, batch) in ratings.entries().iter().zip(one.model.predict_all(&ratings)) {
        let alone = loaded.predict(&rating.user.to_string(), &rating.item.to_string());
        assert_eq!(alone.value.to_bits(), batch.value.to_bits());
    }
}

#[test]
fn awkward_ratings_give_finite_predictions() {
    let lists: [Vec<(u32, u32, f64)>; 6] = [
        vec![(0, 0, 4.0)],
        (0..100).map(|k| (k, k % 3, f64::from(k % 5))).collect(),
        (0..100).map(|k| (0, k, f64::from(k % 5))).collect(),
        (0..100).map(|k| (k / 10, k % 10, 0.1)).collect(),
        (0..100).map(|k| (k / 10, k % 10, 0.0)).collect(),
        (0..100).map(|k| (k / 10, k % 10, if k == 7 { 1e8 } else { f64::from(k % 3) })).collect(),
    ];
    for (number, list) in lists.into_iter().enumerate() {
        let ratings = Ratings::from_triples(list).unwrap();
        for parameters in
            [Complete::new(), Complete::new().bias(false), Complete::new().lambda(0.0)]
        {
            let result = parameters.fit(&ratings).unwrap();
            assert!(
                result.summary.status.is_success(),
                "{number}: {parameters:?} {:?}",
                result.summary
            );
            assert!(result.model.rmse(&ratings).is_finite());
        }
    }
}

#[test]
fn the_last_rating_of_a_pair_counts_and_unrated_ids_are_unknown() {
    let entries = vec![Rating::new(0, 0, 1.0), Rating::new(0, 0, 5.0)];
    let ratings = Ratings::new(vec!["a".into(), "idle".into()], vec!["x".into()], entries).unwrap();
    let result = Complete::new().fit(&ratings).unwrap();
    assert_eq!(result.model.predict("a", "x").value, 5.0);
    assert_eq!(result.model.predict("idle", "x").unknown, Some(Unknown::User));
    assert!(result.summary.notices[0].contains("rated again"));
}

#[test]
fn unusable_ratings_and_parameters_are_named() {
    let ids = || vec!["a".to_owned()];
    refused(Ratings::new(ids(), ids(), Vec::new()), "no ratings");
    refused(Ratings::new(ids(), ids(), vec![Rating::new(0, 1, 1.0)]), "has no id");
    refused(Ratings::from_triples([(1, 1, 1.0), (1, 2, f64::NAN)]), "rating 2");
    let ratings = Ratings::from_triples([(1, 1, 1.0), (1, 2, 3.0)]).unwrap();
    refused(Complete::new().loss(Loss::Hinge).fit(&ratings), "rating 2 is 3");
    refused(Complete::new().lambda(-1.0).fit(&ratings), "lambda");
    refused(Complete::new().settings(Settings::default().epsilon(0.1)).fit(&ratings), "epsilon");
    refused(
        Complete::new().settings(Settings::default().method(Method::Dykstra)).fit(&ratings),
        "does not suit",
    );
}

#[test]
fn the_linear_sdp_has_the_hybrid_methods_optimum_and_predictions() {
    let signs = planted(5, 4, |value, noise| (value + noise).signum());
    for (loss, bias) in [(Loss::Squared, true), (Loss::Hinge, true), (Loss::Hinge, false)] {
        let fit = |method, tolerance| {
            let settings = Settings::default().method(method).tolerance(tolerance);
            let complete = Complete::new().loss(loss).bias(bias).lambda(0.7).settings(settings);
            let result = complete.fit(&signs).unwrap();
            assert_eq!(result.summary.status, Status::Optimal, "{method} {loss:?} {bias}");
            assert_eq!((result.summary.method, result.model.loss()), (method, loss));
            (result.summary.measures.objective.unwrap(), result.model.rmse(&signs))
        };
        let (hybrid, interior) = (fit(Method::Hybrid, 1e-5), fit(Method::Interior, 1e-7));
        close(hybrid.0, interior.0, 1e-4);
        assert!((hybrid.1 - interior.1).abs() < 1e-2, "{hybrid:?} {interior:?}");
        close(fit(Method::LogDet, 1e-2).0, interior.0, 3e-2);
    }
    refused(Complete::new().problem(&signs), "lambda");
}
