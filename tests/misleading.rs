//! Answers that are true to the letter, and what keeps a user from misreading them.

use crate::support::*;

const DECAY: &str = "step 0.1 param k = 1 var x flow { x' = -k * x } init { x in (1, 2) }";

fn doubtful(command: &str, case: &str, flags: &str) -> Ran {
    hybc(&format!("{command} tests/hard/doubtful/{case}.hyb {flags}"))
}

#[track_caller]
fn assert_shows(ran: &Ran, words: &[&str]) {
    let screen = ran.screen();
    assert!(words.iter().all(|word| screen.contains(word)), "{words:?} in:\n{screen}");
}

#[track_caller]
fn assert_quiet(ran: &Ran) {
    assert!(ran.err.is_empty() && ran.code <= 1, "{}", ran.screen());
}

#[test]
fn delta_shrinks_near_zero_and_one() {
    // Its probability is 1.2e-3.
    let folder = Folder::with(
        "step 1 param u in (0, 1) property rare: P<=1e-4 [ u < 0.0012 ] property usual: P>=0.9999 [ u > 0.0012 ]",
    );
    for result in folder.run("run m.hyb --format json").results() {
        assert!(result["verdict"] == "violated" && result["settings"]["delta"] == 5e-5, "{result}");
    }
    assert_shows(&folder.run("run m.hyb --delta 0.01"), &["delta 0.01 is too wide for the threshold 0.0001"]);
    assert_quiet(&folder.run("run m.hyb --delta 5e-5"));
}

#[test]
fn a_strict_threshold_at_zero_or_one_asks_something() {
    let folder = Folder::with("step 1 param u in (0, 1)");
    for (formula, code) in [
        ("P>0 [ u > 2 ]", 1),
        ("P>0 [ u > 0.9 ]", 0),
        ("P<1 [ u < 2 ]", 1),
        ("P<1 [ u < 0.9 ]", 0),
        ("P>1 [ u < 2 ]", 1),
        ("P<0 [ u > 2 ]", 1),
        ("P>=0 [ u > 2 ]", 0),
    ] {
        assert_eq!(folder.run_words(&["run", "m.hyb", "--formula", formula]).code, code, "{formula}");
    }
}

#[test]
fn what_happens_only_between_observations_is_told() {
    assert_shows(&doubtful("run", "spike", ""), &["`v >= 30` is true only between observations"]);
    assert_shows(
        &doubtful("run", "unseen-mode", ""),
        &["holds", "`not alarm` is false only between observations"],
    );
    assert_shows(&doubtful("audit", "unseen-mode", "--samples 10"), &["only between observations"]);
    let wave = Folder::with("step 1 var x flow { x' = pi * cos(pi * time) } init { x in (0, 0.01) }");
    assert_shows(&wave.run("run m.hyb --formula 'G<=9 (x < 0.9)'"), &["`x < 0.9` is false only between"]);
    assert_shows(
        &wave.run("run m.hyb --formula 'E=? [ max<=9 (x) ]' --samples 9"),
        &["extreme lies between", "would see 1.0"],
    );
    assert_quiet(&wave.run("run m.hyb --formula 'E=? [ max<=9 (x) ]' --samples 9 --step 0.5"));
    let passing = Folder::with(
        "step 1 param t0 in (2, 3) mode a { urgent when time >= t0 goto alarm } mode alarm { urgent when true goto b } mode b {} init a {}",
    );
    assert_shows(&passing.run("run m.hyb --formula 'F<=5 alarm'"), &["`alarm` is true only between"]);
}

#[test]
fn what_could_not_change_the_verdict_is_not_told() {
    let wave = Folder::with("step 1 var x flow { x' = pi * cos(pi * time) } init { x in (0, 0.01) }");
    for formula in ["G<=9 (x < 1.1)", "F<=9 (x < 0.9)", "G[3, 4] (x < 0.9)"] {
        assert_quiet(&wave.run_words(&["run", "m.hyb", "--formula", formula]));
    }
    // Each only touches its threshold.
    let ball = "step 0.1 var h, v mode m { h' = v, v' = -10  urgent when h <= 0 and v < 0 goto m { v := -v } } init { h in (1, 2), v = 0 }";
    assert_quiet(&Folder::with(ball).run("run m.hyb --formula 'G<=5 (h >= 0)'"));
    assert_quiet(&doubtful("run", "spike", "--formula 'G<=100 (v <= 30)'"));
}

