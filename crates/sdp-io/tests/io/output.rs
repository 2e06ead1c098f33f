use std::{fs, io};

use sdp_io::{CsvWriter, Output};

#[test]
fn a_failed_write_leaves_the_older_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    fs::write(&path, "old").unwrap();
    let output = Output::new(&path).unwrap();
    let failed = output.write(|stream| {
        stream.write_all(&[b'x'; 1 << 17])?;
        Err(io::ErrorKind::BrokenPipe.into())
    });
    assert!(failed.unwrap_err().is_broken_pipe());
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    output.write(|stream| write!(stream, "new")).unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "new");
}

#[test]
fn an_unwritable_place_is_refused_at_once() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["", "absent/out", "absent/"] {
        let error = Output::new(folder.path().join(name)).unwrap_err();
        assert!(error.to_string().starts_with("cannot write"), "{name}: {error}");
    }
    Output::new(folder.path().join("fine")).unwrap();
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[cfg(unix)]
#[test]
fn links_permissions_and_pipes_survive() {
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = tempfile::tempdir().unwrap();
    let (link, target) = (folder.path().join("link"), folder.path().join("target"));
    symlink("target", &link).unwrap();
    Output::new(&link).unwrap().write(|stream| write!(stream, "first")).unwrap();
    fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
    Output::new(&link).unwrap().write(|stream| write!(stream, "second")).unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read_to_string(&target).unwrap(), "second");
    assert_eq!(fs::metadata(&target).unwrap().permissions().mode() & 0o777, 0o640);

    let (reader, writer) = io::pipe().unwrap();
    let output = Output::new(format!("/dev/fd/{}", writer.as_raw_fd())).unwrap();
    output.write(|stream| write!(stream, "piped")).unwrap();
    drop(writer);
    assert_eq!(io::read_to_string(reader).unwrap(), "piped");
    assert!(Output::new("/dev/stdout").unwrap().is_standard_output());
}

#[test]
fn text_stays_text() {
    let cases = [
        ("=SUM(A1)", "'=SUM(A1)"),
        (" @x", "' @x"),
        ("-2+3", "'-2+3"),
        ("+cmd|x", "'+cmd|x"),
        ("a;=1", "a;'=1"),
        ("\t=1", "\t'=1"),
        ("-1", "-1"),
        ("+", "+"),
        ("a=b", "a=b"),
        ("say \"hi\", Zoë", "\"say \"\"hi\"\", Zoë\""),
    ];
    for (text, expected) in cases {
        let mut file = Vec::new();
        let mut csv = CsvWriter::new(&mut file);
        csv.text(text)
            .unwrap()
            .number(f64::NAN)
            .unwrap()
            .number(0.1 + 0.2)
            .unwrap()
            .end_row()
            .unwrap();
        csv.finish().unwrap();
        assert_eq!(String::from_utf8(file).unwrap(), format!("{expected},,0.30000000000000004\n"));
    }
}
