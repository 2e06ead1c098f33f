use sdp_io::table::{Coding, Column, Fill, Table, TableReader};
use sdp_io::{DecimalMark, Format};

use crate::{check_notices, check_refused, input, rows};

fn read(text: &str) -> Table {
    TableReader::new().read(&input(text)).unwrap().value
}

#[test]
fn every_layout_gives_the_same_points() {
    let layouts = [
        "x,y,class\n1.5,0,a\n0,2,b\n3,4,a\n",
        "1.5,0,a\n0,2,b\n3,4,a\n",
        "1.5  0 a\n 0\t2 b\n3 4 a\n",
        "1,5 0 a\n0 2,0 b\n3 4,0 a\n",
        "1,5;0;a\n0;2;b\n3;4;a\n",
        "Label|x|y\n+1|1.5|0\n-1|0|2\n1.0|3|4\n",
        ",0,1,target\n0,1.5,0,7\n1,0,2,8\n2,3,4,7\n",
        "\"x\" \"y\" \"kind\"\n\"1\" 1.5 0 \"a b\"\n\"2\" 0 2 \"c\"\n\"3\" 3 4 \"a b\"\n",
        "# x,y,class\n1.5,0,1\n0,2,2\n3,4,1\n",
        "country,2019,2020,zone\nPeru,1.5,0,south\nMali,0,2,north\nChad,3,4,SOUTH\n",
        "x,y,class\n-,-,\n1.5,NA,a\n#N/A,2,b\nx,y,class\n3,4,a\n4.5,6,Total\n",
        "% note\n@RELATION r\n@attribute 'x 1' real\n@attribute y numeric\n@attribute k {a,'b, c'}\n\
         @data\n1.5, ?, a % note\n{1 2, 2 'b, c'}\n{0 3,1 4}\n",
        "+1 1:1.5\n-1 qid:3 2:2 # note\n1 2:4 1:3\n",
        "a 0:1.5\nb 1:2\na 0:3 1:4\n",
    ];
    for text in layouts {
        let table = read(text);
        assert_eq!(rows(&table.points), [[1.5, 0.0], [0.0, 2.0], [3.0, 4.0]], "{text}");
        assert_eq!(table.labels, Some(vec![0, 1, 0]), "{text}");
    }
}

#[test]
fn words_are_coded_in_sorted_or_declared_order() {
    let csv = "size,doors,x\nsmall,2,1\nlarge,5more,1\nnone,2,1\n,5more,1\nsmall,4,1\nlarge,4,1\n";
    let loaded = TableReader::new().read(&input(csv)).unwrap();
    assert_eq!(loaded.value.coding.columns[0].words, ["large", "none", "small"]);
    assert_eq!(loaded.value.points.col_as_slice(0), [2.0, 0.0, 1.0, 0.0, 2.0, 0.0]);
    assert_eq!(loaded.value.points.col_as_slice(1), [0.0, 2.0, 0.0, 2.0, 1.0, 1.0]);
    check_notices(&loaded, &["2 columns of words", "1 missing cell set to 0"]);
    let arff = read("@attribute size {small,NA,large}\n@attribute x real\n@data\nlarge,1\nNA,1\n");
    assert_eq!(arff.points.col_as_slice(0), [2.0, 1.0]);
    assert_eq!(
        read("gene,x\nAa,1\nAA,1\naa,1\nAA,1\n").coding.columns[0].words,
        ["AA", "Aa", "aa"]
    );
}

