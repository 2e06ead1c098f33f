//! `sdp check`, on files whose truth is known in closed form.

use serde_json::{Value, json};

use crate::Desk;
use crate::solve::{INFEASIBLE, UNBOUNDED};

/// The largest `2·scale·X₁₂ − scale·x` with a unit diagonal and `x ≥ 0`, which is `2·scale`.
fn problem(scale: f64) -> String {
    format!("2\n2\n2 -1\n1 1\n0 1 1 2 {scale:e}\n0 2 1 1 -{scale:e}\n1 1 1 1 1\n2 1 2 2 1\n")
}

fn optimum(scale: f64) -> Value {
    json!({"format": 1, "status": "optimal", "tolerance": 1e-5, "objective": 2.0 * scale,
        "bound": 2.0 * scale, "y": [scale, scale],
        "blocks": [{"factor": [[1.0], [1.0]]}, {"diagonal": [0.0]}]})
}

/// Checks `file` with `changes` made, and expects a fault with these words, or none.
#[track_caller]
fn check(desk: &Desk, problem: &str, mut file: Value, changes: Value, words: Option<&str>) {
    file.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    desk.write("problem", problem);
    desk.write("s.json", file.to_string());
    let report = desk.report(if words.is_some() { 5 } else { 0 }, "check problem s.json");
    assert_eq!(report["holds"], words.is_none());
    assert!(report["faults"].to_string().contains(words.unwrap_or("[]")), "{report}");
}

#[test]
fn any_changed_number_is_found_whatever_the_units() {
    let desk = Desk::new();
    let blocks =
        |second: [f64; 2], x: f64| json!([{"factor": [[1.0, 0.0], second]}, {"diagonal": [x]}]);
    for scale in [1.0, 1e-7, 1e7] {
        let poor = blocks([0.6, 0.8], 0.0);
        for (changes, words) in [
            (json!({}), None),
            (json!({"bound": 2.00001 * scale, "bound_proved": true}), None),
            (json!({"objective": 2.000001 * scale}), Some("objective")),
            (json!({"objective": null}), Some("objective")),
            (json!({"bound": 1.99999 * scale}), Some("bound")),
            (json!({"bound": 2.001 * scale}), Some("bound")),
            (json!({"y": [0.99 * scale, scale]}), Some("dual infeasibility")),
            (json!({"y": [-scale, scale]}), Some("dual infeasibility")),
            (json!({"y": [1.01 * scale, scale]}), Some("gap")),
            (json!({"y": null}), Some("lacks")),
            (json!({"blocks": blocks([1.0, 0.1], 0.0)}), Some("infeasibility")),
            (json!({"blocks": blocks([1.0, 0.0], -1e-9)}), Some("negative")),
            (json!({"blocks": poor, "objective": 1.2 * scale}), Some("gap")),
            (json!({"blocks": poor, "objective": 1.2 * scale, "status": "stalled"}), None),
            (
                json!({"blocks": poor, "objective": 1.2 * scale, "status": "stalled", "gap": 0.0}),
                Some("gap"),
            ),
            (json!({"blocks": null, "objective": null, "status": "bound_only"}), None),
            (json!({"status": "infeasible"}), Some("ray")),
            (json!({"status": "unbounded"}), Some("ray")),
        ] {
            check(&desk, &problem(scale), optimum(scale), changes, words);
        }
    }
}

#[test]
fn rays_and_proofs_must_be_real() {
    let (desk, file) = (Desk::new(), json!({"format": 1}));
    let along = |row: [f64; 2]| json!([{"factor": [[row[0]], [row[1]]]}]);
    let far = json!({"format": 1, "status": "stalled", "blocks": along([1.0, 1e3]), "objective": 1e6, "y": [0.0], "bound": 1000001.0});
    for (problem, file, changes, words) in [
        (INFEASIBLE, &file, json!({"status": "infeasible", "y": [1.0]}), None),
        (INFEASIBLE, &file, json!({"status": "infeasible", "y": [-1.0]}), Some("ray")),
        (UNBOUNDED, &file, json!({"status": "unbounded", "blocks": along([0.0, 1.0])}), None),
        (
            UNBOUNDED,
            &file,
            json!({"status": "unbounded", "blocks": along([0.1, 1.0])}),
            Some("ray"),
        ),
        (UNBOUNDED, &far, json!({}), None),
        (UNBOUNDED, &far, json!({"status": "optimal"}), Some("dual infeasibility")),
        (UNBOUNDED, &far, json!({"bound_proved": true}), Some("proved")),
    ] {
        check(&desk, problem, file.clone(), changes, words);
    }
}

#[test]
fn the_tolerance_can_be_tightened_and_the_shape_must_fit() {
    let desk = Desk::new();
    let near = json!({"y": [1.000001, 1.0], "bound": 2.000001});
    check(&desk, &problem(1.0), optimum(1.0), near, None);
    desk.exits(5, "check problem s.json --tol 1e-8");
    desk.refuses(1, "check examples/theta.dat-s s.json", "2 multipliers for 40 constraints");
    desk.exits(0, "check problem s.json --method interior");
}
