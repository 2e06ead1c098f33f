use sdp_io::{Format, graph};

use crate::{check_notices, check_refused, input};

#[test]
fn every_format_gives_the_same_graph() {
    let market = "%%MatrixMarket matrix";
    let files = [
        (Format::Metis, "% note\n4 4 1\n2 5 3 1\n1 5 3 2\n1 1 2 2 4 7\n3 7\n".to_owned()),
        (Format::Metis, "4 4 011\n9 2 5 3 1\n9 1 5 3 2\n\n9 1 1 2 2 4 7\n9 3 7\n\n".into()),
        (Format::Gset, "4 4\n1 2 5\n3 1 1\n2 3 2\n3 4 7\n".into()),
        (Format::Dimacs, "c note\np edge 4 4\ne 1 2 5\ne 1 3 1\ne 2 3 2\ne 3 4 7\n".into()),
        (
            Format::MatrixMarket,
            format!("{market} coordinate real symmetric\n4 4 4\n2 1 5\n3 1 1\n3 2 2\n4 3 7\n"),
        ),
        (
            Format::MatrixMarket,
            format!("{market} array real symmetric\n4 4\n0\n5\n1\n0\n0\n2\n0\n0\n7\n0\n"),
        ),
        (Format::Edges, "# note\n# From\tTo\n0\t1\t5\n0\t2\t1\n1\t2\t2\n2\t3\t7\n".into()),
        (Format::Edges, "1,2,5\n1,3,1\n2,3,2\n3,4,7\n".into()),
        (Format::Edges, "u v 5\nu \"w x\" 1 # note\nv \"w x\" 2\n\"w x\" y 7\n".into()),
        (
            Format::Edges,
            "a b {'weight': 5, 'c': 1}\na c {}\nb c {'weight': 2}\nc d {'weight': 7}\n".into(),
        ),
        (
            Format::Edges,
            "Source;Target;Type;Weight\nA B;b;U;5\nA B;c;U;1\nb;c;U;2,0\nc;d;U;7\n".into(),
        ),
        (Format::Edges, "one,other,km\na,b,5\na,c,1\nb,c,2\nc,d,7\n".into()),
        (Format::Csv, "one,other,km\n1,2,5\n1,3,1\n2,3.0,2\n3,4,7\n".into()),
        (Format::Csv, "0,5,1,0\n5,0,2,0\n1,2,0,7\n0,0,7,0\n".into()),
    ];
    for (format, text) in files {
        assert_eq!(input(&text).format(), format, "{text}");
        let graph = graph::read(&input(&text)).unwrap().value;
        assert_eq!(graph.nodes, 4, "{text}");
        assert_eq!(graph.edges, [(0, 1, 5.0), (0, 2, 1.0), (1, 2, 2.0), (2, 3, 7.0)], "{text}");
    }
}

#[test]
fn look_alikes_are_told_apart() {
    let cases = [
        ("4 4\n2 4\n1 3\n2 4\n3 1\n", Format::Metis, 4, 4),
        ("4 4\n1 2\n2 3\n3 4\n4 1\n", Format::Gset, 4, 4),
        ("4 3\n1 2\n2 3\n", Format::Edges, 4, 3),
        ("4 6\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n", Format::Metis, 4, 6),
        ("4 1\n\n3\n2\n\n", Format::Metis, 4, 1),
        ("3 0\n", Format::Gset, 3, 0),
        ("1 2\n", Format::Edges, 2, 1),
        ("7 007\n07 7\n", Format::Edges, 3, 2),
        ("a b\nc d\n", Format::Edges, 4, 2),
    ];
    for (text, format, nodes, edges) in cases {
        let graph = graph::read(&input(text)).unwrap().value;
        assert_eq!(
            (input(text).format(), graph.nodes, graph.edges.len()),
            (format, nodes, edges),
            "{text}"
        );
    }
    let stated = input("4 4\n1 2\n2 3\n3 4\n4 1\n").with_format("edges".parse().unwrap());
    assert_eq!(graph::read(&stated).unwrap().value.names.unwrap(), ["4", "1", "2", "3"]);
}

#[test]
fn loops_repeats_and_directions_are_reported() {
    let loaded = graph::read(&input("a a 9\na b 1\na b 2\nb c 1\nc b 3\nc A 4\n")).unwrap();
    assert_eq!(loaded.value.edges, [(0, 1, 3.0), (1, 2, 2.0), (2, 3, 4.0)]);
    let expected =
        ["1 self-loop", "1 repeated edge summed", "the mean", "2 edges given in one", "case"];
    check_notices(&loaded, &expected);

    let edges = |text: &str| graph::read(&input(text)).unwrap().value.edges;
    assert_eq!(edges("a b\na b\nb a\nb c\n"), [(0, 1, 1.0), (1, 2, 1.0)]);
    assert_eq!(edges("3 3\n1 2 1\n2 1 1\n2 3 1\n"), [(0, 1, 2.0), (1, 2, 1.0)]);
    assert_eq!(edges("3 2\n1 2 1\n2 1 1\n"), [(0, 1, 1.0)]);
    check_notices(
        &graph::read(&input("3 2\n2\n1 3\n\n")).unwrap(),
        &["1 edge given in one direction"],
    );
    check_notices(&graph::read(&input("who,whom\na,b\nb,c\n")).unwrap(), &["if it is a header"]);
    check_notices(&graph::read(&input("1 2\n2 3\n3 4\n4 NaN\n")).unwrap(), &["one is `NaN`"]);
}

