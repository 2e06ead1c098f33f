//! Each parser, with what must hold for any file that it accepts.

use std::error::Error;

use sdp_apps::model::{Cell, Model};
use sdp_io::table::{Fill, TableReader};
use sdp_io::{Format, Input, cbf, graph, ratings, sdpa, solution, square};

use crate::{pack, seeds};

/// The notices for a file that was accepted.
type Outcome = Result<Vec<String>, Box<dyn Error>>;

pub(crate) struct Target {
    pub(crate) name: &'static str,
    pub(crate) seeds: &'static [&'static str],
    /// Makes a file of a seed's text.
    pub(crate) pack: fn(&[u8]) -> Vec<u8>,
    format: Option<Format>,
    check: fn(&Input) -> Outcome,
}

pub(crate) const TARGETS: &[Target] = &[
    target("sdpa", seeds::SDPA, None, check_sdpa),
    target("solution", seeds::SOLUTION, None, check_solution),
    target("cbf", seeds::CBF, None, check_cbf),
    target("conic-solution", seeds::CONIC_SOLUTION, None, check_conic_solution),
    target("model", seeds::MODEL, None, check_model),
    target("csv", seeds::CSV, Some(Format::Csv), check_table),
    target("arff", seeds::ARFF, Some(Format::Arff), check_table),
    target("libsvm", seeds::LIBSVM, Some(Format::Libsvm), check_table),
    target("metis", seeds::METIS, Some(Format::Metis), check_graph),
    target("gset", seeds::GSET, Some(Format::Gset), check_graph),
    target("mtx", seeds::MARKET, Some(Format::MatrixMarket), |input| {
        check_graph(input).and(check_square(input))
    }),
    target("edges", seeds::EDGES, Some(Format::Edges), check_graph),
    target("gml", seeds::GML, Some(Format::Gml), check_graph),
    target("graphml", seeds::GRAPHML, Some(Format::GraphMl), check_graph),
    target("pajek", seeds::PAJEK, Some(Format::Pajek), check_graph),
    Target { pack: pack::npy, ..target("npy", seeds::NPY, None, check_table) },
    Target { pack: pack::xlsx, ..target("xlsx", seeds::XLSX, None, check_table) },
    Target { pack: pack::ods, ..target("ods", seeds::ODS, None, check_table) },
    target("distances", seeds::DISTANCES, Some(Format::Edges), check_square),
    target("square", seeds::SQUARE, None, check_square),
    target("ratings", seeds::RATINGS, Some(Format::Matrix), check_ratings),
];

const fn target(
    name: &'static str,
    seeds: &'static [&'static str],
    format: Option<Format>,
    check: fn(&Input) -> Outcome,
) -> Target {
    Target { name, seeds, pack: pack::plain, format, check }
}

impl Target {
    /// Reads a file as its content suggests, then with an override. Returns the first's notices or error.
    pub(crate) fn run(&self, file: &[u8]) -> Result<String, String> {
        let input = Input::from_bytes("file", file).map_err(|error| error.to_string())?;
        let outcome = (self.check)(&input);
        let stated = match (file.len() % 4, self.format) {
            (0, Some(format)) => Some(input.with_format(format)),
            (choice @ (1 | 2), _) => Some(input.with_header(choice == 1)),
            _ => None,
        };
        drop(stated.map(|input| (self.check)(&input)));
        outcome.map(|notices| notices.join("\n")).map_err(|error| error.to_string())
    }
}

fn check_sdpa(input: &Input) -> Outcome {
    let loaded = sdpa::read(input)?;
    let mut file = Vec::new();
    sdpa::write(&loaded.value, &mut file).expect("a problem that was read is valid");
    let again =
        sdpa::read(&Input::from_bytes("again", file)?).expect("what was written reads").value;
    assert!(again == loaded.value || loaded.value.matrices().any(|matrix| !matrix.is_sparse()));
    Ok(loaded.notices)
}

fn check_solution(input: &Input) -> Outcome {
    let file = solution::read(input)?;
    assert!(file.tolerance > 0.0 && file.point.multipliers.iter().flatten().all(|y| y.is_finite()));
    Ok(Vec::new())
}

