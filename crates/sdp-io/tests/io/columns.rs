//! What a column of a table is taken to hold.

use sdp_io::Loaded;
use sdp_io::table::{Fill, Table, TableReader};

use crate::{check_notices, check_refused, input, rows};

/// A table with these cells, twice over, in a middle column `c`.
fn with_column(cells: &[&str]) -> String {
    let twice = cells.iter().chain(cells).enumerate();
    twice.fold("x,c,y\n".into(), |text, (row, cell)| text + &format!("{row},\"{cell}\",7\n"))
}

fn read(text: &str) -> Loaded<Table> {
    TableReader::new().read(&input(text)).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn names(table: &Table) -> Vec<&str> {
    table.coding.columns.iter().map(|column| &*column.name).collect()
}

#[test]
fn amounts_are_numbers() {
    let cases: [(&[&str], &[f64]); 13] = [
        (&["$5", "$10", "$90", "$100"], &[5.0, 10.0, 90.0, 100.0]),
        (&["5%", "10 %", "-2.5%", "0"], &[5.0, 10.0, -2.5, 0.0]),
        (&["₹120", "₹9,100", "₹1,20,000"], &[120.0, 9100.0, 120_000.0]),
        (&["$1,200", "$3,400"], &[1200.0, 3400.0]),
        (&["-$5", "$-6", "($7.50)", "$(8)", "$.50"], &[-5.0, -6.0, -7.5, -8.0, 0.5]),
        (&["1.234,5 €", "2,5 €", "1.000 €"], &[1234.5, 2.5, 1000.0]),
        (&["USD 5", "USD 1,000.25"], &[5.0, 1000.25]),
        (&["5 CHF", "1'200 CHF"], &[5.0, 1200.0]),
        (&["Rs.50", "Rs. 60"], &[50.0, 60.0]),
        (&["R$ 5,5", "R$ 12,25"], &[5.5, 12.25]),
        (&["3.5kg", "12 kg", "NA"], &[3.5, 12.0, 0.0]),
        (&["1 year", "10 years", "2 years"], &[1.0, 10.0, 2.0]),
        (&["-3 °C", "21.5 °C"], &[-3.0, 21.5]),
    ];
    for (cells, expected) in cases {
        let loaded = read(&with_column(cells));
        assert_eq!(&loaded.value.points.col_as_slice(1)[..cells.len()], expected, "{cells:?}");
        check_notices(&loaded, &["1 column of amounts"]);
    }
    let distinct = read("age,spend\n30,₹120\n41,₹135\n35,₹9100\n").value;
    assert!(distinct.ids.is_none() && distinct.labels.is_none());
    assert_eq!(rows(&read("$5,2%\n$6,3%\n").value.points), [[5.0, 2.0], [6.0, 3.0]]);
    assert_eq!(read("k,v\na,$1\nb,$2\nTotal,$3\n").value.points.nrows(), 2);
}

#[test]
fn amounts_that_disagree_are_refused_and_codes_stay_words() {
    let faults = [
        (&["$5", "€6"][..], "line 3: in column `c`, `€6` is not in `$`"),
        (&["5 kg", "300 g"], "`300 g` is not in `kg`"),
        (&["5%", "6%", "0.07"], "`0.07` is not in `%`"),
        (&["$5", "$10", "free"], "`free` is not a number"),
    ];
    for (cells, expected) in faults {
        check_refused(|input| TableReader::new().read(input), &[(&with_column(cells), expected)]);
    }
    for cells in
        [["A1", "A2"], ["1st", "2nd"], ["10-19", "20-29"], ["<=50K", ">50K"], ["may", "jun"]]
    {
        assert_eq!(read(&with_column(&cells)).value.coding.columns[1].words.len(), 2, "{cells:?}");
    }
}

#[test]
fn dates_text_and_mixed_codes_are_left_out() {
    let dates = [
        ["1/5/2024", "10/5/2024"],
        ["2024-01-05", "2024-11-30"],
        ["31.12.99", "1.2.00"],
        ["2024-01-05T10:00:00Z", "2024-01-05 11:30"],
        ["5 Jan 2024", "Monday, March 3, 2025"],
        ["Jan-24", "Feb-24"],
        ["2024-01", "2024-Q2"],
        ["9:30 AM", "23:59:59"],
    ];
    for cells in dates {
        let loaded = read(&with_column(&cells));
        assert_eq!(names(&loaded.value), ["x", "y"], "{cells:?}");
        check_notices(&loaded, &["dates or times: `c`"]);
    }
    for (text, notice) in [
        ("day,x\n2024-01-01,1\n2024-01-02,2\n2024-01-03,4\n", "dates"),
        ("x,date\n1,20240101\n2,20240102\n", "dates"),
        ("@attribute d date\n@attribute x real\n@data\n'2024',1\n", "dates"),
        (
            "x,note\n1,It came too late.\n2,Would buy it again!\n3,Not what I had hoped\n",
            "free text",
        ),
        ("ticket,x\nA/5 100,1\nPC 200,2\n310122,3\n113800,4\n373400,5\n", "numbers and codes"),
    ] {
        let loaded = read(text);
        assert_eq!(names(&loaded.value), ["x"], "{text}");
        assert!(loaded.value.ids.is_none() && loaded.value.labels.is_none(), "{text}");
        check_notices(&loaded, &[notice]);
    }
    let headless = read("2024-01-01 10:30,1.5\n2024-01-02 11:45,2.5\n").value;
    assert_eq!(headless.points.col_as_slice(headless.points.ncols() - 1), [1.5, 2.5]);
}

#[test]
fn na_is_a_name_where_the_other_cells_are_like_it() {
    let classes = |reader: TableReader, cells: &str| {
        let text = cells.split(' ').fold("x,class\n".to_owned(), |all, c| format!("{all}1,{c}\n"));
        let loaded = reader.read(&input(text)).unwrap();
        (loaded.value.coding.classes.join(" "), loaded.notices.join("\n"))
    };
    for (cells, expected, option) in [
        ("EU NA AS", "EU NA AS", "--na missing"),
        ("Ann Nan Bob", "Ann Nan Bob", "--na missing"),
        ("red NA blue", "red  blue", "--na name"),
        ("YES NA NO", "YES  NO", "--na name"),
        ("1 NA 2", "1  2", "--na name"),
    ] {
        let (found, notices) = classes(TableReader::new(), cells);
        assert!(found == expected && notices.contains(option), "{found}: {notices}");
    }
    assert_eq!(classes(TableReader::new().na_is_name(true), "red NA").0, "red NA");
    assert_eq!(classes(TableReader::new().na_is_name(false), "EU NA").0, "EU ");
    assert_eq!(read(&with_column(&["NA", "EU"])).value.coding.columns[1].words, ["EU", "NA"]);
}

#[test]
fn one_hot_columns_and_units_carry_over_to_new_rows() {
    let train = input("colour,price,class\nred,$5,a\nblue,$7,b\nred,$6,a\n,$6,b\nred,$1,b\n");
    check_notices(&TableReader::new().read(&train).unwrap(), &["--one-hot"]);
    let reader = TableReader::new().one_hot(true).fill(Fill::Mean);
    let table = reader.read(&train).unwrap().value;
    assert_eq!(names(&table), ["colour=blue", "colour=red", "price"]);
    assert_eq!(rows(&table.points)[1..4], [[1.0, 0.0, 7.0], [0.0, 1.0, 6.0], [0.25, 0.75, 6.0]]);

    let like = |input: &_| TableReader::new().read_like(input, &table.coding);
    let more = like(&input("price,Colour\n$9,BLUE\n8,green\n")).unwrap();
    assert_eq!(rows(&more.value.points), [[1.0, 0.0, 9.0], [0.25, 0.75, 8.0]]);
    check_notices(&more, &["1 unknown word"]);
    assert_eq!(rows(&like(&input("red,$2\n")).unwrap().value.points), [[0.0, 1.0, 2.0]]);
    check_refused(like, &[("colour,price\nred,€5\n", "`€5` is not in `$`")]);
}

#[test]
fn arff_escapes_are_undone() {
    let text = "@attribute x real\n@attribute class {'a\\tb','a\\nb',atb}\n@data\n1,'a\\tb'\n2,'a\\nb'\n3,atb\n";
    assert_eq!(read(text).value.coding.classes, ["a\tb", "a\nb", "atb"]);
}
