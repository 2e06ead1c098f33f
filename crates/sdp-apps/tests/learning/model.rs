use faer::Mat;
use proptest::prelude::*;
use sdp_apps::complete::Ratings;
use sdp_apps::model::{Cell, Column, Kind, LinearMap, LinearModel, Model, Unknown, holdout};
use sdp_linalg::random;

use crate::refused;

/// Files of format 1, which every later version must read with the same results.
const LMNN: &str = include_str!("models/lmnn.json");
const MMC: &str = include_str!("models/mmc.json");
const SPCA: &str = include_str!("models/spca.json");
const COMPLETE: &str = include_str!("models/complete.json");
/// Format 2, with a unit and a column that is coded one-hot.
const ONE_HOT: &str = include_str!("models/lmnn-format-2.json");
const FILM: &str = "Zazie, \"dans\" le métro";

fn apply(text: &str, names: &[&str], row: &[Cell<'_>]) -> sdp_apps::Result<(Vec<f64>, usize)> {
    let Model::Linear(model) = Model::from_json(text)? else { panic!("not linear") };
    let applied = model.apply(names, 1, |_, column| row[column])?;
    Ok((applied.points.row(0).iter().copied().collect(), applied.notices.len()))
}

#[test]
fn linear_fixtures_code_and_map_rows() {
    use Cell::{Missing, Number, Word};
    let check = |text, colour, length, expected: &[f64], notices| {
        let found = apply(text, &["extra", "colour", "length"], &[Word("?"), colour, length]);
        assert_eq!(found.unwrap(), (expected.to_vec(), notices));
    };
    check(LMNN, Word("red"), Number(5.0), &[23.0, -1.625], 0);
    check(LMNN, Number(7.0), Word("5"), &[33.0, -2.625], 0);
    check(LMNN, Word("green"), Missing, &[16.0, -1.375], 2);
    check(MMC, Word("red"), Number(5.0), &[0.1 + 0.2], 0);
    check(SPCA, Missing, Number(5.0), &[2.0, 0.0], 0);

    refused(apply(LMNN, &["length"], &[Missing]), "\"colour\", and the table lacks it");
    refused(apply(SPCA, &["length", "length"], &[Missing; 2]), "more than once");
    refused(apply(SPCA, &["length"], &[Word("long")]), "row 1, column \"length\"");
    refused(apply(SPCA, &["length"], &[Number(f64::NAN)]), "finite number");
    refused(apply(SPCA, &["length"], &[Number(f64::MAX)]), "too large");
}

#[test]
fn format_2_has_units_and_indicators_and_format_1_gains_neither() {
    use Cell::{Missing, Number, Word};
    let map = |text, row: [Cell; 2]| apply(text, &["length", "colour"], &row);
    assert_eq!(map(ONE_HOT, [Word("5 cm"), Word("blue")]).unwrap(), (vec![102.0], 0));
    assert_eq!(map(ONE_HOT, [Number(7.0), Word("red")]).unwrap(), (vec![23.0], 0));
    assert_eq!(map(ONE_HOT, [Missing, Word("green")]).unwrap(), (vec![41.0], 2));
    refused(map(ONE_HOT, [Word("5 in"), Missing]), "finite number");
    let Model::Linear(model) = Model::from_json(ONE_HOT).unwrap() else { panic!("not linear") };
    assert!(model.inputs().eq(["colour", "length"]));

    // The release coded amounts as words, and its models go on doing so.
    let prices = LMNN.replace(r#"["blue","red","7"]"#, r#"["$10","$5"],"unit":"$""#);
    assert_eq!(map(&prices, [Number(5.0), Word("$5")]).unwrap().0, [23.0, -1.625]);
    assert!(Model::from_json(&prices).unwrap().to_json().starts_with(r#"{"format":1,"#));
}

#[test]
fn rating_fixture_predicts_and_flags_its_fallbacks() {
    let Model::Ratings(model) = Model::from_json(COMPLETE).unwrap() else { panic!("not ratings") };
    for (user, item, value, unknown) in [
        ("ann", FILM, 4.0, None),
        ("7", FILM, 1.0, None),
        ("07", FILM, 2.25, Some(Unknown::User)),
        ("ann", "", 3.75, Some(Unknown::Item)),
        ("", "", 3.25, Some(Unknown::Both)),
    ] {
        let found = model.predict(user, item);
        assert_eq!((found.value, found.unknown), (value, unknown));
    }
    assert_eq!(model.truncated(1).predict("ann", FILM).value, 3.0);
}

#[test]
fn fixtures_are_written_back_unchanged() {
    for text in [LMNN, MMC, SPCA, COMPLETE, ONE_HOT] {
        assert_eq!(Model::from_json(text).unwrap().to_json().trim_end(), text.trim_end());
    }
}

#[test]
fn damage_is_named() {
    for (text, from, to, words) in [
        (LMNN, "\"format\":1", "\"format\":2", "format 2"),
        (LMNN, "\"format\":1", "\"format\":3", "reads formats 1 and 2"),
        (ONE_HOT, "\"word\":\"red\"", "\"word\":\"blue\"", "\"blue\" appears twice"),
        (ONE_HOT, "[],\"unit\"", "[\"a\"],\"unit\"", "only one of"),
        (LMNN, "lmnn", "tsne", "unknown variant `tsne`"),
        (COMPLETE, "complete", "completion", "one of `lmnn`, `mmc`, `spca`, `complete`"),
        (LMNN, "\"kind\"", "\"status\"", "missing field `kind`"),
        (LMNN, "[10.0,-1.0]", "[10.0]", "row 2 of the matrix"),
        (LMNN, "[0.5,-1.0]", "[0.5]", "2 rows for 1 offsets"),
        (LMNN, "\"scale\":2.0", "\"scale\":0", "positive finite scale"),
        (LMNN, "colour", "length", "\"length\" appears twice"),
        (LMNN, "blue", "red", "\"red\" appears twice"),
        (SPCA, "[[1.0,-0.0]]", "[[]]", "empty"),
        (COMPLETE, "[1.0,5.0]", "[5.0,1.0]", "range 5 to 1"),
        (COMPLETE, "[0.5,2.0]", "[0.5]", "1 factors, not 2"),
        (COMPLETE, "-8.0", "-8e200", "exceeds 1e100"),
        (COMPLETE, "ann", "7", "user \"7\" appears twice"),
    ] {
        refused(Model::from_json(&text.replace(from, to)), words);
    }
}

#[test]
fn no_cut_or_changed_character_gives_a_model_that_fails_in_use() {
    for text in [LMNN, MMC, SPCA, COMPLETE, ONE_HOT].map(str::trim_end) {
        for (place, old) in text.char_indices() {
            let (before, after) = (&text[..place], &text[place + old.len_utf8()..]);
            assert!(Model::from_json(before).is_err());
            for new in ["", "-", "0", "9e307", "],[", "null"] {
                match Model::from_json(&format!("{before}{new}{after}")) {
                    Ok(Model::Ratings(model)) => {
                        assert!(model.predict("ann", FILM).value.is_finite())
                    }
                    Ok(Model::Linear(model)) => {
                        let applied = model.apply(&["length", "colour"], 1, |_, _| Cell::Missing);
                        assert!(applied.ok().is_none_or(|applied| applied.points.is_all_finite()));
                    }
                    _ => {}
                }
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: prop::test_runner::RngSeed::Fixed(0), ..ProptestConfig::default() })]

    #[test]
    fn a_row_gives_the_same_bits_alone_and_after_saving(seed: u64, columns in 1..40usize, outputs in 1..9usize) {
        let mut rng = random::seeded(seed);
        let mut number = || random::normal(&mut rng) * (10.0 * random::normal(&mut rng)).exp();
        let (matrix, points) = (Mat::from_fn(columns, outputs, |_, _| number()), Mat::from_fn(50, columns, |_, _| number()));
        let map = LinearMap::new((0..columns).map(|_| number()).collect(), matrix).unwrap();
        let names: Vec<String> = (0..columns).map(|column| column.to_string()).collect();
        let model = LinearModel::new(Kind::Mmc, names.iter().map(Column::new).collect(), map).unwrap();
        let batch = model.map().transform(points.as_ref()).unwrap();

        let Model::Linear(loaded) = Model::from_json(&Model::Linear(model).to_json()).unwrap() else { panic!() };
        let reversed: Vec<&String> = names.iter().rev().collect();
        for row in 0..50 {
            let alone = loaded.apply(&reversed, 1, |_, j| Cell::Number(points[(row, columns - 1 - j)])).unwrap();
            prop_assert!((0..outputs).all(|j| alone.points[(0, j)].to_bits() == batch[(row, j)].to_bits()));
        }
    }
}

#[test]
fn holdout_is_stratified_and_seeded() {
    let labels: Vec<usize> = (0..101)
        .map(|row| if row == 50 { usize::MAX } else { usize::from(row % 5 == 1) })
        .collect();
    let split = holdout(&labels, 0.3, 4).unwrap();
    let count = |class| split.test.iter().filter(|&&row| labels[row] == class).count();
    assert_eq!([count(0), count(1), count(usize::MAX), split.train.len()], [24, 6, 0, 71]);
    assert_eq!(split, holdout(&labels, 0.3, 4).unwrap());
    assert_ne!(split, holdout(&labels, 0.3, 5).unwrap());
    refused(holdout(&labels, f64::NAN, 0), "between 0 and 1");
    refused(holdout(&[0, 1], 0.5, 0), "none to test on");
}

#[test]
fn holdout_of_ratings_is_within_each_user_and_keeps_repeats_together() {
    let twice = (0..200).map(|k| (k % 10, k / 10 % 10, f64::from(k)));
    let (train, test) =
        Ratings::from_triples(twice.chain([(10, 0, 1.0)])).unwrap().holdout(0.2, 0).unwrap();
    for user in 0..=10 {
        let held = test.entries().iter().filter(|rating| rating.user == user).count();
        assert_eq!(held, if user < 10 { 4 } else { 0 });
    }
    assert!(
        test.entries()
            .iter()
            .all(|a| train.entries().iter().all(|b| (a.user, a.item) != (b.user, b.item)))
    );
    assert!(test.entries().is_sorted_by_key(|rating| rating.value));
}
