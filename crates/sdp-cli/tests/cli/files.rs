//! The options and notices of reading, and the time limit on outputs.

use std::fmt::Write;

use crate::{Desk, assert_near, number};

#[test]
fn embed_says_what_it_takes_the_cells_for() {
    let desk = Desk::new();
    desk.write("triangle", "3\n5 4\n7 8 6\n");
    desk.write("alike.csv", "1,0.9,0.1\n0.9,1,0.2\n0.1,0.2,1\n");
    let says = |arguments, words| desk.exits(0, arguments).1.contains(words);
    assert!(says("embed triangle", "--square") && says("embed triangle", "4 × 4"));
    assert!(
        !says("embed triangle --square", "--square") && !says("embed triangle", "similarities")
    );
    assert!(says("embed alike.csv", "look like similarities"));
}

#[test]
fn a_model_keeps_its_units_and_one_hot_columns() {
    let desk = Desk::new();
    desk.write("t.csv", "area,price,class\nEU,$5,a\nNA,$9,a\nAS,$90,b\nEU,$100,b\nNA,$70,b\n");
    let fit = desk.report(0, "mmc t.csv --one-hot --model m.json -o fit.csv");
    assert_eq!(fit["columns"], serde_json::json!(["area=AS", "area=EU", "area=NA", "price"]));
    assert!(desk.read("m.json").starts_with("{\"format\":2"));
    assert_eq!(desk.exits(0, "apply m.json t.csv").0, desk.read("fit.csv"));
    let without = desk.report(0, "mmc t.csv --one-hot --na missing");
    assert_eq!(without["columns"], serde_json::json!(["area=AS", "area=EU", "price"]));
}

#[test]
fn options_settle_what_a_graph_leaves_open() {
    let desk = Desk::new();
    desk.write("g", "#a b 10\nb c 20\nc d 30\n");
    for (options, cut) in [("", 50.0), ("--no-comments", 60.0), ("--no-weights", 2.0)] {
        assert_near(number(&desk.report(0, &format!("maxcut g {options}"))["cut"]), cut, 0.0);
    }
    desk.refuses(1, "maxcut g --sheet 1", "needs a workbook");
    desk.refuses(1, "mvu examples/flowers.csv --no-weights", "is for graphs");
}

#[test]
fn an_export_is_given_up_when_the_time_runs_out() {
    // The balance of a path of 30,000 nodes has 450 million entries.
    let (desk, mut path) = (Desk::new(), String::new());
    (0..30_000).for_each(|node| writeln!(path, "n{node} n{}", node + 1).unwrap());
    desk.write("path", path);
    for name in ["p.dat-s", "p.cbf"] {
        desk.refuses(4, &format!("cut path --time-limit 0 --export {name}"), "the time ran out");
        assert!(!desk.path(name).exists());
    }
}
