//! The command's contract: formats, exit codes, and manners.

use crate::support::*;
use insta::assert_snapshot;
use serde_json::json;
use std::io::Read;
use std::process::{Command, Stdio};

const COIN: &str = "step 1 param p = 0.5 var x init { x in (0, 1) } scenario sure { p = 2 }\n";

#[test]
fn text_and_csv() {
    assert_snapshot!(
        "text",
        hybc("run tests/cases/questions.hyb --formula 'G<=1 (x > 0.5)' --property at_least_40,final")
            .screen()
    );
    assert_snapshot!(
        "csv",
        Folder::with(format!("{COIN} property a: x < p property b: P>=0.3 [ x < p ]"))
            .run("batch m.hyb --format csv")
            .screen()
    );
}

/// Stored results must stay readable, so a key may be added here but never changed.
#[test]
fn json() {
    let folder = Folder::with(format!("{COIN} property a: x < p"));
    let mut found = folder.run("run m.hyb --set p=1/4 --seed 3 --format json").json();
    assert!(found["timing"]["compile_s"].is_f64() && found["timing"]["sample_s"].is_f64());
    (found["timing"], found["version"]) = (json!(null), json!(null));
    assert_snapshot!(serde_json::to_string_pretty(&found).unwrap());
}

#[test]
fn exit_codes() {
    let folder = Folder::with(format!("{COIN} property a: x < p expect false  property b: x < p  property c: P=? [ x < p ] expect 0.9 +- 0.01"))
        .and("broken.hyb", "step")
        .and("failing.hyb", "step 1 var x flow { x' = 1 / x } init { x = 0 } property p: G<=1 (x < 1)");
    for (line, code) in [
        ("run m.hyb --property a", 0),
        ("run m.hyb --property a --set p=0.5", 1),
        ("run m.hyb --property a --scenario sure", 0),
        ("run m.hyb --property b", 1),
        ("run m.hyb --property c", 1),
        ("run m.hyb --property c --set p=0.1", 0),
        ("run m.hyb --scenario sure --max-samples 100", 3),
        ("batch m.hyb failing.hyb", 3),
        ("batch .", 2),
        ("lint m.hyb failing.hyb", 0),
        ("lint .", 2),
        ("run m.hyb --threads 0", 2),
    ] {
        assert_eq!(folder.run(line).code, code, "{line}");
    }
    assert_eq!(folder.run("batch . --format json").results().len(), 5);
}

#[test]
fn a_violation_says_why_and_replays() {
    assert_snapshot!(hybc("run examples/cardiac.hyb --property C3 --scenario endo").screen());
    let folder = Folder::with("").and("it's; a $model.hyb", read("examples/thermostat.hyb"));
    let flags = [
        "--formula",
        "G<=24 (x < 21.55)",
        "--set",
        "loss=0.11",
        "--step",
        "0.2",
        "--seed",
        "random",
        "--format",
        "json",
    ];
    let result = &folder.run_words(&[&["run", "it's; a $model.hyb"], &flags[..]].concat()).results()[0];
    if cfg!(unix) {
        let command = result["replay"].as_str().unwrap().replacen("hybc", HYBC, 1);
        let csv =
            Command::new("sh").args(["-c", &command]).current_dir(folder.path("")).output().unwrap().stdout;
        let ran = Ran { code: 0, out: String::from_utf8(csv).unwrap(), err: String::new() };
        let first = ran.column("x").iter().position(|x| *x >= 21.55).unwrap();
        assert!(
            result["reason"].as_str().unwrap().contains(&format!("at time {} ", ran.column("time")[first])),
            "{result}"
        );
    }
}

#[test]
fn simulate_writes_modes_then_variables() {
    let folder = Folder::with(
        "step 0.1 var n, x flow { x' = 0 } automaton a { mode p { urgent when time >= 0.2 goto q } mode q {} } init a.p { n = 1, x = 1e-7 }",
    );
    assert_eq!(
        folder.run("simulate m.hyb --until 0.35 --sample 4").out,
        "sample,time,a,n,x\n4,0,p,1,1e-7\n4,0.1,p,1,1e-7\n4,0.2,q,1,1e-7\n4,0.3,q,1,1e-7\n"
    );
    assert_eq!(
        folder.run("simulate m.hyb --until 0 --samples 2 --columns 'max(n, 2), a.p'").out,
        "sample,time,\"max(n, 2)\",a.p\n0,0,2,1\n1,0,2,1\n"
    );
    assert_eq!(
        folder.run("simulate m.hyb --until 1 --every 1 --format json").json()["rows"],
        json!([[0, 0, "p", 1, 1e-7], [0, 1, "q", 1, 1e-7]])
    );
}

