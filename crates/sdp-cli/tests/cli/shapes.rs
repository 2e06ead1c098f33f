//! The commands that cut, cluster and embed.

use std::collections::BTreeMap;

use crate::{Desk, assert_near, number};

const PENTAGON: &str = "a b\nb c\nc d\nd e\ne a\n";

#[test]
fn a_pentagon_has_a_cut_of_four_and_its_export_the_same_optimum() {
    let desk = Desk::new();
    desk.write("pentagon", PENTAGON);
    let report = desk.report(0, "maxcut pentagon --tol 1e-6 -o sides.csv --export p.dat-s");
    let relaxed = 2.5 * (1.0 + (std::f64::consts::PI / 5.0).cos());
    assert_eq!(report["cut"], 4.0);
    assert_near(number(&report["objective"]), relaxed, 1e-5);
    assert_near(number(&desk.report(0, "solve p.dat-s")["objective"]), relaxed, 1e-4);

    assert_eq!(desk.column("sides.csv", "node"), ["a", "b", "c", "d", "e"]);
    let sides = desk.numbers("sides.csv", "cluster");
    assert_eq!((0..5).filter(|&i| sides[i] != sides[(i + 1) % 5]).count(), 4);
}

#[test]
fn the_reported_balanced_cut_is_the_written_one() {
    let desk = Desk::new();
    let report = desk.report(0, "cut examples/network.edges -o halves.csv");
    let nodes = desk.column("halves.csv", "node");
    let sides: BTreeMap<_, _> =
        nodes.into_iter().zip(desk.numbers("halves.csv", "cluster")).collect();
    let edges = desk.read("examples/network.edges");
    let cut = edges
        .lines()
        .map(|edge| edge.split_once(' ').unwrap())
        .filter(|&(a, b)| sides[a] != sides[b]);
    assert_eq!(number(&report["cut"]), cut.count() as f64);
    assert_eq!(sides.values().sum::<f64>(), 30.0);
    assert!(number(&report["cut_bound"]) <= number(&report["cut"]));
}

#[test]
fn clusters_have_the_reported_score_and_match_the_planted_groups_or_beat_them() {
    let desk = Desk::new();
    let report = desk.report(0, "cluster examples/network.edges -k 4 -o c.csv");
    let (nodes, edges) = (desk.column("c.csv", "node"), desk.read("examples/network.edges"));
    let association = |clusters: Vec<String>| -> f64 {
        let of_node: BTreeMap<&str, _> = nodes.iter().map(String::as_str).zip(&clusters).collect();
        let size = |node: &str| clusters.iter().filter(|&cluster| cluster == of_node[node]).count();
        let ends = edges.lines().map(|edge| edge.split_once(' ').unwrap());
        ends.filter(|&(a, b)| of_node[a] == of_node[b]).map(|(a, _)| 2.0 / size(a) as f64).sum()
    };
    let found = association(desk.column("c.csv", "cluster"));
    assert_near(number(&report["score"]), found, 1e-12);
    assert!(found >= association(nodes.iter().map(|node| node[..4].to_owned()).collect()) - 1e-12);
    assert!(found <= number(&report["score_bound"]));
}

#[test]
fn a_european_spreadsheet_is_clustered_and_its_text_stays_text() {
    let desk = Desk::new();
    let sheet = b"Name;L\xe4nge;H\xf6he;Class\r\n=1+1;0,5;0;<b>\r\nB;1,5;0;<b>\r\nC;10,5;7;x&y\r\nD;11,5;7;x&y\r\n";
    desk.write("sheet.csv", sheet);
    let report = desk.report(0, "cluster sheet.csv -k 2 -o c.csv --plot c.svg");
    assert_near(number(&report["score"]), 1.0, 1e-12);
    assert_eq!(report["columns"], serde_json::json!(["Länge", "Höhe"]));
    assert!(!desk.read("c.csv").contains("\n=") && desk.read("c.csv").contains("=1+1"));
    assert!(desk.read("c.svg").contains("&lt;b&gt;") && !desk.read("c.svg").contains("<b>"));
}

#[test]
fn a_bent_chain_unfolds_into_a_line() {
    let desk = Desk::new();
    desk.write("chain.csv", "x,y\n0,0\n1,0\n1,2\n4,2\n");
    let report = desk.report(0, "mvu chain.csv --neighbors 1 --dims 1 -o line.csv --plot line.svg");
    assert!(number(&report["max_violation"]) <= 1e-4);
    let line = desk.numbers("line.csv", "x1");
    assert_near((line[3] - line[0]).abs(), 6.0, 1e-2);
}

#[test]
fn a_grid_is_recovered_from_distances_with_gross_errors() {
    let desk = Desk::new();
    desk.report(0, "embed examples/distances.csv -o map.csv");
    let (x, y) = (desk.numbers("map.csv", "x1"), desk.numbers("map.csv", "x2"));
    assert_eq!(desk.column("map.csv", "id")[29], "F5");
    for i in 0..30 {
        assert_near((x[i] - x[0]).hypot(y[i] - y[0]), ((i / 5) as f64).hypot((i % 5) as f64), 0.1);
    }
}

#[test]
fn normalised_affinities_have_unit_sums_and_trace_k() {
    let desk = Desk::new();
    desk.report(0, "normalize examples/affinities.csv -k 3 -o n.csv");
    let columns: Vec<_> =
        desk.column("n.csv", "id").iter().map(|id| desk.numbers("n.csv", id)).collect();
    columns.iter().for_each(|column| assert_near(column.iter().sum(), 1.0, 1e-3));
    assert_near((0..24).map(|i| columns[i][i]).sum(), 3.0, 1e-3);
}

#[test]
fn impossible_and_idle_options_are_refused() {
    let desk = Desk::new();
    desk.write("pentagon", PENTAGON);
    for (code, arguments, words) in [
        (1, "cluster pentagon -k 6", "5"),
        (1, "cluster pentagon -k 2 --min-size 3", "--min-size"),
        (1, "cluster pentagon -k 2 --kernel gaussian", "--kernel"),
        (1, "mvu examples/flowers.csv --neighbors 120", "120"),
        (1, "mvu examples/flowers.csv --label kind", "kind"),
        (2, "cluster pentagon -k 2 --standardize", "--standardize has no effect"),
        (2, "cluster examples/flowers.csv -k 2 --kernel cubic", "polynomial"),
        (2, "maxcut pentagon --format metis --header", "--header has no effect"),
        (2, "mvu pentagon --method perceptron", "lowrank"),
        (2, "mvu examples/flowers.csv --method interior --rank 3", "rank"),
    ] {
        desk.refuses(code, arguments, words);
    }
}