#[test]
fn a_reading_at_time_zero_alone_is_told() {
    let folder = Folder::with(DECAY);
    for formula in ["x > 0.5", "P=? [ x < 1 implies F<=5 (x < 0.1) ]"] {
        assert_shows(
            &folder.run_words(&["run", "m.hyb", "--formula", formula]),
            &["reads `x` at time 0 only", "G<=T"],
        );
    }
    for formula in ["F[0, 0] (x > 0.5)", "k > 0 implies F<=5 (x < 0.1)"] {
        assert_quiet(&folder.run_words(&["run", "m.hyb", "--formula", formula]));
    }
}

#[test]
fn what_has_no_effect_is_told() {
    let folder = Folder::with(DECAY);
    assert_shows(
        &folder.run("run m.hyb --formula 'G<=1 (x > 0)' --samples 9"),
        &["`--samples` has no effect"],
    );
    assert_quiet(&folder.run("run m.hyb --formula 'G<=1 (x > 0)' --formula 'E=? [ x at 1 ]' --samples 9"));
    assert_shows(&folder.run("run m.hyb --formula 'G<=1 (x > 0)' --set x=1"), &["nothing is random"]);
    assert_shows(&doubtful("run", "forgotten-equation", ""), &["`y` has no equation and no reset"]);
}

#[test]
fn lost_switches_are_judged_for_each_automaton() {
    assert_shows(&doubtful("run", "lost-switch", ""), &["are lost or put off"]);
    // Among the hundreds of `busy`'s switches, the one of `rare` is no share at all.
    let network = |window| {
        Folder::with(format!(
            "step 1 automaton busy {{ mode a {{ when mod(time, 1) < 0.9 and {window} goto b }} mode b {{ when mod(time, 1) < 0.9 and {window} goto a }} }}
             automaton rare {{ mode a {{ when 50 < time < 51 goto b }} mode b {{}} }} init busy.a, rare.a {{}} property p: P=? [ F[99, 99] rare.b ]"
        ))
        .run("run m.hyb --samples 100")
    };
    assert_shows(&network("true"), &["switches of `rare` are lost", "`busy`"]);
    assert!(!network("time < 40").err.contains("are lost"));
}

#[test]
fn a_failure_or_a_violation_shows_what_was_drawn() {
    let folder = Folder::with(read("tests/hard/doubtful/drawn-parameter.hyb"));
    let result = &folder.run("run m.hyb --format json --report r.html").results()[0];
    let line = format!("Drawn: V = {}.", hybc_report::rounded(result["drawn"]["V"].as_f64().unwrap(), 9));
    assert!(line.contains("= -") && folder.read("r.html").contains(&line));
    assert_shows(&folder.run("run m.hyb"), &[&line, "`sqrt(V)`"]);
    assert_shows(&folder.run(result["replay"].as_str().unwrap().strip_prefix("hybc ").unwrap()), &[&line]);

    let folder = Folder::with(DECAY);
    let result = &folder.run("run m.hyb --formula 'G<=1 (x < 1.9)' --format json").results()[0];
    let replayed = folder.run(result["replay"].as_str().unwrap().strip_prefix("hybc ").unwrap());
    assert_eq!(result["drawn"]["x"], replayed.column("x")[0]);
}

#[test]
fn a_nan_is_traced_to_its_operation() {
    assert_shows(
        &doubtful("run", "zero-over-zero", ""),
        &["0/0", "within `a`", "zero-over-zero.hyb:5: let a", "exprel"],
    );
    for reader in ["mode m { urgent when r > 9 goto m } property p: G<=9 (x < 9)", "property p: G<=9 (r < 9)"]
    {
        let model = format!(
            "step 1 var x flow {{ x' = -0.3 }} init {{ x = 1 }}\nlet l = ln(x)\nlet r = 2 * l\n{reader}"
        );
        assert_shows(&Folder::with(model).run("run m.hyb"), &["`ln(x)` within `l`", "m.hyb:2:"]);
    }
}

