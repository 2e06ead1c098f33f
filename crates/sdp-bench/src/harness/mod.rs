//! Runs experiments, each cell in a process of its own, and writes their results.

mod experiment;
mod manual;
mod published;
mod report;
mod results;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use sdp_io::{Output, plot};

use crate::process::{self, Ending};
use crate::{data, root};
pub(crate) use experiment::{Cell, Experiment, Probe};
pub(crate) use results::Results;
use results::{Outcome, Record, distinct};

/// The arguments of `reproduce`.
#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// An experiment, a paper (`hybrid`), a table of every paper (`table3`), or `all`; none lists them
    names: Vec<String>,
    /// Use smaller and fewer inputs
    #[arg(long)]
    quick: bool,
    /// Keep the cells that an earlier run finished, and run the rest
    #[arg(long)]
    resume: bool,
    /// Run only the cells whose "INPUT, METHOD" holds this text, and keep the others' earlier results
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,
    /// Also rewrite these experiments' sections of docs/reproduction/ and their summary
    #[arg(long, conflicts_with = "quick")]
    docs: bool,
    /// Where results go [default: results, or results/quick]
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
}

/// Names one cell to the process that runs it.
#[derive(clap::Args)]
pub(crate) struct CellArguments {
    experiment: String,
    index: usize,
    #[arg(long)]
    quick: bool,
}

/// Runs the named experiments. It fails if a cell does, but not for a figure that is not met.
pub(crate) fn run(experiments: &[Experiment], arguments: &Arguments) -> Result<()> {
    if arguments.names.is_empty() {
        experiments.iter().for_each(|listed| say!("{:22} {}", listed.name, listed.title));
        say!("\nName any of these, a paper (`hybrid`), a table (`table3`), or `all`.");
        return Ok(());
    }
    let chosen = select(experiments, &arguments.names)?;
    let default_folder = root().join(if arguments.quick { "results/quick" } else { "results" });
    let folder = arguments.out.clone().unwrap_or(default_folder);
    let mut tallies = Vec::new();
    for experiment in chosen {
        let results = measure(experiment, arguments, &folder)?;
        let figure = plot::svg(&(experiment.charts)(&results));
        let text = section(experiment, &results, arguments.quick);
        let (name, title) = (experiment.name, experiment.title);
        say!("\n## {name}\n\n{text}\n");

        let file = |ending: &str| folder.join(format!("{name}{ending}"));
        write(&file(".md"), format!("## {name}\n\n{text}\n\n![{title}]({name}.svg)\n"))?;
        write(&file(".svg"), &figure)?;
        write(&file(".csv"), results.csv()?)?;
        if let Some(curves) = results.curves_csv()? {
            write(&file("-curves.csv"), curves)?;
        }
        if arguments.docs {
            let order: Vec<&str> = experiments.iter().map(|listed| listed.name).collect();
            let text = format!("{text}\n\n![{title}](../figures/{name}.svg)");
            let of_paper = format!("docs/reproduction/{}.md", manual::paper(name));
            rewrite(&of_paper, |page| manual::merge(page, &order, name, &text))?;
            let line = [title, &results.tally().to_string()];
            rewrite("docs/reproduction.md", |page| manual::summarize(page, &order, name, line))?;
            write(&root().join(format!("docs/figures/{name}.svg")), &figure)?;
        }
        tallies.push((name, results.tally()));
    }
    tallies.iter().for_each(|(name, tally)| say!("{name:22} {tally}"));
    say!("\nCSV, SVG and Markdown are in {}", folder.display());
    let failed: usize = tallies.iter().map(|(_, tally)| tally.failed).sum();
    ensure!(failed == 0, "cells failed to run: {failed}");
    Ok(())
}

/// Runs one cell in this process.
pub(crate) fn run_cell(experiments: &[Experiment], arguments: &CellArguments) -> Result<()> {
    let experiment = experiments.iter().find(|listed| listed.name == arguments.experiment);
    let cells = (experiment.context("no such experiment")?.cells)(arguments.quick);
    let cell = cells.into_iter().nth(arguments.index).context("no such cell")?;
    (cell.work)(&mut Probe::new(cell.limits))
}

fn select<'a>(experiments: &'a [Experiment], names: &[String]) -> Result<Vec<&'a Experiment>> {
    let answers = |experiment: &Experiment, name: &String| {
        name == "all"
            || name == experiment.name
            || experiment.name.split('-').any(|part| part == name)
    };
    if let Some(name) = names.iter().find(|name| !experiments.iter().any(|e| answers(e, name))) {
        bail!("no experiment answers to `{name}`; `cargo xtask reproduce` lists them");
    }
    Ok(experiments.iter().filter(|e| names.iter().any(|name| answers(e, name))).collect())
}