#[test]
fn show() {
    assert_snapshot!("ir", hybc("show examples/thermostat.hyb --ir").out);
    assert_snapshot!("dot", hybc("show tests/cases/invariant.hyb --dot").out);
    assert!(hybc("show examples/thermostat.hyb --clif").out.contains("; field\nfunction"));
}

#[test]
fn a_picture_has_every_kind_of_transition() {
    let model = "step 1 model \"a &lt; \\N\" var x, n
        flow { x' = -x  every 8 from 0 { x := x + 1, emit dose }  on x < 0.1 && n > 0 goto idle }
        mode idle { rate 2 when x > 1 goto { 1: busy { n := 0 }, 3: {} } { x := 0 } }
        mode busy { x' = 1  after uniform(1, 3) goto busy  urgent when x > 5 goto idle }
        automaton counter { flow { on dose { n := n + 1 }  at 3, 5 { n := 0 } } }
        init idle { x, n = 0 }";
    assert_snapshot!("dot_transitions", Folder::with(model).run("show m.hyb --dot").screen());
    let no_modes = "step 1 var n flow { rate 10 { n := n + 1 } } init { n = 0 }";
    assert_snapshot!("dot_without_modes", Folder::with(no_modes).run("show m.hyb --dot").screen());
}

#[test]
fn junit_counts_each_kind_and_keeps_names_as_text() {
    let name = "=<a&b>.hyb";
    let folder = Folder::with("step").and(name, format!("{COIN} property a: x < p")).and("out.xml", "old");
    assert_eq!(folder.run("batch . --junit out.xml").code, 2);
    let xml = folder.read("out.xml");
    let document = roxmltree::Document::parse(&xml).unwrap();
    assert_eq!(
        ["tests", "failures", "errors"].map(|key| document.root_element().attribute(key).unwrap()),
        ["3", "1", "1"]
    );
    assert!(
        document
            .descendants()
            .any(|node| node.attribute("classname").is_some_and(|file| file.ends_with(name)))
    );
    assert!(folder.run_words(&["run", name, "--format", "csv"]).out.contains("\n'=<a&b>.hyb,"));
    assert_eq!(folder.path("").read_dir().unwrap().count(), 3);
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let mut command = Command::new(HYBC);
    command.args(words("simulate examples/thermostat.hyb --until 1e7")).current_dir(root());
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

/// Runs a command, and presses Ctrl-C once it is well under way.
#[cfg(target_os = "linux")]
fn interrupted(folder: &Folder, line: &str) -> Ran {
    let mut command = Command::new(HYBC);
    command.args(words(line)).current_dir(folder.path(""));
    let child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    // By its own processor time, so that a busy machine only makes this slower.
    let ticks = || {
        std::fs::read_to_string(format!("/proc/{}/stat", child.id()))
            .unwrap()
            .split(' ')
            .nth(13)
            .unwrap()
            .parse::<u64>()
            .unwrap()
    };
    while ticks() < 60 {
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    let output = child.wait_with_output().unwrap();
    Ran {
        code: output.status.code().unwrap(),
        out: String::from_utf8(output.stdout).unwrap(),
        err: String::new(),
    }
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_leaves_a_precision_undecided_with_an_interval() {
    let folder = Folder::with("step 1 param a ~ normal(0, 1) property p: P=? [ a > 3 ] precision 0.1%");
    let ran = interrupted(&folder, "run m.hyb --format json");
    let result = &ran.results()[0];
    let [low, high] = [0, 1].map(|end| result["interval"][end].as_f64().unwrap());
    assert!(
        ran.code == 130 && result["verdict"] == "undecided" && low < high && high < 0.01,
        "{}",
        ran.screen()
    );
    assert!(result["reason"].to_string().contains("interrupted"), "{}", ran.screen());
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_prints_what_is_finished() {
    let folder = Folder::with(format!("{COIN} property quick: x < 2 property endless: P=? [ x < p ]"))
        .and("out.xml", "old");
    let ran =
        interrupted(&folder, "batch m.hyb --scenario default --samples 1e14 --format json --junit out.xml");
    assert!(
        ran.code == 130
            && ran.json()["interrupted"] == true
            && ran.results().len() == 1
            && folder.read("out.xml") == "old",
        "{}",
        ran.screen()
    );
}

#[test]
fn every_command_has_an_example_and_completes() {
    let (help, completions) = (hybc("--help").out, hybc("completions bash").out);
    let commands =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    for command in commands
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
    {
        assert!(
            hybc(&format!("{command} --help")).out.contains(&format!("\n  hybc {command}"))
                && completions.contains(command),
            "{command}"
        );
    }
}
