use std::io::{self, Read, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use sdp_io::Input;

use crate::{check_refused, input};

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn refusal(stream: impl Read) -> String {
    Input::from_reader("file", stream).unwrap_err().to_string()
}

#[test]
fn code_pages_are_assumed_or_given() {
    assert_eq!(input(b"Z\xfcrich,Gen\xc3\xa8ve\n").text(), "Zürich,Genève\n");
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(b"\xcc\xe8\xf0").unwrap();
    let read = |name: &str| Input::open_as(file.path(), Some(name.parse()?));
    assert_eq!(read("windows-1251").unwrap().text(), "Мир");
    assert!(read("utf-8").unwrap_err().to_string().contains("not valid UTF-8"));
    assert!(read("klingon").unwrap_err().to_string().contains("not an encoding"));
}

#[test]
fn what_is_not_text_is_named() {
    let cases =
        [(" \n\n", "empty"), ("PK\x03\x04", "workbook"), ("1\n2\n3\0", "line 3: a zero byte")];
    check_refused(|_| Ok(()), &cases);
    assert!(refusal(io::repeat(0)).contains("not text"));
    assert!(refusal(&b"\xff\xfe1\x002"[..]).contains("not valid UTF-16LE"));
    assert!(Input::open("no such file").unwrap_err().to_string().contains("no such file"));
}

#[test]
fn a_damaged_gzip_is_refused() {
    let whole = gzip(b"1 2\n2 3\n");
    for length in 2..whole.len() {
        assert!(refusal(&whole[..length]).contains("damaged or cut short"), "{length}");
    }
    assert_eq!(input([whole.clone(), whole].concat()).text(), "1 2\n2 3\n1 2\n2 3\n");
}

#[test]
fn a_gzip_that_swells_without_end_is_refused() {
    struct Endless(std::iter::Cycle<std::vec::IntoIter<u8>>);
    impl Read for Endless {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            buffer.fill_with(|| self.0.next().unwrap());
            Ok(buffer.len())
        }
    }
    let member = gzip(&vec![b'1'; 1 << 20]);
    assert!(refusal(Endless(member.into_iter().cycle())).contains("swells past the limit"));
}