#[test]
fn roles_are_found_or_given() {
    let text = input("ID,note,x,y,z,empty\n7,one,1,2,5,\n8,two,3,4,6,\n9,three,5,6,5,\n");
    let found = TableReader::new().read(&text).unwrap();
    check_notices(&found, &["used 3 columns", "free text: `note`", "being empty: `empty`"]);
    assert_eq!(found.value.ids.unwrap().values, ["7", "8", "9"]);
    assert_eq!(found.value.labels, None);

    let given = TableReader::new().label("Z").id("note").ignore(["3"]).read(&text).unwrap().value;
    assert_eq!(rows(&given.points), [[2.0], [4.0], [6.0]]);
    assert_eq!(given.coding.classes, ["5", "6"]);
    assert_eq!(given.ids.unwrap().name, "note");

    let numbered = input("400,410\n1.5,2\n").with_header(true);
    assert_eq!(rows(&TableReader::new().read(&numbered).unwrap().value.points), [[1.5, 2.0]]);
}

#[test]
fn new_rows_are_coded_as_the_first_were() {
    let reader = TableReader::new().standardize(true).fill(Fill::Mean);
    let train =
        input("Leaf size,colour,same,class\n1,red,0.1,a\n3,blue,0.1,b\n,red,0.1,a\n2,blue,0.1,b\n");
    let table = reader.read(&train).unwrap().value;
    let spread = 0.5f64.sqrt();
    assert_eq!(rows(&table.points)[..2], [[-1.0 / spread, 1.0, 0.0], [1.0 / spread, -1.0, 0.0]]);

    let like = |text: &str| reader.read_like(&input(text), &table.coding);
    for alone in ["same;extra;COLOUR;leaf_size\n0,1;9;Blue;3\n", "3,blue,0.1\n", "3,blue,0.1,b\n"] {
        assert_eq!(rows(&like(alone).unwrap().value.points), rows(&table.points)[1..2], "{alone}");
    }
    let more = like("class,Leaf size,colour,same\nc,NA,green,0.1\nb,2,red,0.1\n").unwrap();
    assert_eq!(rows(&more.value.points)[0], [0.0; 3]);
    assert_eq!(more.value.labels, Some(vec![2, 1]));
    check_notices(&more, &["1 unknown word", "1 missing cell", "not seen before: `c`"]);
    let cases = [
        ("colour,same\nred,1\n", "lacks `Leaf size`"),
        ("Leaf size,colour,same\nbig,red,1\n", "line 2: in column `Leaf size`, `big` is not"),
        ("1,red\n", "3 columns are needed"),
    ];
    check_refused(|input| reader.read_like(input, &table.coding), &cases);

    let sparse = read("1 1:1 3:1\n2 2:1\n");
    let narrow = reader.read_like(&input("2 2:5\n"), &sparse.coding).unwrap().value;
    assert_eq!(rows(&narrow.points), [[0.0, 5.0, 0.0]]);
}

#[test]
fn a_table_fits_its_own_coding() {
    let awkward = [
        "# x,%,z\n1.5,0.5,\n",
        ",0,1\n0,1.5,2.5\nb,3,4\nb,3,4\n",
        ",a,1\na,1.5,2.5\na,1.5,2.5\nb,1.5,2.5\n",
        "x,x,X\n1,2,3\n",
        "0|\u{e9}|e\u{301}\n1|3|4\n",
        "\u{212b},\u{c5},A\u{30a},\u{e5}\n1,2,3,4\n",
    ];
    for text in awkward {
        let table = read(text);
        let again = TableReader::new().read_like(&input(text), &table.coding).unwrap().value;
        assert_eq!(again.points, table.points, "{text}");
    }
}

#[test]
fn a_column_serves_one_name_and_a_loose_match_is_told() {
    let like = |text: &str, names: [&str; 2]| {
        let coding = Coding::new(names.map(Column::new).into(), None);
        TableReader::new().read_like(&input(text), &coding)
    };
    let refusal = like("\u{e9},y\n1,2\n", ["\u{e9}", "e\u{301}"]).unwrap_err();
    assert!(refusal.to_string().contains("lacks"), "{refusal}");
    let loose = like("y,Na-\n1,2\n", ["Na+", "y"]).unwrap();
    assert_eq!(rows(&loose.value.points), [[2.0, 1.0]]);
    check_notices(&loose, &["other case or punctuation: `Na-`"]);
}

