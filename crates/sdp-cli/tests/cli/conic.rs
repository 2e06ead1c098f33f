//! CBF files in `solve`, `check` and `--export`.

use crate::{Desk, assert_near, number};

#[test]
fn a_conic_answer_is_saved_checked_drawn_and_reused() {
    let desk = Desk::new();
    let solve = "solve examples/entropy.cbf --tol 1e-7 --out s.json";
    let cold = desk.report(0, &format!("{solve} --plot s.svg"));
    assert_near(number(&cold["objective"]), 3f64.ln(), 1e-6);
    assert!(desk.read("s.svg").contains("entropy.cbf: optimal"));
    let checked = desk.report(0, "check examples/entropy.cbf s.json");
    assert!(checked["holds"] == true && checked["algorithm"] == cold["algorithm"]);
    let warm = desk.report(0, &format!("{solve} --warm-start s.json"));
    assert!(number(&warm["iterations"]) < number(&cold["iterations"]));

    let saved: serde_json::Value = serde_json::from_str(&desk.read("s.json")).unwrap();
    for (place, value) in [("/x/0", 0.5), ("/y/0", 3.0), ("/objective", 1.2), ("/bound", 1.0)] {
        let mut forged = saved.clone();
        *forged.pointer_mut(place).unwrap() = value.into();
        desk.write("forged.json", forged.to_string());
        assert_eq!(desk.report(5, "check examples/entropy.cbf forged.json")["holds"], false);
    }
    desk.refuses(1, "check examples/theta.dat-s s.json", "solves a conic problem");
    desk.refuses(2, "solve examples/entropy.cbf --nonnegative", "no effect on a CBF file");
}

#[test]
fn rays_have_their_exit_code_and_hold() {
    let desk = Desk::new();
    let head = "VER\n1\nOBJSENSE\nMAX\nVAR\n1 1\nL+ 1\n";
    desk.write("unbounded", format!("{head}OBJACOORD\n1\n0 1\n"));
    desk.write("infeasible", format!("{head}CON\n1 1\nL- 1\nACOORD\n1\n0 0 1\nBCOORD\n1\n0 1\n"));
    for status in ["unbounded", "infeasible"] {
        assert_eq!(desk.report(3, &format!("solve {status} -o s.json"))["status"], status);
        assert_eq!(desk.report(0, &format!("check {status} s.json"))["holds"], true);
    }
}

#[test]
fn an_export_to_cbf_has_the_relaxation_s_optimum() {
    let desk = Desk::new();
    desk.write("pentagon", "a b\nb c\nc d\nd e\ne a\n");
    desk.report(0, "maxcut pentagon --export p.cbf");
    assert!(desk.read("p.cbf").contains("PSDVAR\n1\n5\n"));
    let relaxed = 2.5 * (1.0 + (std::f64::consts::PI / 5.0).cos());
    assert_near(number(&desk.report(0, "solve p.cbf")["objective"]), relaxed, 1e-4);
}