#[test]
fn faults_have_a_line_and_a_cause() {
    let cases = [
        ("4 4\n1 2 1\n2 3 1\n", "line 3: the file is cut short after 2 of 4"),
        ("4 1\n1 2 1\n2 3 1\n", "line 3: the header declares 1 entries, but more"),
        ("4 2\n1 2 1\n2 5 1\n", "line 3: `5` is not an index from 1 to 4"),
        ("4 2\n1 2 1\n2 3 nan\n", "line 3: `nan` is not a finite number"),
        ("1000000000 1\n1 2 1\n", "line 1: the number of nodes"),
        ("5 5\n2 3\n1\n1 4 5 2\n", "line 4: the file is cut short after 3 of 5 nodes"),
        ("3 9\n2\n1 3\n2\n", "line 1: the header declares 9 edges, but there are 2"),
        ("3 2\n2\n1 4\n2\n", "line 3: `4` is not an index"),
        ("%%MatrixMarket matrix coordinate complex general\n", "line 1: the matrix is `complex`"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 0\n", "line 2: the matrix is 2 × 3"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 3000000000\n", "cut short"),
        ("a b 1\nb c\nc d 1\n", "line 2: this row has 2 cells"),
        ("from,to,weight\na,b,1\nb,c,\n", "line 3: the edge's weight is missing"),
        ("from,to\n", "no edges"),
        ("1,2,3,4,5\n6,7,8,9,0\n", "reads as a table"),
    ];
    check_refused(graph::read, &cases);
}

