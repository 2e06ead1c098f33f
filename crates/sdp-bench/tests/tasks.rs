//! Runs the program as `cargo xtask` does. Downloads come from a server on the loopback address.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::Path;
use std::process::Command;

/// The SHA-256 of `abc`.
const ABC: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
const TABLE: &[u8] = b"a,b,class\n1,2,x\n3,4,y\n5,7,x\n";

/// Whether the task succeeded, and all that it printed.
fn run(folder: &Path, arguments: &[&str]) -> (bool, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sdp-bench"));
    command.current_dir(folder).env("SDP_DATA", "data").env("no_proxy", "127.0.0.1");
    let output = command.args(arguments).output().unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// Serves these files for the rest of the test, and returns the server's address.
fn serve(files: Vec<(&'static str, Vec<u8>)>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let request: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
            let file =
                files.iter().find(|file| request[0].starts_with(&format!("GET /{} ", file.0)));
            let (status, body) =
                file.map_or(("404 Not Found", &[][..]), |file| ("200 OK", &file.1));
            let head = format!("HTTP/1.0 {status}\r\nContent-Length: {}\r\n\r\n", body.len());
            stream.write_all(&[head.as_bytes(), body].concat()).unwrap();
        }
    });
    address
}

#[test]
fn a_download_is_kept_only_if_it_passes_its_check() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    fs::write(folder.join("inner"), TABLE).unwrap();
    let archive = Command::new("tar").current_dir(folder).args(["-czf", "-", "inner"]).output();
    let files = [("abc", &b"abc"[..]), ("table", TABLE), ("t.tar.gz", &archive.unwrap().stdout)];
    let server = serve(files.map(|(name, body)| (name, body.to_vec())).into());
    let cases = [
        ("by-checksum", "abc", "", 3, ABC, true, "right checksum"),
        ("by-shape", "table", "", 3, "", true, "right shape"),
        ("archived", "t.tar.gz", "inner", 3, "", true, "right shape"),
        ("no-member", "t.tar.gz", "other", 3, "", false, "`tar` failed"),
        ("damaged", "table", "", 3, ABC, false, "its checksum is"),
        ("misshapen", "table", "", 4, "", false, "its shape is (3, 2), not (4, 2)"),
        ("gone", "nothing", "", 3, "", false, "404"),
    ];
    for (name, file, member, rows, checksum, is_kept, message) in cases {
        let manifest = format!(
            "name,kind,files,rows,columns,sha256,credit,licence,page,address,member,steps\n\
             {name},table,{name}/set,{rows},2,{checksum},A,B,C,{server}/{file},{member},\n"
        );
        fs::write(folder.join("manifest.csv"), manifest).unwrap();
        let (_, listing) = run(folder, &["download", "--manifest", "manifest.csv", "--list"]);
        assert!(listing.contains(&format!("run `cargo xtask download {name}`")), "{listing}");

        let (succeeded, text) = run(folder, &["download", "--manifest", "manifest.csv"]);
        assert!(succeeded == is_kept && text.contains(message), "{name}: {text}");
        let left = fs::read_dir(folder.join("data").join(name)).unwrap().count();
        assert_eq!(left, usize::from(is_kept), "{name}");
    }
    assert_eq!(fs::read(folder.join("data/archived/set")).unwrap(), TABLE);
}

#[test]
fn a_run_writes_its_files_and_can_be_resumed() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let arguments =
        ["reproduce", "lowrank-table3", "--quick", "--out", "out", "--only", "Iris, rank 50"];
    let (succeeded, text) = run(folder, &arguments);
    assert!(
        succeeded && text.contains("(paper 1.227: not comparable [") && text.contains("quick run"),
        "{text}"
    );
    let table = fs::read_to_string(folder.join("out/lowrank-table3.csv")).unwrap();
    assert!(
        table.contains("\nIris,rank 50,bound,") && table.contains(",gauss-newton\n"),
        "{table}"
    );
    assert!(fs::read_to_string(folder.join("out/lowrank-table3.svg")).unwrap().contains("Iris"));

    // Even the time is the same, so the cell did not run again.
    assert!(run(folder, &[&arguments[..], &["--resume"]].concat()).0);
    assert_eq!(fs::read_to_string(folder.join("out/lowrank-table3.csv")).unwrap(), table);

    let (succeeded, text) = run(folder, &["reproduce", "table9"]);
    assert!(!succeeded && text.contains("no experiment answers to `table9`"), "{text}");
}