fn check_cbf(input: &Input) -> Outcome {
    let loaded = cbf::read(input)?;
    let problem = &loaded.value;
    // A few bytes may declare millions of rows, which would take all the fuzzer's time to write.
    if problem.rows() + problem.variables() < 10_000 {
        let mut file = Vec::new();
        cbf::write(problem, &mut file).expect("a problem that was read can be written");
        let again = cbf::read(&Input::from_bytes("again", file)?).expect("what was written reads");
        assert_eq!((again.value.linear(), again.value.rows()), (problem.linear(), problem.rows()));
    }
    Ok(loaded.notices)
}

fn check_conic_solution(input: &Input) -> Outcome {
    let file = solution::read_conic(input)?;
    assert!(file.tolerance > 0.0 && file.point.x.iter().all(|x| x.is_finite()));
    Ok(Vec::new())
}

fn check_model(input: &Input) -> Outcome {
    let model = Model::from_json(input.text())?;
    assert_eq!(Model::from_json(&model.to_json()).expect("what was written reads"), model);
    if let Model::Linear(model) = &model {
        let names: Vec<&str> = model.inputs().collect();
        let cells = [Cell::Missing, Cell::Number(7.0), Cell::Word("1")];
        assert!(model.apply(&names, cells.len(), |row, _| cells[row])?.points.is_all_finite());
    } else if let Model::Ratings(model) = &model {
        for (user, item) in [("ann", "7"), ("7", "7"), ("ann", "?"), ("?", "7"), ("?", "?")] {
            assert!(model.predict(user, item).value.is_finite());
        }
    }
    Ok(Vec::new())
}

fn check_table(input: &Input) -> Outcome {
    let reader = TableReader::new().standardize(input.text().len() % 3 == 1).fill(Fill::Mean);
    let reader = reader.one_hot(input.text().len() % 5 < 2);
    let loaded = reader.read(input)?;
    let (table, rows) = (&loaded.value, loaded.value.points.nrows());
    assert!(rows > 0 && table.points.is_all_finite());
    assert!(table.ids.iter().all(|ids| ids.values.len() == rows));
    assert!(table.labels.iter().all(|labels| labels.len() == rows));
    assert!(table.labels.iter().flatten().all(|&label| label < table.coding.classes.len()));

    let again = reader.read_like(input, &table.coding).expect("a table fits its own coding").value;
    assert!(again.points == table.points && again.labels == table.labels);
    let unrelated = reader.read(&Input::from_bytes("first", seeds::CSV[0])?)?.value.coding;
    assert!(
        reader.read_like(input, &unrelated).iter().all(|read| read.value.points.is_all_finite())
    );
    Ok(loaded.notices)
}

fn check_graph(input: &Input) -> Outcome {
    let loaded = graph::read(input)?;
    let graph = &loaded.value;
    assert!(graph.edges.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1)));
    assert!(
        graph.edges.iter().all(|e| e.0 < e.1 && (e.1 as usize) < graph.nodes && e.2.is_finite())
    );
    assert!(graph.names.iter().all(|names| names.len() == graph.nodes));
    Ok(loaded.notices)
}

fn check_square(input: &Input) -> Outcome {
    let read = if input.text().len() % 3 == 1 { square::read } else { square::read_distances };
    let loaded = read(input)?;
    let side = loaded.value.values.nrows();
    assert!(
        loaded.value.values.ncols() == side
            && loaded.value.names.iter().all(|names| names.len() == side)
    );
    Ok(loaded.notices)
}

fn check_ratings(input: &Input) -> Outcome {
    let pairs = ratings::read_pairs(input)?;
    let loaded = ratings::read(input)?;
    let list = &loaded.value;
    // A narrow file that names each user once is a matrix to learn from, but pairs to predict.
    let is_matrix =
        |notices: &[String]| notices.iter().any(|notice| notice.contains("a matrix of"));
    let rated = pairs.value.entries.iter().filter(|entry| entry.2.is_finite()).count();
    assert!(list.entries.len() == rated || is_matrix(&loaded.notices) != is_matrix(&pairs.notices));
    assert!(
        list.entries
            .iter()
            .all(|e| (e.0 as usize) < list.users.len() && (e.1 as usize) < list.items.len())
    );
    Ok(loaded.notices)
}