#[test]
fn gml_graphml_and_pajek_give_the_same_graph() {
    let gml = "Creator \"x\"\ngraph\n[ # note\n edge [ source 7 target 8 value 5 ]\n\
        node [ id 7 label \"A &amp; B\" graphics [ id 9 ] ] node [ id 8 label \"Zo&#235;\" ]\n\
        node [ id 9 label \"c\" ] node [ id 1 label \"[d]\" ] edge [ source 9 target 8 ] ]\n";
    let graphml = "<?xml version='1.0'?>\n<!-- note -->\n<graphml xmlns='x'>\
        <key id='w' for='edge' attr.name='weight' attr.type='double'><default>1</default></key>\
        <key id='n' for='node' attr.name='name'/><graph edgedefault='undirected'>\
        <edge source='n0' target='n1'><data key='w'> 5.0 </data></edge>\
        <node id='n0'><data key='n'>A &amp; B</data></node>\
        <node id='n1'><data key='n'>Zo&#235;</data></node><node id='n2'><data key='n'>c</data></node>\
        <node id='n3'><data key='n'><![CDATA[[d]]]></data></node>\
        <edge source='n2' target='n1'/></graph></graphml>";
    let vertices = "% note\n*Network x\n*Vertices 4\n1 \"A & B\" 0.1 0.2\n2 Zoë\n4 [d]\n3 \"c\"\n";
    let files = [
        (Format::Gml, gml.to_owned()),
        (Format::GraphMl, graphml.into()),
        (Format::Pajek, format!("{vertices}*Arcs\n*Edges\n1 2 5 c Blue\n3 2 c Red\n")),
        (Format::Pajek, format!("{vertices}*arcs\n2 1 5\n*Edgeslist\n2 3\n*Partition p\n1\n")),
        (Format::Pajek, format!("{vertices}*Matrix\n0 5 0 0\n5 0 1 0\n0 1 0 0\n0 0 0 0\n")),
    ];
    for (format, text) in files {
        assert_eq!(input(&text).format(), format, "{text}");
        let graph = graph::read(&input(&text)).unwrap().value;
        assert_eq!(graph.edges, [(0, 1, 5.0), (1, 2, 1.0)], "{text}");
        assert_eq!(graph.names.unwrap(), ["A & B", "Zoë", "c", "[d]"], "{text}");
        let plain = graph::read(&input(&text).without_weights()).unwrap().value;
        assert_eq!(plain.edges, [(0, 1, 1.0), (1, 2, 1.0)], "{text}");
    }
    let cases = [
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 3: no node has the id `2`"),
        ("graph [ node [ id 1 ]\nnode [ id 1 ] ]", "line 2: the id `1` is repeated"),
        ("graph [ node [ id 1 ]\n", "cut short inside `graph`"),
        ("graph [ ]\ngraph [ ]", "line 2: a second graph"),
        (&format!("graph [ {}", "a [ ".repeat(200)), "limit of 100 levels"),
        (&format!("<graphml>{}", "<a>".repeat(200)), "limit of 100 levels"),
        ("<graphml><graph>\n<node id='a'/>", "cut short"),
        ("<graphml><graph>\n<hyperedge/></graph></graphml>", "line 2: a hyperedge"),
        ("<!DOCTYPE g [<!ENTITY a 'b'>]><graphml><graph><node id='&a;'/>", "malformed"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: `3` is not an index from 1 to 2"),
        ("*Vertices 2\n*Edges\n1 2 1,5\n", "line 3: `1,5` is not a number"),
        ("*Vertices 2\n*Matrix\n0 1\n", "cut short after 2 of 4"),
    ];
    check_refused(graph::read, &cases);
}

#[test]
fn a_header_outweighs_a_cell_but_not_a_column() {
    for (text, format) in [
        ("source,target,weight\nAnn,Nan,5\nNan,Inf,4\nInf,NA,6\n", Format::Edges),
        ("Source,Target,Type,weight,book\nAnn,Nan,U,5,1\nNan,Bob,U,4,1\n", Format::Edges),
        ("source,target\n9304.045,9204.04\n9204.04,9308.122\n", Format::Edges),
        ("from,to\n1.0,2.0\n2.0,3.0\n", Format::Edges),
        ("Ann,Bob\nBob,Nan\nNan,Ann\n", Format::Edges),
        ("u,v\n1.5,-2\n3,0.5\n-1,2.5\n", Format::Csv),
        ("from,to,days\n2024-01-01,2024-01-05,4\n2024-02-01,2024-02-02,1\n", Format::Csv),
        ("source,x,y,target\nweb,1,2,0\nshop,3,4,1\n", Format::Csv),
    ] {
        assert_eq!(input(text).format(), format, "{text}");
    }
    assert_eq!(graph::read(&input("Ann Bob\nCy Nan\n")).unwrap().value.edges.len(), 2);
}

#[test]
fn a_count_line_is_not_an_edge_unsaid() {
    let from_zero = graph::read(&input("5 4\n0 1\n1 2\n2 3\n3 4\n")).unwrap();
    assert_eq!((from_zero.value.nodes, from_zero.value.edges.len()), (5, 4));
    assert_eq!(from_zero.value.names.as_ref().unwrap()[0], "0");
    check_notices(&from_zero, &["--format edges"]);
    let short = graph::read(&input("4 5\n1 2\n2 3\n3 4\n4 1\n")).unwrap();
    check_notices(&short, &["may be a count of 4 nodes and 5 edges that the file falls short of"]);
    let commas = "4,3\n1,2\n2,3\n3,4\n";
    check_refused(graph::read, &[(commas, "line 1: this first line may be an edge, or a count")]);
    assert_eq!(graph::read(&input(commas).with_header(true)).unwrap().value.edges.len(), 3);
    assert_eq!(graph::read(&input("2 1 011\n3 2 4\n5 1 4\n")).unwrap().value.edges, [(0, 1, 4.0)]);
}

#[test]
fn hashtags_are_nodes_where_the_file_shows_it() {
    let edges = |input: sdp_io::Input| graph::read(&input).unwrap().value.edges.len();
    let tags = "# who tagged what\n#rust ann\nann bob\nbob #go\n#go cy\n";
    assert_eq!([edges(input(tags)), edges(input(tags).with_comments(true))], [4, 2]);
    let doubtful = "#rust ann\nann bob\nbob cy\n";
    check_notices(&graph::read(&input(doubtful)).unwrap(), &["`#rust ann`", "--no-comments"]);
    assert_eq!([edges(input(doubtful)), edges(input(doubtful).with_comments(false))], [2, 3]);
    assert_eq!(edges(input("1 2 #first\n#2 3\n3 4 #last\n")), 2);
}

#[test]
fn doubtful_weights_get_a_notice() {
    let times = "1 2 1082040961\n2 3 1082155839\n1 2 1082414391\n";
    let expected = ["from 1082040961 to 1082414391", "Unix times", "--no-weights"];
    check_notices(&graph::read(&input(times)).unwrap(), &expected);
    let plain = graph::read(&input(times).without_weights()).unwrap().value;
    assert_eq!(plain.edges, [(0, 1, 1.0), (1, 2, 1.0)]);
    check_notices(&graph::read(&input("2 3\n1 1 4\n2 2 2\n1 2 5\n")).unwrap(), &["QUBO"]);
    let fares = graph::read(&input("from,to,fare\na,b,$5\nb,c,$12.5\n")).unwrap().value;
    assert_eq!(fares.edges, [(0, 1, 5.0), (1, 2, 12.5)]);
}
