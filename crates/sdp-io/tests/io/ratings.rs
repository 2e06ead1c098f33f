use sdp_io::ratings;

use crate::{check_notices, check_refused, input};

#[test]
fn every_layout_gives_the_same_ratings() {
    let layouts = [
        "7\t20\t4.5\t881250949\n9\t20\t3\t881250950\n7\t5\t-1\t881250951\n",
        "7::20::4.5::881250949\n9::20::3::881250950\n7::5::-1::881250951\n",
        "userId,movieId,rating,timestamp\n7,20,4.5,1\n9,20,3,2\n7,5,-1,3\n",
        "Rating;Item ID;User ID\n4,5;x;ann\n3;x;bob\n?;z;cy\n-1;y;ann\n",
        ",who,what,stars\n0,ann,x,4.5\n1,bob,x,3\n2,ann,y,-1\n",
        "ann,\"Up, 2\",4.5\nbob,\"Up, 2\",3\nann,Cars,-1\n",
        "user,item,4.5\nbob,item,3\nuser,y,-1\n",
        "Zoë-with-a-long-name 1 4.5\nb 1 3\nZoe\u{308}-with-a-long-name 2 -1\n",
    ];
    for text in layouts {
        let list = ratings::read(&input(text)).unwrap().value;
        assert_eq!(list.entries, [(0, 0, 4.5), (1, 0, 3.0), (0, 1, -1.0)], "{text}");
        assert_eq!((list.users.len(), list.items.len()), (2, 2), "{text}");
    }
    check_notices(&ratings::read(&input(layouts[3])).unwrap(), &["skipped 1 row with no rating"]);
}

#[test]
fn pairs_need_no_rating() {
    for text in ["ann,x\n", "user,item\nann,x\n", "item,user,rating\nx,ann,\n", "ann::x\n"] {
        let list = ratings::read_pairs(&input(text)).unwrap().value;
        assert_eq!(
            (list.users.concat(), list.items.concat()),
            ("ann".into(), "x".into()),
            "{text}"
        );
        assert!(matches!(list.entries[..], [(0, 0, rating)] if rating.is_nan()), "{text}");
    }
}

#[test]
fn faults_have_a_line_and_a_cause() {
    let cases = [
        ("1,2\n3,4\n", "a row needs a user, an item and a rating"),
        ("1,2,3\n,4,5\n", "line 2: the user is missing"),
        ("1,2,3\n3,4,good\n", "line 2: `good` is not a number"),
        (
            "1::2::3\n4::5::1\n6::7",
            "line 3: this row has 2 cells, but others have 3; the file may be cut",
        ),
        ("user,item,rating\n", "no ratings"),
    ];
    check_refused(ratings::read, &cases);
}

#[test]
fn a_matrix_is_told_from_a_list() {
    let sizes = |input: sdp_io::Input| {
        let list = ratings::read(&input).unwrap().value;
        (list.users.len(), list.items.len(), list.entries.len())
    };
    for (text, expected) in [
        ("user,Alien,Brazil,Dune\nann,5,3,4\nbob,4,2,1\n", (2, 3, 6)),
        ("who,Alien,Brazil\nann,5,3\nbob,,2\ncy,1,1\n", (3, 2, 5)),
        ("userId,10,20,30\n1,5,,4\n2,,2,1\n", (2, 3, 4)),
        (",10,20,30\n7,5,1,4\n9,3,2,1\n", (2, 3, 6)),
        ("Alien Brazil Dune\nann 5 3 NA\nbob 4 2 1\n", (2, 3, 5)),
        ("movie,ann,bob,cy\nAlien,5,3,4\nDune,4,2,1\n", (3, 2, 6)),
        ("5,3,,1,2\n4,,2,1,1\n", (2, 5, 8)),
        ("ann,5,3,4,1\nbob,4,2,5,1\n", (2, 4, 8)),
        ("who,what,how,when\nann,20,5,881250949\nbob,31,3,881250950\n", (2, 2, 2)),
        ("user,item,rating,day\n1,2,3,4\n2,1,5,3\n", (2, 2, 2)),
        ("a,b,c\n1,2,3\n1,1,5\n2,2,4\n", (2, 2, 3)),
        ("user,A,B,C\nann,5,3,4\nbob,4,2,1\nTotal,9,5,5\n", (2, 3, 6)),
        (",0,1,2\n0,7,2,4\n1,9,2,3\n", (2, 1, 2)),
    ] {
        assert_eq!(sizes(input(text)), expected, "{text}");
    }
    let slip = ratings::read(&input("user,A,B,C,D\nann,about 5,3,4,1\nbob,4,2,1,1\n"));
    assert!(slip.unwrap_err().to_string().contains("line 2"));
    let small = "5,3,4\n4,2,1\n";
    assert_eq!(sizes(input(small)), (2, 2, 2));
    assert_eq!(sizes(input(small).with_format(sdp_io::Format::Matrix)), (2, 3, 6));
    let wide = ratings::read(&input("user,A,B\nann,5,0\nbob,4,2\n")).unwrap();
    assert_eq!(wide.value.entries, [(0, 0, 5.0), (0, 1, 0.0), (1, 0, 4.0), (1, 1, 2.0)]);
    check_notices(&wide, &["--format pairs", "1 cell of 0"]);
}