#[test]
fn exprel_is_accurate_at_zero_and_far_from_it() {
    let folder = Folder::with("step 1");
    for x in [0.0, 1e-300, -1e-12, 1e-5, -0.3, 2.0, -800.0, 700.0f64] {
        let found = folder.run(&format!("simulate m.hyb --until 0 --columns exprel({x:e}+time)")).out;
        let found: f64 = found.trim().rsplit(',').next().unwrap().parse().unwrap();
        assert_near(found / if x == 0.0 { 1.0 } else { x.exp_m1() / x }, 1.0, 1e-14);
    }
    // The integral of x / (eˣ − 1) from −1 to 1 is twice Debye's D₁(1), and a half.
    assert_as_expected(
        "step 0.1 var q flow { q' = 1 / exprel(time - 1) } init { q = 0 } property p: E=? [ q at 2 ] expect 2.055009 +- 1e-5",
    );
}

#[test]
fn blame_allows_for_the_solver_and_owns_up_to_what_is_undecided() {
    assert_eq!(
        doubtful("blame", "blame-unrelated", "--to b --format json").json()["blamed"],
        serde_json::json!(["k"])
    );
    let undecided = doubtful("blame", "blame-undecided", "--to b");
    assert_shows(&undecided, &["`k` leaves it undecided"]);
    let sweep = doubtful("sweep", "blame-undecided", "--vary k=1:4:4 --boundary");
    assert_shows(&sweep, &["undecided at 2 of the points"]);
    assert!(!undecided.out.contains("No single") && !sweep.out.contains("does not flip"));
}

#[test]
fn a_boundary_shows_how_far_the_seed_and_the_solver_move_it() {
    let folder =
        Folder::with("step 1 param c = 0 param u ~ normal(0, 1) var x flow { x' = -x } init { x = 1 }");
    let boundary = |flags: &str| {
        folder.run(&format!("sweep m.hyb --boundary --format json {flags}")).json()["boundaries"][0].take()
    };
    let sampled = "--formula 'u < c' --vary c=1:6:6";
    let [low, high] = [0, 1].map(|end| boundary(sampled)["over_seeds"][end].as_f64().unwrap());
    let with_seed = |seed| boundary(&format!("{sampled} --seed {seed}"))["low"].as_f64().unwrap();
    assert!(high - low > 0.2 && [3, 7].map(with_seed).iter().all(|flip| (low..high).contains(flip)));

    let exact = boundary("--set u=0 --formula 'G[1, 1] (x < c)' --vary c=0.367879,0.36788");
    assert!(
        exact["over_seeds"].is_null()
            && (exact["low"].as_f64().unwrap()..exact["high"].as_f64().unwrap() - 3e-6)
                .contains(&(-1f64).exp()),
        "{exact}"
    );
}

#[test]
fn an_audit_pairs_its_runs_by_name_and_by_sample() {
    let audit = doubtful("audit", "audit-merged", "--samples 5000 --probes 1000000 --format json").json();
    let significant =
        audit["comparisons"].as_array().unwrap().iter().filter(|found| found["significant"] == true);
    assert_eq!(significant.map(|found| &found["setting"]).collect::<Vec<_>>(), ["step"]);
    // The switch comes a quarter later on average, which the spread of `u` would hide from an unpaired test.
    let spread = Folder::with(
        "step 1 param u ~ normal(0, 100) var x mode a { x' = 1  when true goto b } mode b { x' = 0 } init a { x = u } property p: E=? [ x at 2 ]",
    );
    assert_shows(&spread.run("audit m.hyb --samples 1000"), &["p depends on the step"]);
}

#[test]
fn an_edited_import_is_kept() {
    let folder = Folder::with("# Edited.").and("m.xml", read("examples/sbml/insulin.xml"));
    assert_shows(&folder.run("import m.xml -o m.hyb"), &["kept as `m.hyb.old`"]);
    assert_quiet(&folder.run("import m.xml -o m.hyb"));
    let folder = folder.and("m.hyb", "# Again.");
    folder.run("import m.xml -o m.hyb");
    assert_eq!([folder.read("m.hyb.old"), folder.read("m.hyb.old2")], ["# Edited.", "# Again."]);
}

