//! Keeps the results in the manual current, one experiment at a time.

use anyhow::{Context, Result};

const START: &str = "<!-- `cargo xtask reproduce --docs` writes everything below this line. -->\n";
const SUMMARY_HEADER: &str = "| Experiment | Subject | Published figures |\n|---|---|---|\n";

/// The summary page with the line of one experiment replaced or added, and all in the given order.
pub(super) fn summarize(
    page: &str,
    order: &[&str],
    name: &str,
    cells: [&str; 2],
) -> Result<String> {
    let (preface, table) = split(page)?;
    let mut merged = format!("{preface}{START}\n{SUMMARY_HEADER}");
    for &next in order {
        let link = format!("| [{next}](reproduction/{}.md#{next}) |", paper(next));
        if next == name {
            merged += &format!("{link} {} |\n", cells.join(" | "));
        } else if let Some(kept) = table.lines().find(|line| line.starts_with(&link)) {
            merged += &format!("{kept}\n");
        }
    }
    Ok(merged)
}

/// The short name of an experiment's paper, which names its page.
pub(super) fn paper(experiment: &str) -> &str {
    experiment.split_once('-').map_or(experiment, |(paper, _)| paper)
}

fn split(page: &str) -> Result<(&str, &str)> {
    page.split_once(START).with_context(|| format!("the page lacks the line {START}"))
}

/// The page with the section called `name` replaced or added, and all sections in the given order.
pub(super) fn merge(page: &str, order: &[&str], name: &str, section: &str) -> Result<String> {
    let (preface, results) = split(page)?;
    let mut merged = format!("{preface}{START}");
    for &next in order {
        let heading = format!("{next}\n");
        let kept = results.split("\n## ").find_map(|part| part.strip_prefix(&heading));
        if let Some(body) = if next == name { Some(section) } else { kept } {
            merged += &format!("\n## {heading}\n{}\n", body.trim());
        }
    }
    Ok(merged)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_summary_keeps_the_lines_of_other_experiments() {
        let mut page = START.to_owned();
        for (name, tally) in [("p-b", "old"), ("p-a", "1 met"), ("p-b", "2 met")] {
            page = summarize(&page, &["p-a", "p-b"], name, ["Cuts", tally]).unwrap();
        }
        let lines = "| [p-a](reproduction/p.md#p-a) | Cuts | 1 met |\n\
                     | [p-b](reproduction/p.md#p-b) | Cuts | 2 met |\n";
        assert_eq!(page, format!("{START}\n{SUMMARY_HEADER}{lines}"));
    }

    #[test]
    fn other_sections_and_the_preface_stay() {
        let mut page = format!("Preface\n{START}");
        for (name, section) in [("b", "old"), ("a", "first"), ("b", "new\n\ntable")] {
            page = merge(&page, &["a", "b", "c"], name, section).unwrap();
        }
        assert_eq!(page, format!("Preface\n{START}\n## a\n\nfirst\n\n## b\n\nnew\n\ntable\n"));
    }
}
