//! Exactly what a user sees for a broken model, and at each limit.

use crate::support::*;
use insta::assert_snapshot;

#[test]
fn broken_models() {
    let mut names: Vec<_> = root()
        .join("tests/broken")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.retain(|name| name.ends_with(".hyb"));
    assert!(!names.is_empty());
    for name in names {
        assert_snapshot!(name.trim_end_matches(".hyb"), hybc(&format!("lint tests/broken/{name}")).screen());
    }
}

#[test]
fn foreign_notation_hides_no_mistake_in_the_next_declaration() {
    let ran = Folder::with("step 1 property a: always (time > 0) property b: G<=1 (y > 0)").run("lint m.hyb");
    assert!(ran.err.contains("`always` cannot") && ran.err.contains("unknown name `y`"), "{}", ran.screen());
}

#[test]
fn limits() {
    let variables: String =
        (0..=10_000).map(|index| format!("var x{index} init {{ x{index} = 0 }}\n")).collect();
    let functions: String =
        (1..40).map(|index| format!("fn f{index}(x) = f{0}(f{0}(x))\n", index - 1)).collect();
    for (name, model) in [
        ("file_size", "#".repeat((16 << 20) + 1)),
        ("brackets", format!("step 1 let a = {}1{}", "(".repeat(201), ")".repeat(201))),
        ("variables", format!("step 1\n{variables}")),
        ("horizon", "step 0.001\nproperty p: F<=600_000 G<=600_000 true".to_owned()),
        ("nodes", format!("step 1\nfn f0(x) = sin(x)\n{functions}")),
    ] {
        let ran = Folder::with(model).run("run m.hyb");
        assert_snapshot!(format!("limit_{name}"), ran.screen());
    }
    assert_snapshot!(
        "limit_simulated_horizon",
        hybc("simulate examples/thermostat.hyb --until 1e9").screen()
    );
}

#[test]
fn bad_command_lines() {
    let screens = [
        "run examples/cardiac.hyb --property C4",
        "run examples/cardiac.hyb --scenario epi+diseasd",
        "run examples/cardiac.hyb --set tau_s3=1",
        "run examples/cardiac.hyb --delta 1.5",
        "run examples/cardiac.hyb --formula 'G<=5 uu > 0'",
        "simulate examples/cardiac.hyb --until 1 --columns 'u v'",
        "simulate examples/cardiac.hyb --until -1",
        "run examples",
        "run nowhere.hyb",
        "batch examples/thermostat.hyb --junit nowhere/out.xml",
        "batch --junit examples/cardiac.hyb examples/thermostat.hyb",
    ];
    assert_snapshot!(screens.map(|line| format!("$ hybc {line}\n{}\n", hybc(line).screen())).join("\n"));
}
