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

#[test]
fn triangles_phylip_and_pairs_give_the_same_distances() {
    let cases = [
        ("4\na\nb\t3\nc\t5\t4\nd\t7\t8\t6\n", "abcd"),
        ("  4\na 0 3 5 7\nb 3 0\n  4 8\nc 5 4 0 6\nd 7 8 6 0\n", "abcd"),
        ("4\na 3 5 7\nb 4 8\nc 6\nd\n", "abcd"),
        ("4\na 0\nb 3 0\nc 5 4 0\nd 7 8 6 0\n", "abcd"),
        ("4\nT 1\nT 2       3\nT 3       5 4\nT 4       7 8 6\n", "T 1T 2T 3T 4"),
        ("4\n1 0 3 5 7\n2 3 0 4 8\n3 5 4 0 6\n4 7 8 6 0\n", "1234"),
        ("0\n3,0\n5,4,0\n7,8,6,0\n", ""),
        ("3\n5 4\n7 8 6\n", ""),
        ("3,0;5;7\n4;8\n6\n", ""),
        (",a,b,c,d\na,0\nb,3,0\nc,5,4,0\nd,7,8,6,0\n", "abcd"),
        ("a\nb,3\nc,5,4\nd,7,8,6\n", "abcd"),
        ("  a b c\nb 3\nc 5 4\nd 7 8 6\n", "abcd"),
        ("  1 2 3\n2 3\n3 5 4\n4 7 8 6\n", "1234"),
        ("x,y,dist\na,b,3\nc,a,5\nb,c,4\na,d,7\nb,d,8\nc,d,6\nd,c,6\n", "abcd"),
        ("1 2 3\n1 3 5\n2 3 4\n1 4 7\n2 4 8\n3 4 6\n", "1234"),
    ];
    for (text, names) in cases {
        let found = square::read_distances(&input(text)).unwrap_or_else(|e| panic!("{text}: {e}"));
        let cells: String =
            crate::rows(&found.value.values).concat().iter().map(f64::to_string).collect();
        assert_eq!(cells, "0357304854067860", "{text}");
        assert_eq!(found.value.names.unwrap_or_default().concat(), names, "{text}");
    }
    // A covariance has its diagonal, and a pair that is not listed is unknown.
    assert_eq!(read("3\n1,4\n2,0,5\n").0, "312140205");
    assert_eq!(read("a a 1\na b 2\nb c 3\n").0, "12?2?3?3?");
    let cases = [
        ("3\na\nb 1\n", "line 1: this PHYLIP file declares 3 objects, but has 2"),
        ("3\na 0 1 2\nb 1 0 3\nc 2 3\n", "line 4: this row has 2 distances"),
        ("a b 1\nb c 2\na b 3\n", "`a`, `b` is given as 1 and as 3"),
    ];
    check_refused(square::read_distances, &cases);
}
