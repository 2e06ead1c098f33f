//! Every example in the manual and in `--help` runs.
//!
//! An example is a line that starts with `sdp ` in a `sh` block. A page's examples run in order in
//! one directory, and each must exit 0, or N if it ends in `# exits N`.

use std::fs;

use crate::{Desk, root};

/// The number of examples that ran.
fn run<'a>(lines: impl Iterator<Item = &'a str>) -> usize {
    let desk = Desk::new();
    let examples = lines.filter_map(|line| {
        let line = line.trim_start();
        line.strip_prefix("sdp ").or_else(|| line.strip_prefix("cargo run --release -- "))
    });
    let run = |example: &str| {
        let (arguments, remark) = example.split_once(" #").unwrap_or((example, ""));
        let code = remark.trim().strip_prefix("exits ").map_or(0, |code| code.parse().unwrap());
        desk.exits(code, arguments);
    };
    examples.map(run).count()
}

fn commands(desk: &Desk) -> Vec<String> {
    let (help, _) = desk.exits(0, "-h");
    let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    let listed = listed.take_while(|line| !line.is_empty()).filter(|line| !line.starts_with("   "));
    let names = listed.filter_map(|line| line.split_whitespace().next());
    names.filter(|&name| name != "help").map(str::to_owned).collect()
}

#[test]
fn the_examples_in_the_manual_run() {
    let pages = fs::read_dir(root().join("docs")).unwrap().map(|page| page.unwrap().path());
    let pages = pages.filter(|page| page.extension().is_some_and(|ending| ending == "md"));
    let mut examples = 0;
    for page in pages.chain([root().join("README.md")]) {
        let text = fs::read_to_string(page).unwrap().replace("\\\n", "");
        let blocks = text.split("```").skip(1).step_by(2);
        examples += run(blocks.filter_map(|block| block.strip_prefix("sh\n")).flat_map(str::lines));
    }
    assert!(examples >= 20, "only {examples} examples were found");
}

#[test]
fn each_command_has_an_example_that_runs_and_its_options_are_in_the_guide() {
    let page = |name| fs::read_to_string(root().join(format!("docs/{name}.md"))).unwrap();
    let (desk, guide) = (Desk::new(), ["commands", "partitions", "learning"].map(page).concat());
    let commands = commands(&desk);
    assert_eq!(commands.len(), 14, "{commands:?}");
    for command in commands {
        let (help, _) = desk.exits(0, &format!("{command} --help"));
        assert!(run(help.lines()) > 0, "{command} has no example");
        let words = help.split(|c: char| c != '-' && !c.is_ascii_alphabetic());
        for option in words.filter(|word| word.starts_with("--")) {
            assert!(guide.contains(option), "the guide lacks {command} {option}");
        }
    }
}

#[test]
fn completions_know_the_options() {
    let desk = Desk::new();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(desk.exits(0, &format!("completions {shell}")).0.contains("warm-start"));
    }
}
