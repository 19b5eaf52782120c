//! `sweep`, `blame`, `audit`, and the pictures.

use crate::support::*;
use insta::assert_snapshot;
use serde_json::json;

const COIN: &str = "step 1 param p = 0.5, q = 1 var x init { x in (0, 1) } property chance: P=? [ x < p * q ] property sure: x < p * q";

#[test]
fn a_sweep_follows_the_closed_form_on_its_grid() {
    let folder = Folder::with(COIN);
    let ran = folder
        .run("sweep m.hyb --property chance --vary p=0.1:0.7:4 --vary q=1,0.5 --format csv --plot map.svg");
    assert_eq!(
        (ran.code, ran.column("p"), &ran.column("q")[..2]),
        (0, vec![0.1, 0.1, 0.3, 0.3, 0.5, 0.5, 0.7, 0.7], &[1.0, 0.5][..])
    );
    for ((p, q), estimate) in ran.column("p").into_iter().zip(ran.column("q")).zip(ran.column("estimate")) {
        assert_near(estimate, p * q, 0.015);
    }
    assert_eq!(
        folder.run("sweep m.hyb --property sure --vary p=0.01:1:3:log --format csv").column("p"),
        [0.01, 0.1, 1.0]
    );
    assert_snapshot!(folder.run("sweep m.hyb --property sure --vary p=0.5,2 --plot curve.svg").screen());
    for picture in ["map.svg", "curve.svg"] {
        assert!(
            roxmltree::Document::parse(&folder.read(picture))
                .unwrap()
                .descendants()
                .any(|node| node.text() == Some("p"))
        );
    }
}

#[test]
fn a_boundary_is_found_for_each_value_of_the_other_parameter() {
    let ran = Folder::with(COIN).run(
        "sweep m.hyb --property sure --vary q=1,4 --vary p=0.1:2 --boundary --delta 0.001 --format json",
    );
    let boundaries = ran.json()["boundaries"].as_array().unwrap().clone();
    assert_eq!(boundaries.len(), 2);
    for boundary in boundaries {
        assert_near(boundary["high"].as_f64().unwrap() * boundary["set"]["q"].as_f64().unwrap(), 1.0, 0.003);
    }
}

#[test]
fn three_parameters_shape_the_dome() {
    let ran = hybc("blame examples/cardiac.hyb --property C3 --from epi --to endo --format json");
    let results = ran.results();
    assert_eq!(
        (ran.code, results.len(), &ran.json()["blamed"]),
        (0, 17, &json!(["tau_s2", "tau_si", "tau_so1"]))
    );
    assert!(
        results.iter().enumerate().all(|(index, result)| (result["verdict"] == "violated") == (index < 3))
            && results[0]["set"] == json!({"tau_s2": 2.0})
    );

    let flips = hybc("sweep examples/cardiac.hyb --property C3 --vary tau_s2=2:16 --boundary --format json")
        .json()["boundaries"]
        .take();
    assert!(
        flips[0]["low"].as_f64().unwrap() > 13.0
            && flips[0]["high"].as_f64().unwrap() < 14.5
            && flips[1].is_null(),
        "{flips}"
    );
}

#[test]
fn blame_moves_distributions_and_boxes_and_leaves_what_follows() {
    let model = "step 1 param a = 1, twice = 2 * a, r = 0, same = 1 var x init { x in (0, 1) }
        scenario far { a = 1.5, r ~ uniform(0, 0.1), x in (5, 6), same = 2 / 2 }
        property p: x + r + twice + same < 5.5";
    assert_snapshot!(Folder::with(model).run("blame m.hyb --to far").screen());
}

fn significant(ran: &Ran) -> Vec<String> {
    let json = ran.json();
    let found = json["comparisons"].as_array().unwrap().iter().filter(|found| found["significant"] == true);
    found
        .map(|found| {
            format!(
                "{} {}",
                found["property"].as_str().unwrap_or("modes"),
                found["setting"].as_str().unwrap()
            )
        })
        .collect()
}

#[test]
fn the_audit_of_the_case_studies() {
    let clock = hybc(
        "audit examples/circadian.hyb --scenario without_per_cry --step 0.1 --property R1 --format json",
    );
    assert_eq!((clock.code, significant(&clock)), (0, vec!["R1 step".to_owned(), "modes step".to_owned()]));
    assert!(
        significant(&hybc("audit examples/cardiac.hyb --format json"))
            .iter()
            .all(|found| found.starts_with("modes"))
    );
}

#[test]
fn the_audit_tells_the_settings_apart() {
    // One probe takes the first of two tickets half the time it has them; many probes weigh them fully.
    let race = "step 1 probes 1 var x flow { x' = 1 } mode s { when time > 0.5 goto a  when time > 0.5 goto a } mode a {} init s { x = 0 }
        property early: P=? [ F<=1 a ]  property exact: E=? [ x at 1 ]";
    let found = significant(&Folder::with(race).run("audit m.hyb --format json"));
    assert_eq!(found, ["early probes", "early step", "modes probes", "modes step"]);
    let loose = "step 1 tolerance 1e-2, 1e-2 var x, v flow { x' = v  v' = -x } init { x = 1, v = 0 } property round: G<=200 (abs(x^2 + v^2 - 1) < 0.02)";
    assert_eq!(
        significant(&Folder::with(loose).run("audit m.hyb --samples 100 --format json")),
        ["round tolerance"]
    );
}

#[test]
fn a_long_trace_is_small_and_keeps_its_spike() {
    let folder = Folder::with("step 1 let y = sin(time) + (if 54321 <= time < 54322 then 100 else 0)");
    assert_eq!(
        folder.run("simulate m.hyb --until 100000 --columns y --plot y.svg").column("y").len(),
        100_001
    );
    let svg = folder.read("y.svg");
    let document = roxmltree::Document::parse(&svg).unwrap();
    let curve =
        document.descendants().filter_map(|node| node.attribute("d")).max_by_key(|path| path.len()).unwrap();
    let points = curve
        .split(['M', 'L'])
        .filter_map(|point| point.split_once(' '))
        .map(|(x, y)| [x, y].map(|value| value.parse::<f64>().unwrap()));
    let high: Vec<_> = points.filter(|[_, y]| *y < 100.0).collect();
    assert!(svg.len() < 30_000 && high.len() == 1, "{high:?}");
    assert_near(high[0][0], 84.0 + 720.0 * 0.54321, 0.1);
}

#[test]
fn the_report_is_whole_and_markup_stays_text() {
    let name = "<img src=x onerror=alert(1)>.hyb";
    let model =
        read("examples/thermostat.hyb").replace("# A room", "# </pre><script>alert(2)</script> A room");
    let folder = Folder::with("").and(name, model);
    assert_eq!(
        folder.run_words(&["run", name, "--scenario", "arctic", "--seed", "7", "--report", "r.html"]).code,
        0
    );
    let html = folder.read("r.html");
    assert!(
        !html.contains("<img")
            && !html.contains("<script")
            && html.contains("&lt;img src=x")
            && html.contains("&lt;script&gt;alert(2)")
    );
    assert!(!html.replace("http://www.w3.org/2000/svg", "").contains("http:") && !html.contains("https:"));
    for part in [
        "comfortable is violated in arctic",
        "<svg",
        ">18</text>",
        ">22</text>",
        "seed 7",
        env!("CARGO_PKG_VERSION"),
        "Clopper",
    ] {
        assert!(html.contains(part), "{part}");
    }
}