#[test]
fn a_doubtful_decimal_mark_follows_the_file_or_the_caller() {
    let first = |text: &str| read(text).points[(0, 0)];
    assert_eq!(first("x;y\n1.234;2,5\n"), 1234.0);
    assert_eq!(first("x;y\n1.234;2.5\n"), 1.234);
    assert_eq!(first("x;y\n1,234;2\n"), 1.234);
    assert_eq!(first("x,y\n\"1,234\",2.5\n"), 1234.0);
    assert_eq!(first("x;y\n−1\u{a0}234,5;2\n"), -1234.5);
    let doubtful = input("x;y\n1.234;2\n").with_decimal_mark(DecimalMark::Comma);
    assert_eq!(TableReader::new().read(&doubtful).unwrap().value.points[(0, 0)], 1234.0);
}

#[test]
fn faults_have_a_line_and_a_cause() {
    let cases = [
        ("x,y\n1,2\n3\n4,5\n", "line 3: this row has 1 cell, but others have 2"),
        ("x,y\n1,2\n3,4,5\n6,7\n", "line 3: this row has 3 cells"),
        ("x,y,z\n1,2\n3,4\n", "line 2: this row has 2 cells"),
        ("x,y\n1,2\n3x,4\n5,6\n", "line 3: in column `x`, `3x` is not a number"),
        ("x,y\n1,2\n$3,4\n5,6\n", "line 3: in column `x`, `$3` is not a number"),
        ("x,y\n1,2\n-inf,4\n", "line 3: in column `x`, `-inf` is not a finite number"),
        ("x,k\n1,a\n2,\"b\n3,a\n", "line 3: a quote is not closed"),
        ("x;y\n1.234;2\n", "line 2: in column `x`, `1.234` may be 1.234 or 1234"),
        ("x\ty\n1,234\t2\n", "may be 1234 or 1.234"),
        ("x,y\n", "no rows"),
        ("id,class\n1,a\n", "no column is left"),
        ("3 2\n1 2 1\n2 3 1\n", "reads as a graph (gset)"),
        ("@relation r\n@attribute x real\n", "cut short"),
        ("@attribute k {a,b}\n@data\nc\n", "line 3: `c` is not among the declared values"),
        ("@attribute x real\n@data\n1,2\n", "line 3: this row has 2 values"),
        ("@attribute x real\n@data\n{4 1}\n", "line 3: `4` is not an index"),
        ("@attribute x relational\n@data\n", "line 1: the type"),
        ("1 1:1 1:2\n", "line 1: feature 1 is given twice"),
        ("1 1:1\n2 1:\n", "line 2: expected `index:value`"),
        ("1 4000000000:1\n", "within the limit of 1000000"),
        (&"1 1000000:1\n".repeat(300), "pass the limit of 250000000 cells"),
    ];
    check_refused(|input| TableReader::new().read(input), &cases);
    let cases =
        [("x,y\n1,2\n", "a label is needed"), ("x,class\n1,a\n2,\n", "line 3: in column `class`")];
    check_refused(|input| TableReader::new().require_label(true).read(input), &cases);
    check_refused(
        |input| TableReader::new().label("z").read(input),
        &[("x,y\n1,2\n", "no column `z`")],
    );
}

#[test]
fn tables_are_not_taken_for_graphs() {
    let tables = [
        "x,y\n1,2\n2,3\n3,1\n",
        "1.5 2\n2 3\n3 1\n",
        "1 2 3 4\n5 6 7 8\n9 1 2 3\n",
        "10,52\n31,7\n88,40\n52,19\n",
        "a,b,source,target\n1,2,web,yes\n3,4,shop,no\n",
        "colour,size\nred,big\nblue,small\n",
    ];
    for text in tables {
        assert_eq!(input(text).format(), Format::Csv, "{text}");
    }
}