#[test]
fn flags_that_may_be_misread_are_told() {
    let folder = Folder::with(format!("{DECAY} property p: G<=0.1 (x > 1.5)"));
    assert_shows(&folder.run("simulate m.hyb --until 1 --plot a.png"), &["`a.png` will hold SVG"]);
    assert_shows(&folder.run("sweep m.hyb --vary k=10:5:50"), &["50 points from 10 to 5", "not a step"]);
    assert_shows(&folder.run("sweep m.hyb --vary k=0:1:0.1"), &["not a step"]);
    assert_quiet(&folder.run("sweep m.hyb --vary k=0:1:11 --plot a.svg"));
    assert!(
        !hybc("sweep --help").out.contains("check; may be repeated")
            && hybc("run --help").out.contains("check; may be repeated")
    );
}

#[test]
fn another_tools_notation_gets_one_hint_that_can_be_followed() {
    let folder = Folder::with(DECAY);
    for (formula, hint) in [
        ("P>=90% [ G<=1 (x > 0) ]", "P>=0.9 ["),
        ("P(x > 0)", "P>=0.9 ["),
        ("always x > 0", "G<=10"),
        ("always (x > 0)", "G<=10"),
        ("eventually<=5 (x > 0)", "F<=10"),
        ("x > 0 until x < 1", "U<=10"),
        ("F>=2 (x < 1)", "F[2, 10]"),
        ("Pmax=? [ F<=5 (x < 1) ]", "P=? ["),
        ("G_[0, 5] (x > 0)", "G[2, 10]"),
        ("always[0, 5] (x > 0)", "G<=10"),
        ("A[] x > 0", "G<=10"),
        ("P=? [ F=2 (x < 1) ]", "F[2, 2]"),
        ("X (x > 0)", "next observation"),
        ("G<=5 (x > 0 -> x < 2)", "implies"),
        ("G<=inf (x > 0)", "finite"),
        ("G<=1 (x(time - 1) > 0)", "no delays"),
        ("G<=1 (delay(x, 1) > 0)", "no delays"),
    ] {
        let ran = folder.run_words(&["run", "m.hyb", "--formula", formula]);
        assert!(
            ran.err.contains(hint) && ran.err.matches("error:").count() == 1 && !ran.err.contains("declare"),
            "{}",
            ran.err
        );
    }
}

#[test]
fn sbml_names_lead_to_their_ids() {
    let sbml = r#"<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
        <listOfCompartments><compartment id="c" size="1"/></listOfCompartments>
        <listOfSpecies><species id="s1" name="LacI protein" compartment="c" initialConcentration="1"/></listOfSpecies>
        <listOfParameters><parameter id="p1" value="1"/><parameter id="p2" value="1"/><parameter id="p3" value="1"/><parameter id="p4" value="1"/></listOfParameters>
        <listOfReactions><reaction id="decay"><listOfReactants><speciesReference species="s1"/></listOfReactants>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>k</ci><ci>s1</ci></apply></math>
        <listOfParameters><parameter id="k" value="1"/></listOfParameters></kineticLaw></reaction></listOfReactions></model></sbml>"#;
    let folder = Folder::with("").and("m.xml", sbml);
    for flags in ["--columns LacI_protein", "--columns LacI", "--set 'LacI protein=2'"] {
        assert_shows(
            &folder.run(&format!("simulate m.xml --until 1 {flags}")),
            &["`s1` for \"LacI protein\""],
        );
    }
    for flags in ["--columns k", "--set k=2"] {
        assert_shows(&folder.run(&format!("simulate m.xml --until 1 {flags}")), &["`decay_k`"]);
    }
    folder.run("import m.xml -o m.hyb");
    assert_eq!(folder.run("lint m.hyb").err.matches("never used").count(), 1);
}

#[test]
fn a_header_is_safe_and_its_names_are_unique() {
    let ran = Folder::with("step 1 var sample flow { sample' = 1 } init { sample = 0 }")
        .run("simulate m.hyb --until 0 --columns sample,-sample,time,time");
    assert_eq!(ran.out.lines().next(), Some("sample,time,sample.2,'-sample,time.2,time.3"));
}

#[test]
fn wide_letters_keep_a_table_straight() {
    let out = Folder::with(format!("{DECAY} property 减少减少减少: G<=1 (x < 2) property p: G<=1 (x < 2)"))
        .run("run m.hyb")
        .out;
    assert!(out.contains("\n减少减少减少  default") && out.contains("\np             default"), "{out}");
}
