//! A file saved another way gives the clean file's result, through every reader.

use sdp_io::table::TableReader;
use sdp_io::{Input, Result, graph, ratings, sdpa, solution, square};

use crate::input;
use crate::input::gzip;

type Reader = fn(&Input) -> Result<String>;

const TABLE: Reader = |input| {
    let table = TableReader::new().read(input)?.value;
    Ok(format!("{:?} {:?} {:?}", table.points, table.labels, table.coding.classes))
};
const GRAPH: Reader = |input| Ok(format!("{:?}", graph::read(input)?.value));
const SQUARE: Reader = |input| Ok(format!("{:?}", square::read(input)?.value.values));
const RATINGS: Reader = |input| Ok(format!("{:?}", ratings::read(input)?.value));

const DELIMITED: [(Reader, &str); 4] = [
    (TABLE, "x,y,class\n1.5,-2,Zoë\n3,4.25,b\n5,6,Zoë\n"),
    (GRAPH, "from,to,weight\nZoë,b,1.5\nb,c,2\nc,Zoë,3\n"),
    (SQUARE, "name,Zoë,b\nZoë,0,1.5\nb,1.5,0\n"),
    (RATINGS, "user,item,rating\nZoë,1,4.5\nb,1,3\nb,2,1\n"),
];

const OTHERS: [(Reader, &str); 7] = [
    (|input| Ok(format!("{:?}", sdpa::read(input)?.value)), crate::sdpa::PLAIN),
    (
        |input| Ok(format!("{:?}", solution::read(input)?)),
        include_str!("../fixtures/solution-format-1.json"),
    ),
    (TABLE, "@relation r\n@attribute x real\n@attribute k {Zoë,b}\n@data\n1,b\n2,Zoë\n"),
    (TABLE, "1 1:2\n-1 2:3\n"),
    (GRAPH, "4 2\n2\n1 4\n\n2\n"),
    (GRAPH, "3 2\n1 2 1\n2 3 -1\n"),
    (GRAPH, "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n2 3\n"),
];

fn check(read: Reader, clean: &str, forms: impl IntoIterator<Item = impl AsRef<[u8]>>) {
    let expected = read(&input(clean)).unwrap();
    for form in forms {
        let found = read(&input(&form)).unwrap_or_else(|error| error.to_string());
        assert_eq!(found, expected, "{:?}", String::from_utf8_lossy(form.as_ref()));
    }
}

#[test]
fn encodings_and_line_ends() {
    for (read, clean) in DELIMITED.into_iter().chain(OTHERS) {
        let marked = format!("\u{feff}{clean}");
        let utf16 =
            |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
        let encoded: [Vec<u8>; 6] = [
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            clean.chars().map(|c| c as u8).collect(),
            gzip(marked.as_bytes()),
            marked.into_bytes(),
        ];
        check(read, clean, encoded);
        check(
            read,
            clean,
            ["\r\n", "\r", "\r\r\n", " \n", "\n "].map(|end| clean.replace('\n', end)),
        );
        let edged =
            [clean.trim_end().into(), format!("\n{clean}\n\n\x1a"), format!("```\n{clean}```\n")];
        check(read, clean, edged);
    }
}

#[test]
fn spreadsheet_habits() {
    for (read, clean) in DELIMITED {
        let (header, body) = clean.split_once('\n').unwrap();
        let european = clean.replace(',', ";").replace('.', ",");
        let quoted = clean.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\"")));
        let forms = [
            clean.replace(',', "\t"),
            clean.replace(',', " , "),
            clean.replace('\n', ",\n"),
            clean.replace('\n', "\n\n,,\n"),
            format!("{}\n{body}", header.to_uppercase()),
            format!("Results, 2024 edition\n\n{clean}"),
            format!("Results,,\n,,\n{clean}"),
            format!("# made by hand\n{clean}# the end\n"),
            format!("sep=;\n{european}"),
            format!("Messwerte;;\nStand: 1.2.2024\n{european}"),
            european.replace(';', "\t"),
            quoted.clone().collect::<String>().replace(',', ", "),
            quoted.collect(),
            european,
        ];
        check(read, clean, forms);
    }
}
