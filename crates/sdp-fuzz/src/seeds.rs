//! Small valid files, from which the damaged ones are made.

pub(crate) const SDPA: &[&str] = &[
    "2\n2\n2 -2\n10 -0.5\n0 1 1 2 3\n0 2 2 2 1\n1 1 1 1 1\n1 1 2 2 1\n2 1 2 1 -0.25\n2 2 1 1 1e2\n",
    "\"title\n1 = mDIM\n1 = nBLOCK\n(3) = sides\n{1.0D+00}\n0 1 1 2 3 * remark\n0 1 2 1 3\n1 1 3 3 1\n*INTEGER\n*1\n",
    "1\n2\n2S 2L\n10\n{ {{0,3},{3,0}} {0,1} }\n{ {{1,0},{0,1}} {0,0} }\n",
    "0\n1\n8\n\n1 1 1 1 1 1 1 2\n1 1 1 1 1 1 1 2\n1 1 1 1 1 1 1 2\n1 1 1 1 1 1 1 2\n\
     1 1 1 1 1 1 1 2\n1 1 1 1 1 1 1 2\n1 1 1 1 1 1 1 2\n2 2 2 2 2 2 2 4\n",
];

pub(crate) const SOLUTION: &[&str] = &[
    r#"{"format": 1, "status": "optimal", "tolerance": 1e-5, "objective": 2.75, "bound": 2.75,
 "y": [0.75, 1.0], "blocks": [{"factor": [[0.35, 0.0], [0.35, 0.0]]}, {"diagonal": [0.0, 0.5]}]}"#,
    r#"{"format": 1, "status": "bound_only", "bound_proved": true, "y": [1], "blocks": null}"#,
];

pub(crate) const MODEL: &[&str] = &[
    r#"{"format":1,"kind":"lmnn","label":"class","columns":[
{"name":"x","words":[],"fill":3.0,"center":1.0,"scale":2.0},
{"name":"colour","words":["blue","red","7"],"fill":0.5,"center":0.0,"scale":1.0}],
"offset":[0.5,-1.0],"matrix":[[2.0,0.25],[10.0,-1.0]]}"#,
    r#"{"format":2,"kind":"spca","label":null,"features":[
{"name":"c=a","words":[],"indicator":{"column":"c","word":"a"},"fill":0.5,"center":0.0,"scale":1.0},
{"name":"c=7","words":[],"indicator":{"column":"c","word":"7"},"fill":0.5,"center":0.0,"scale":1.0},
{"name":"x","words":[],"unit":"$","fill":3.0,"center":1.0,"scale":2.0}],
"offset":[0,0,1],"matrix":[[2.0],[1.0],[-1.0]]}"#,
    r#"{"format":1,"kind":"complete","loss":"squared","mean":3.25,"offset":3.0,"range":[1.0,5.0],"users":[
{"id":"ann","bias":0.5,"fallback":3.75,"factor":[1.0,0.5]},
{"id":"7","bias":-0.25,"fallback":2.5,"factor":[-8.0,0.0]}],"items":[
{"id":"7","bias":-1.0,"fallback":2.25,"factor":[0.5,2.0]}]}"#,
];

pub(crate) const CSV: &[&str] = &[
    "id,x,colour,class\n1,1.5,red,a\n2,,\"dark, blue\",b\n3,-2e3,red,a\n4,7,Red,b\n",
    "Title;;\n\nx;y;kind\n1.234,5;2,5;a\n3;NA;b\n1;1;a\n1238,5;3,5;Total\n",
    "\"x\" \"y\"\n\"1\" 1.5 2\n\"2\" 3 4\n",
    "# x\ty\tz\n1.5\t2\t3\t\n4\t5\t6\t\n",
    "day,price,share,area,note\n1/5/2024,\"$1,200\",5 %,EU,A/5 1\n5 Jan 2024,($3),0,NA,PC 2\n9:30,-$.5,1%,EU,3\n",
    "sep=|\n|0|1\n0|1.5|2.5\n1|3|4\n",
];

