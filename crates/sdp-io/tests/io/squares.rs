use sdp_io::square;

use crate::{check_refused, input};

/// The cells row by row with `?` for an unknown one, and the names.
fn read(text: &str) -> (String, String) {
    let square = square::read(&input(text)).unwrap_or_else(|error| panic!("{text}: {error}")).value;
    let cells: String = crate::rows(&square.values).concat().iter().map(f64::to_string).collect();
    (cells.replace("NaN", "?"), square.names.unwrap_or_default().concat())
}

#[test]
fn names_and_unknown_cells_are_found() {
    let cases = [
        ("0,1,2\n1,0,\n2,NA,0\n", "01210?2?0", ""),
        ("0 1 2\n1 0 3\n2 3 0\n", "012103230", ""),
        ("a,b,c\n0,1,2\n1,0,3\n2,3,0\n", "012103230", "abc"),
        ("0,1,2\n0,1,2\n1,0,3\n2,3,0\n", "012103230", "012"),
        ("a,0,1,2\nb,1,0,3\nc,2,3,0\n", "012103230", "abc"),
        ("town,a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n", "012103230", "abc"),
        ("a b c\na 0 1 2\nb 1 0 3\nc 2 3 0\n", "012103230", "abc"),
        (",c,a,b\na,2,0,1\nb,3,1,0\nc,0,2,3\n", "012103230", "abc"),
        (",0,1,2\n0,0,1,2\n1,1,0,3\n2,2,3,0\n", "012103230", "012"),
        ("0,1,2,\n1,0,3,\n2,3,0,\n", "012103230", ""),
        (",1,2\n1,,3\n2,3,\n", "?121?323?", ""),
        (",2,1\n2,0,3\n1,3,0\n", "?21203130", ""),
        (",,\n1,,\n2,3,\n", "???1??23?", ""),
        ("a,b,c\n,1,2\n,,3\n,,\n", "?12??3???", "abc"),
        (",a,b,c\na,,,\nb,1,,\nc,2,3,\n", "???1??23?", "abc"),
        ("a,,,\nb,1,,\nc,2,3,\n", "???1??23?", "abc"),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 4\n2 1 5\n", "4550", ""),
    ];
    for (text, cells, names) in cases {
        assert_eq!(read(text), (cells.into(), names.into()), "{text}");
    }
}

#[test]
fn faults_have_a_cause() {
    let cases = [
        ("0,1.5,2\n1.5,0,3\n", "2 rows and 3 columns"),
        ("0,1,2\n1,0,3\n", "2 rows and 3 columns"),
        ("a,b,c\n0,1,2\n1,0,3\n", "2 rows and 3 columns"),
        ("0,1,2\n1,0,far\n2,3,0\n", "line 2: `far` is not a number"),
        ("about 0,1.5,2\n1.5,0,3\n2,3,0\n", "line 1: `about 0` is not a number"),
        ("%%MatrixMarket matrix coordinate real general\n999999 999999 0\n", "pass the limit"),
    ];
    check_refused(square::read, &cases);
}
