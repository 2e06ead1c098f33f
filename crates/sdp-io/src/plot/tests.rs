use super::scale::Scale;
use super::{Axis, Chart, svg};

fn chart(title: &str) -> Chart {
    Chart::new(title, Axis::linear("x"), Axis::linear("y"))
}

#[test]
fn ticks_are_round_and_labelled_apart() {
    let check = |axis: Axis, values: [f64; 2], expected: &str| {
        let ticks = Scale::fit(&axis, values.into_iter()).ticks();
        let labels: Vec<String> = ticks.into_iter().map(|tick| tick.1).collect();
        assert_eq!(labels.join(" "), expected);
    };
    check(Axis::linear(""), [-0.31, 0.3], "-0.3 -0.2 -0.1 0 0.1 0.2 0.3");
    check(Axis::linear(""), [1.0, 3.0], "1 2 3");
    check(Axis::linear(""), [0.0, 3e20], "0 5.0e19 1.0e20 1.5e20 2.0e20 2.5e20 3.0e20");
    check(Axis::linear(""), [226.15, 226.19], "226.15 226.16 226.17 226.18 226.19");
    check(Axis::log(""), [1.0, 20.0], "1 2 5 10 20");
    check(Axis::log(""), [1e-10, 1.0], "1e-10 1e-8 1e-6 1e-4 1e-2 1e0");
}

#[test]
fn text_stays_text() {
    let text = "<b>&\u{1}\"";
    let document = svg(&[chart(text).bars(text, [1.0]).categories([text])]);
    assert_eq!(document.matches("&lt;b&gt;&amp; &quot;").count(), 3);
    assert!(!document.contains("<b>"));
}

#[test]
fn any_values_give_a_whole_document() {
    let values = [0.0, -1.0, 5e-324, 1e-250, 1.0, 1.0 + 1e-15, 1e299, f64::MAX, f64::NAN];
    for (a, b) in values.into_iter().flat_map(|a| values.map(|b| (a, b))) {
        let xy = [(a, b), (b, a), (a, a)];
        let log = Chart::new("", Axis::log(""), Axis::log("")).steps("", xy).dashed("", xy);
        let bars = Chart::new("", Axis::linear(""), Axis::log("")).bars("", [a, b]);
        let document = svg(&[chart("").points("", xy).line("", xy).equal_scale(), log, bars]);
        assert!(document.ends_with("</svg>\n") && !document.contains("NaN"), "{a} and {b}");
    }
}

#[test]
fn crowded_points_are_thinned_without_hiding_a_group() {
    let xy = (0..100_000).map(|i| (f64::from(i % 100), f64::from(i / 100 % 10)));
    let groups: Vec<usize> = (0..100_000).map(|i| i / 50_000).collect();
    let document = svg(&[chart("").groups(xy, &groups, &["first", "second"])]);
    assert_eq!(document.matches("<circle").count(), 1000 + 2);
    assert!((300..700).contains(&document.matches("#006EB9").count()));
}

#[test]
fn an_edge_is_drawn_whole_or_not_at_all() {
    let plain = [[(0.0, 0.0), (1.0, 1.0)], [(f64::NAN, 0.0), (1.0, 0.0)], [(0.0, 1.0), (1.0, 1.0)]];
    let document = svg(&[chart("").edges("", plain).marked_edges("", [[(0.0, 0.0), (0.0, 1.0)]])]);
    assert_eq!((document.matches("#C3C3C3").count(), document.matches("#820046").count()), (2, 1));
}