pub(crate) const ARFF: &[&str] = &[
    "% note\n@relation r\n@attribute 'x 1' real\n@attribute s string\n@attribute k {a,'b, c'}\n@data\n\
     1.5,'it\\'s',a\n?,u,'b, c',{2}\n{0 3, 1 u, 2 a}\n",
];

pub(crate) const LIBSVM: &[&str] = &["+1 1:1.5 4:2\n-1 qid:3 2:2 # note\n1 0:4 3:-1e3\n"];

pub(crate) const METIS: &[&str] = &[
    "% note\n5 4\n2 3\n1 3\n1 2 5\n\n3\n",
    "3 2 111 2\n1 1 1 2 5\n1 1 1 1 5 3 2\n1 1 1 2 2\n",
    "4 4\n2 4\n1 3\n2 4\n3 1\n",
];

pub(crate) const GSET: &[&str] = &[
    "4 4\n1 2 5\n3 1 -1\n2 3 2\n3 4 7\n",
    "c note\np edge 3 2\ne 1 2\ne 2 3\n",
    "3 2\n1 2\n2 3\n",
    "3 2\n0 1\n1 2\n",
];

pub(crate) const MARKET: &[&str] = &[
    "%%MatrixMarket matrix coordinate real symmetric\n% note\n3 3 3\n1 1 2\n2 1 5\n3 2 -1\n",
    "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n2 3\n",
    "%%MatrixMarket matrix array integer general\n2 2\n0\n1\n2\n0\n",
];

pub(crate) const EDGES: &[&str] = &[
    "# note\n0 1\n1 2\n2 0\n2 2\n",
    "Source;Target;Type;Weight\nA B;b;U;5\nb;A B;U;1,5\nb;c;U;2\n",
    "a b {'weight': 5}\na \"c d\" {}\n",
    "#a b $5\nb #c $2\n",
    "1,2,5\n1,3,1\n2,3,2\n3,4,7\n",
    "0,1,2\n1,0,3\n2,3,0\n",
];

pub(crate) const SQUARE: &[&str] = &[
    "0,1,2\n1,0,\n2,NA,0\n",
    ";c;a;b\na;2;0;1,5\nb;3;1,5;0\nc;0;2;3\n",
    "a b c\na 0 1 2\nb 1 0 3\nc 2 3 0\n",
    ",0,1,2\n0,0,1,2\n1,1,0,3\n2,2,3,0\n",
    ",,\n1,,\n2,3,\n",
];

pub(crate) const RATINGS: &[&str] = &[
    "7\t20\t4.5\t881250949\n9\t20\t3\t881250950\n",
    "7::20::4.5::881250949\n9::5::3::881250950\n",
    "user,Alien,Brazil,Dune\nann,5,,4\nbob,4,2,0\n",
    "5,3,,1,2\n4,,2,1,1\n",
    "rating,movieId,userId\n4.5,\"Up, 2\",ann\n?,Cars,bob\n1,Cars,ann\n",
];

pub(crate) const DISTANCES: &[&str] = &[
    "3\nant\nbee\t3.0\ncat\t5.0\t4.0\n",
    " 3\nT 1       0 3 5\nT 2       3 0\n  4\nT 3       5 4 0\n",
    "3\na 3 5\nb 4\nc\n",
    "  a b\nb 3\nc 5 4\n",
    "0\n3,0\n5,4,0\n",
    "3;5;7\n4;8\n6\n",
    "a,b,dist\nbee,ant,3\ncat,ant,NA\ncat,bee,4\n",
    "1 2 3\n1 3 5\n2 3 4\n1 4 7\n2 4 8\n",
];

pub(crate) const GML: &[&str] = &[
    "Creator \"x\"\ngraph [ directed 1 # note\n node [ id 1 label \"a &amp; b\" graphics [ x 1.5 ] ]\n\
     node [ id 2 label \"c\" ]\n edge [ source 1 target 2 weight 2.5 ]\n edge [ source 2 target 1 n 3 ] ]\n",
];

