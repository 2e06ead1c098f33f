//! NumPy arrays, workbooks, and the formats that are refused by name.

use sdp_io::table::TableReader;
use sdp_io::{Input, graph, sdpa, square};

use crate::{check_refused, input, rows};

fn npy(descr: &str, is_by_columns: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if is_by_columns { "True" } else { "False" };
    let header = format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

fn points(file: &[u8]) -> Vec<Vec<f64>> {
    rows(&TableReader::new().read(&input(file)).unwrap().value.points)
}

fn refusal(file: &[u8]) -> String {
    Input::from_bytes("file", file).unwrap_err().to_string()
}

#[test]
fn arrays_of_every_type_and_order_read_exactly() {
    let doubles = [0.1, -1.234, 1e-300, 4.0].map(f64::to_le_bytes).concat();
    assert_eq!(points(&npy("'<f8'", false, "(2, 2)", &doubles)), [[0.1, -1.234], [1e-300, 4.0]]);
    assert_eq!(points(&npy("'<f8'", true, "(2, 2)", &doubles)), [[0.1, 1e-300], [-1.234, 4.0]]);
    for (descr, data, expected) in [
        ("'>f4'", [0.5f32, -2.0].map(f32::to_be_bytes).concat(), [0.5, -2.0]),
        ("'<f2'", vec![0x00, 0x3e, 0x01, 0x80], [1.5, -(2f64.powi(-24))]),
        ("'<i2'", [-300i16, 7].map(i16::to_le_bytes).concat(), [-300.0, 7.0]),
        ("'>i8'", [-1i64, 1 << 40].map(i64::to_be_bytes).concat(), [-1.0, 2f64.powi(40)]),
        ("'|u1'", vec![255, 0], [255.0, 0.0]),
        ("'|b1'", vec![1, 0], [1.0, 0.0]),
    ] {
        assert_eq!(points(&npy(descr, false, "(2,)", &data)).concat(), expected, "{descr}");
    }
    let gaps = [0.0, f64::NAN, 2.0, 0.0].map(f64::to_le_bytes).concat();
    let matrix = square::read(&input(npy("'<f8'", false, "(2, 2)", &gaps))).unwrap().value;
    assert!(matrix.values[(0, 1)].is_nan() && matrix.values[(1, 0)] == 2.0);
}

#[test]
fn other_arrays_are_refused() {
    for (descr, shape, expected) in [
        ("'<f8'", "(2,)", "cut short: it has 8 of 16"),
        ("'<f4'", "(1,)", "bytes follow"),
        ("'|u1'", "(2, 2, 2)", "3 dimensions"),
        ("'|u1'", "(4000000000, 99)", "limit"),
        ("'<c16'", "(1,)", "the type `<c16`"),
        ("'|O'", "(1,)", "the type `|O`"),
        ("[('a', '<f8')]", "(1,)", "named fields"),
    ] {
        let message = refusal(&npy(descr, false, shape, &[0; 8]));
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn foreign_formats_are_named() {
    let cases = [
        ("PAR1\x15\x04\x15", "Parquet"),
        ("MATLAB 5.0 MAT-file Platform: posix\0\0", "MATLAB"),
        ("[{\"x\": 1, \"y\": 2},\n {\"x\": 3, \"y\": 4}]", "JSON"),
        ("{\"x\": 1}\n{\"x\": 2}\n", "JSON"),
        ("[[1, 2],\n [3, 4]]\n", "JSON"),
        ("<?xml version='1.0'?>\n<gexf xmlns='x'><graph/></gexf>", "GEXF"),
        ("c small\np qubo 0 3 3 2\n0 0 4\n", "QUBO"),
        ("graph G {\n a -- b\n}\n", "DOT"),
    ];
    check_refused(graph::read, &cases);
    check_refused(square::read, &cases);
    check_refused(sdp_io::ratings::read, &cases);
    check_refused(|input| TableReader::new().read(input), &cases);
    check_refused(sdpa::read, &[cases[1], cases[2], cases[5], cases[6]]);
    assert_eq!(points(b"PAR1,[x]\n1,2\n"), [[1.0, 2.0]]);
    assert_eq!(graph::read(&input("<a> <b>\n<b> <c>\n")).unwrap().value.nodes, 3);
}

#[cfg(feature = "spreadsheets")]
mod workbooks {
    use std::io::{Cursor, Write};

    use super::*;
    use crate::check_notices;

    /// Saved by openpyxl and by pandas with odfpy: a cover sheet, then `Plants` and `Links`.
    const BOOKS: [&str; 2] = ["book.xlsx", "book.ods"];

    fn path(name: &str) -> String {
        format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))
    }

    #[test]
    fn the_first_table_or_the_named_sheet_is_read() {
        for book in BOOKS.map(path) {
            let loaded = TableReader::new().read(&Input::open(&book).unwrap()).unwrap();
            assert_eq!(rows(&loaded.value.points), [[1.234, 5.0], [-2.0, 0.0], [0.1, 7.0]]);
            assert_eq!(loaded.value.coding.classes, ["a, \"b\"", "Zoë"]);
            check_notices(&loaded, &["sheet `Plants`; `--sheet` picks", "dates or times: `sown`"]);
            for sheet in ["links", "3"] {
                let links = graph::read(&Input::open_sheet(&book, sheet).unwrap()).unwrap().value;
                assert_eq!(links.edges, [(0, 1, 2.5), (1, 2, 1.0)]);
            }
            let absent = Input::open_sheet(&book, "Sales").unwrap_err().to_string();
            assert!(absent.contains("the sheets are `Cover`, `Plants`, `Links`"), "{absent}");
            let whole = std::fs::read(book).unwrap();
            assert!(refusal(&whole[..whole.len() / 2]).contains("damaged or cut short"));
        }
    }

    fn zipped(name: &str, content: &str) -> Vec<u8> {
        let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
        writer.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(content.as_bytes()).unwrap();
        writer.finish().unwrap().into_inner()
    }

    #[test]
    fn a_workbook_that_swells_or_nests_without_end_is_refused() {
        let repeated = |rows: u32, columns: u32, text: &str| {
            format!(
                "<table:table><table:table-row table:number-rows-repeated='{rows}'><table:table-cell \
                 office:value-type='string' table:number-columns-repeated='{columns}'>{text}"
            )
        };
        for (name, content, expected) in [
            ("content.xml", repeated(1_000_000, 1000, "x"), "limit of 10000000 cells"),
            ("content.xml", repeated(1000, 100, &"x".repeat(30_000)), "swells"),
            ("content.xml", repeated(1000, 100, "<text:s text:c='30000'/>"), "swells"),
            ("xl/workbook.xml", "<a>".repeat(200), "limit of 100 levels"),
            ("xl/workbook.xml", " ".repeat(70_000_000), "swells"),
            ("arr_0.npy", String::new(), ".npz"),
            ("notes.txt", String::new(), "not a workbook"),
        ] {
            let message = refusal(&zipped(name, &content));
            assert!(message.contains(expected), "{message}");
        }
    }
}