/// Runs or recalls each cell, saving as it goes so that an interrupted run can resume.
fn measure(experiment: &Experiment, arguments: &Arguments, folder: &Path) -> Result<Results> {
    let name = experiment.name;
    let mut published =
        published::parse(experiment.published).with_context(|| format!("published/{name}.csv"))?;
    let saved = folder.join(format!("{name}{}.json", if arguments.quick { "-quick" } else { "" }));
    let earlier: Vec<Record> = match fs::read(&saved) {
        Ok(bytes) if arguments.resume || arguments.only.is_some() => {
            serde_json::from_slice(&bytes).with_context(|| saved.display().to_string())?
        }
        _ => Vec::new(),
    };
    let cells = (experiment.cells)(arguments.quick);
    let recall = |cell: &Cell| {
        earlier.iter().find(|old| old.row == cell.row && old.method == cell.method).cloned()
    };
    let mut records: Vec<Option<Record>> = cells.iter().map(recall).collect();
    for (index, cell) in cells.iter().enumerate() {
        let label = format!("{}, {}", cell.row, cell.method);
        let done = |old: &Record| matches!(old.outcome, Outcome::Finished | Outcome::Limit(_));
        if arguments.resume && records[index].as_ref().is_some_and(done)
            || arguments.only.as_ref().is_some_and(|text| !label.contains(text))
        {
            continue;
        }
        eprint!("{name} {}/{}: {label}", index + 1, cells.len());
        records[index] = Some(launch(name, index, cell, arguments.quick)?);
        write(&saved, serde_json::to_vec(&records.iter().flatten().collect::<Vec<_>>())?)?;
    }
    if arguments.quick {
        published.retain(|figure| cells.iter().any(|cell| cell.row == figure.row));
    }
    Ok(Results { records: records.into_iter().flatten().collect(), published })
}

fn launch(experiment: &str, index: usize, cell: &Cell, quick: bool) -> Result<Record> {
    let record = |outcome, messages| Record {
        row: cell.row.clone(),
        method: cell.method.clone(),
        outcome,
        reduction: cell.reduction.clone(),
        messages,
        machine: process::machine(),
    };
    for name in &cell.needs {
        let set = data::set(name)?;
        if set.find().is_none() {
            eprintln!(" (no data)");
            return Ok(record(Outcome::MissingData(set.how_to_get()), Vec::new()));
        }
    }
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["cell", experiment, &index.to_string()]).args(quick.then_some("--quick"));
    let run = process::run(&mut command, cell.limits).context("cannot run a cell")?;
    eprintln!(" ({:.2} s, {:.2} s of CPU, {:.0} MB)", run.seconds, run.cpu_seconds, run.megabytes);
    let ended = |limit: String| Outcome::Limit(format!("Ended at the {limit}."));
    let outcome = match run.ending {
        Ending::Exited(status) if status.success() => Outcome::Finished,
        Ending::Exited(status) => {
            let message: Vec<&str> = run.stderr.split_whitespace().collect();
            Outcome::Failed(format!("{} ({status})", message.join(" ")))
        }
        Ending::TimeLimit => ended(format!("time limit of {} s", cell.limits.seconds)),
        Ending::MemoryLimit => ended(format!("memory limit of {} MB", cell.limits.megabytes)),
    };
    // A process that was ended may leave half a line.
    let messages = run.stdout.lines().filter_map(|line| serde_json::from_str(line).ok());
    Ok(record(outcome, messages.collect()))
}

fn section(experiment: &Experiment, results: &Results, quick: bool) -> String {
    let machines = distinct(results.records.iter().map(|record| record.machine.as_str()));
    let size = if quick { "This is a quick run, on smaller and fewer inputs. " } else { "" };
    format!(
        "**{}.** {}\n\n{}\n\n{size}Published figures: {}. Measured on one thread of: {}.",
        experiment.title,
        experiment.method.trim(),
        results.markdown(),
        results.tally(),
        machines.join("; "),
    )
}

/// Edits a page of the manual, given by its path within the checkout.
fn rewrite(page: &str, edit: impl FnOnce(&str) -> Result<String>) -> Result<()> {
    let path = root().join(page);
    let edited = fs::read_to_string(&path).map_err(Into::into).and_then(|text| edit(&text));
    write(&path, edited.with_context(|| path.display().to_string())?)
}

/// Writes a file whole or not at all, making its folder first.
pub(crate) fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    }
    Ok(Output::new(path)?.write(|file| file.write_all(content.as_ref()))?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reproduce;

    #[test]
    fn every_experiment_is_well_formed() {
        for experiment in reproduce::all() {
            let name = experiment.name;
            let published = published::parse(experiment.published).expect(name);
            for quick in [true, false] {
                let cells = (experiment.cells)(quick);
                let keys = distinct(cells.iter().map(|cell| (&cell.row, &cell.method)));
                assert!(!cells.is_empty() && keys.len() == cells.len(), "{name} repeats a cell");
                for set in cells.iter().flat_map(|cell| &cell.needs) {
                    data::set(set).expect(name);
                }
                for goal in published.iter().filter(|figure| figure.is_goal() && !quick) {
                    assert!(
                        keys.contains(&(&goal.row, &goal.method)),
                        "{name}: no cell for {goal:?}"
                    );
                }
            }
            let nothing = Results { records: Vec::new(), published };
            assert!(plot::svg(&(experiment.charts)(&nothing)).contains("<svg"), "{name}");
        }
    }
}
