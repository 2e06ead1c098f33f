//! Keeps the results in the manual current, one experiment at a time.

use anyhow::{Context, Result};

const START: &str = "<!-- `cargo xtask reproduce --docs` writes everything below this line. -->\n";

/// The page with the section called `name` replaced or added, and all sections in the given order.
pub(super) fn merge(page: &str, order: &[&str], name: &str, section: &str) -> Result<String> {
    let (preface, results) =
        page.split_once(START).with_context(|| format!("the page lacks the line {START}"))?;
    let mut merged = format!("{preface}{START}");
    for &next in order {
        let heading = format!("{next}\n");
        let kept = results.split("\n### ").find_map(|part| part.strip_prefix(&heading));
        if let Some(body) = if next == name { Some(section) } else { kept } {
            merged += &format!("\n### {heading}\n{}\n", body.trim());
        }
    }
    Ok(merged)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_sections_and_the_preface_stay() {
        let mut page = format!("Preface\n{START}");
        for (name, section) in [("b", "old"), ("a", "first"), ("b", "new\n\ntable")] {
            page = merge(&page, &["a", "b", "c"], name, section).unwrap();
        }
        assert_eq!(page, format!("Preface\n{START}\n### a\n\nfirst\n\n### b\n\nnew\n\ntable\n"));
    }
}