pub(crate) const GRAPHML: &[&str] = &["<?xml version='1.0'?>\n<graphml>\n\
     <key id='w' for='edge' attr.name='weight' attr.type='double'><default>1</default></key>\n\
     <key id='n' for='node' attr.name='name'/>\n<graph edgedefault='directed'>\n\
     <node id='a'><data key='n'>A &amp; <![CDATA[B]]></data></node>\n<node id='b'><graph><node id='c'/></graph></node>\n\
     <edge source='a' target='b'><data key='w'>5</data></edge>\n<edge source='c' target='b'/>\n</graph></graphml>\n"];

pub(crate) const PAJEK: &[&str] = &[
    "*Network n\n*Vertices 3\n1 \"a b\" 0.1 0.2\n2 c\n3 d\n*Arcs\n1 2 2.5 c Blue\n*Edgeslist\n1 2 3\n*Vector v\n",
    "*vertices 3 1\n*matrix\n0 1\n",
];

pub(crate) const NPY: &[&str] = &[
    "{'descr': '<f4', 'fortran_order': False, 'shape': (2, 2), }\n000?111@222A333B",
    "{'descr': '>i2', 'fortran_order': True, 'shape': (3,), }\nabcdef",
    "{'descr': '<f2', 'fortran_order': False, 'shape': (1, 2), }\n0<1=",
    "\x02\0\x32\0\0\0{'descr':'|u1','fortran_order':False,'shape':(2,)}ab",
];

pub(crate) const XLSX: &[&str] = &["<worksheet><dimension ref='A1:C3'/><sheetData>\n\
     <row r='1'><c r='A1' t='s'><v>0</v></c><c r='B1' t='inlineStr'><is><t>day</t></is></c><c t='s'><v>1</v></c></row>\n\
     <row r='2'><c r='A2'><v>1.234</v></c><c r='B2' s='1'><v>45000.5</v></c><c r='C2' t='b'><v>1</v></c></row>\n\
     <row><c r='A3' t='e'><v>#N/A</v></c><c r='C3' t='str'><f>A1</f><v>a, \"b\"</v></c></row>\n\
     </sheetData></worksheet>"];

pub(crate) const ODS: &[&str] = &["<office:spreadsheet><table:table table:name='s'>\n\
     <table:table-row><table:table-cell office:value-type='string'><text:p>x<text:s text:c='2'/>y</text:p></table:table-cell></table:table-row>\n\
     <table:table-row table:number-rows-repeated='2'>\n<table:table-cell office:value='1.5' table:number-columns-repeated='2'/>\n\
     <table:table-cell table:number-columns-repeated='1'/>\n<table:table-cell office:date-value='2024-01-05'/>\n</table:table-row>\n\
     </table:table></office:spreadsheet>"];

pub(crate) const CBF: &[&str] = &[
    "# note\nVER\n1\n\nOBJSENSE\nMAX\nPSDVAR\n1\n2\nVAR\n1 1\nL+ 1\nINT\n1\n0\nPSDCON\n1\n2\nCON\n1 1\nL= 1\n\
     OBJFCOORD\n1\n0 1 0 3\nOBJBCOORD\n7\nFCOORD\n2\n0 0 0 0 1\n0 0 1 1 1\nHCOORD\n1\n0 0 0 1 1\nDCOORD\n1\n0 1 1 4\n",
    "VER\n3\nOBJSENSE\nMIN\nVAR\n6 2\nEXP 3\nQR 3\nCON\n7 4\nF 1\nL- 1\nEXP* 3\nQ 2\nOBJACOORD\n1\n2 0.5\n\
     ACOORD\n3\n1 4 2\n3 0 1\n4 0 -1\nBCOORD\n2\n0 3\n5 1\nCHANGE\n",
];

pub(crate) const CONIC_SOLUTION: &[&str] =
    &[r#"{"format": 2, "status": "optimal", "tolerance": 1e-6, "objective": 5.0, "bound": null,
 "x": [5.0], "s": [5.0, 3.0, 4.0], "y": [1.0, -0.6, -0.8]}"#];
