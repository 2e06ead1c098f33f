//! Puts mutated text inside the binary formats, whose wrappers would otherwise stop most inputs.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

pub(crate) fn plain(text: &[u8]) -> Vec<u8> {
    text.to_vec()
}

/// The first line is the header if it looks like one. Otherwise the text gives its own length.
pub(crate) fn npy(text: &[u8]) -> Vec<u8> {
    let length = text.iter().position(|&byte| byte == b'\n').map_or(text.len(), |end| end + 1);
    let [low, high] = (length as u16).to_le_bytes();
    let preamble: &[u8] = if text.starts_with(b"{") { &[1, 0, low, high] } else { &[] };
    [b"\x93NUMPY", preamble, text].concat()
}

/// The text is the one sheet.
pub(crate) fn xlsx(text: &[u8]) -> Vec<u8> {
    let relationship = |kind: &str, target: &str| {
        format!(
            "<Relationships><Relationship Id='rId1' Target='{target}' \
             Type='http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}'/>\
             </Relationships>"
        )
    };
    zipped(&[
        ("_rels/.rels", relationship("officeDocument", "xl/workbook.xml").as_bytes()),
        ("xl/_rels/workbook.xml.rels", relationship("worksheet", "worksheets/s.xml").as_bytes()),
        ("xl/workbook.xml", b"<workbook><sheets><sheet name='s' r:id='rId1'/></sheets></workbook>"),
        ("xl/sharedStrings.xml", b"<sst><si><t>x</t></si><si><t>class</t></si></sst>"),
        ("xl/styles.xml", b"<styleSheet><cellXfs><xf/><xf numFmtId='14'/></cellXfs></styleSheet>"),
        ("xl/worksheets/s.xml", text),
    ])
}

/// The text is the content.
pub(crate) fn ods(text: &[u8]) -> Vec<u8> {
    zipped(&[
        ("mimetype", b"application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", b"<manifest:manifest/>"),
        ("content.xml", text),
    ])
}

fn zipped(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, content) in parts {
        writer.start_file(*name, options).expect("the names are distinct");
        writer.write_all(content).expect("memory takes any write");
    }
    writer.finish().expect("memory takes any write").into_inner()
}
