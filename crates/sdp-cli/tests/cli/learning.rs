//! The commands that save a model, and `sdp apply`.

use crate::{Desk, assert_near, number};

#[test]
fn a_saved_metric_maps_rows_as_its_fit_did_in_any_column_order() {
    let desk = Desk::new();
    let table = desk.read("examples/flowers.csv");
    let reversed = |line: &str| line.rsplit(',').collect::<Vec<_>>().join(",") + "\n";
    desk.write("one.csv", table.lines().take(2).map(reversed).collect::<String>());
    for command in ["lmnn", "mmc"] {
        let fit = format!(
            "{command} examples/flowers.csv --standardize --holdout --model m.json -o fit.csv"
        );
        let report = desk.report(0, &fit);
        assert!(
            number(&report["test_error"]) <= number(&report["euclidean_test_error"]),
            "{report}"
        );
        assert_eq!(desk.exits(0, "apply m.json examples/flowers.csv").0, desk.read("fit.csv"));
        desk.report(0, "apply m.json one.csv -o alone.csv");
        assert_eq!(desk.column("alone.csv", "x1"), desk.column("fit.csv", "x1")[..1]);
    }
}

#[test]
fn a_test_table_counts_its_own_errors() {
    let desk = Desk::new();
    desk.write("train.csv", "a,b,class\n0,0,p\n1,1,p\n0,2,p\n1,3,p\n9,0,q\n8,1,q\n9,2,q\n8,3,q\n");
    desk.write("test.csv", "b,class,a\n1,q,9\n1,p,0\n2,p,9\n2,r,0\n");
    let report = desk.report(0, "lmnn train.csv --test test.csv");
    assert!(report["test_error"] == 0.5 && report["euclidean_test_error"] == 0.5, "{report}");
    assert!(desk.report(0, "lmnn train.csv")["test_error"].is_null());
}

#[test]
fn sparse_components_pick_the_correlated_pair() {
    let desk = Desk::new();
    desk.write("covariance.csv", ",a,b,c\na,2,1,0.1\nb,1,2,0.1\nc,0.1,0.1,2\n");
    let report =
        desk.report(0, "spca covariance.csv --covariance --nonzeros 2 -o l.csv --model m.json");
    assert_near(number(&report["explained_variance"][0]), 3.0, 1e-6);
    assert_eq!(desk.column("l.csv", "feature"), ["a", "b", "c"]);
    assert_eq!(desk.numbers("l.csv", "pc1")[2], 0.0);

    desk.write("row.csv", "c,b,a\n5,1,1\n");
    desk.report(0, "apply m.json row.csv -o scores.csv");
    assert_near(desk.numbers("scores.csv", "pc1")[0], 2_f64.sqrt(), 1e-6);
}

#[test]
fn a_saved_rating_model_predicts_as_its_fit_did_and_flags_strangers() {
    let desk = Desk::new();
    let report =
        desk.report(0, "complete examples/ratings.csv --holdout --model m.json -o fit.csv");
    let pairs =
        desk.numbers("fit.csv", "rating").into_iter().zip(desk.numbers("fit.csv", "prediction"));
    let squares: Vec<f64> =
        pairs.map(|(rating, prediction)| (rating - prediction).powi(2)).collect();
    assert_eq!(squares.len(), 240);
    assert_near(number(&report["test_rmse"]), (squares.iter().sum::<f64>() / 240.0).sqrt(), 1e-12);
    assert!(number(&report["test_rmse"]) < 0.7);
    assert_eq!(desk.exits(0, "apply m.json fit.csv").0, desk.read("fit.csv"));

    desk.write("pairs.csv", "user,item\nstranger,film01\nuser01,film01\nuser01,film01\n");
    desk.report(0, "apply m.json pairs.csv -o p.csv");
    assert_eq!(desk.column("p.csv", "unknown"), ["user", "", ""]);
    assert!(desk.numbers("p.csv", "prediction").iter().all(|value| (1.0..=5.0).contains(value)));
}

#[test]
fn impossible_and_idle_options_are_refused() {
    let desk = Desk::new();
    desk.report(0, "spca examples/flowers.csv --nonzeros 2 --model m.json");
    desk.write("plain.csv", "a,b\n1.5,2\n3,4\n");
    for (code, arguments, words) in [
        (1, "lmnn plain.csv", "label"),
        (1, "apply m.json plain.csv", "sepal_length"),
        (1, "apply plain.csv plain.csv", "plain.csv: not a usable model"),
        (1, "spca examples/flowers.csv --nonzeros 6", "--nonzeros"),
        (1, "complete examples/ratings.csv --loss hinge", "hinge"),
        (2, "mmc examples/flowers.csv --neighbors 5", "--neighbors has no effect"),
        (2, "lmnn examples/flowers.csv --holdout 0.2 --test plain.csv", "cannot be used with"),
        (2, "spca examples/flowers.csv --rho 1 --nonzeros 2", "cannot be used with"),
        (2, "spca plain.csv --covariance --standardize", "--standardize has no effect"),
    ] {
        desk.refuses(code, arguments, words);
    }
}

#[test]
fn a_hinge_model_reports_its_errors_when_applied_and_exports_its_sdp() {
    let desk = Desk::new();
    desk.write("likes.csv", "user,item,rating\na,x,1\na,y,-1\nb,x,-1\nb,y,1\n");
    let fit =
        "complete likes.csv --loss hinge --no-bias --lambda 0.1 --model m.json --export p.dat-s";
    // The least trace that meets all four margins is 4.
    assert_near(number(&desk.report(0, fit)["objective"]), 0.4, 1e-2);
    assert_near(number(&desk.report(0, "solve p.dat-s")["objective"]), -0.4, 1e-4);
    assert_eq!(desk.report(0, "apply m.json likes.csv")["test_error"], 0.0);
}
