//! `hybc fmt`.

use crate::fuzz::mangled;
use crate::support::*;
use hybc_lower::{Extras, File, NoFiles, lower};
use hybc_syntax::format;
use proptest::prelude::*;

#[test]
fn the_one_style() {
    let messy = "# Top.\n\n\n\nstep 0.1;param a=-1,b=2 ^ -a # of b\nvar x,y   // state\nfn f (u,v)=u* - v\n\
        signal s=hold{0:1,2:-3}repeat mode on\n{ # why\n\nx'=f(a,b)-(x+1) y'=-y\n  # before\n when x>1&&!on goto off{x:=0;y~normal(0,1)}\n\n}\n\
        mode off{\n} flow{x'=s;y'=1} init on{x,y in(0,1)} scenario t{a=2}\n\
        property p:P >= 0.5[F <= 1(x>1)and not G [1,2]on U <= 2 off] expect true in t + t,default\n\
        property m:E = ?[max <= 2(x)] expect -1+-2\n\
        property long: F<=500 (G<=1 (x >= 1.4) and F<=500 (0.8 <= x <= 1.1 and F<=500 G<=50 (x >= 1.1 or y < 2 * a + b))) and G<=1 on\n\
        scenario wide { a = 1.000000000000000001, b = 2.000000000000000001, x = 3.000000000000000001, y = 4.000000000000000001 }";
    insta::assert_snapshot!(format(messy).unwrap());
}

#[test]
fn transitions() {
    let messy = "step 1 param rate=2,p=0.5 var x,n\nflow{x'=-rate*x\non(x>1){emit up;n:=n+1}\nrate - x when x<0{n:=0}\n\
        at 3 ,5{x:=x+exponential (2)} every 8 from - 1{emit tick emit tock}}\n\
        mode a{after uniform(1,3)goto\n{p:a,1-p :b{x:=0}}{n:=1}\non up goto{p:{n:=2}\n1-p:{ }}\n\
        rate rate goto { 0.125: a { x := 1, n := n + 1 }, 0.125: b { x := 2, n := n + 2 }, 0.25: { x := 3, n := n + 3 }, 0.5: b }\n\
        rate 1000000.5 * rate * x * x / (1000000.5 + x * x) + 1000000.5 * p when x > 1000000.5 and n < 1000000.5 goto b}\n\
        mode b{on tick goto{1:a{ # why\nx:=0},2:b}} init a{x,n=0}";
    let tidy = format(messy).unwrap();
    let meaning = |text: &str| {
        let lowered = lower(File::new("", text), &NoFiles, &Extras::default());
        assert!(lowered.diagnostics.iter().all(|found| !found.is_error()), "{:?}", lowered.diagnostics);
        lowered.model.to_string()
    };
    assert_eq!((format(&tidy).unwrap(), meaning(&tidy)), (tidy.clone(), meaning(messy)));
    insta::assert_snapshot!(tidy);
}

#[test]
fn every_example_is_formatted() {
    assert_eq!(hybc("fmt --check examples").screen(), "[exit 0]");
}

#[test]
fn files_keep_their_encoding_and_broken_ones_are_left_alone() {
    let folder = Folder::with(b"param \xB5=1 # \xB0C\r\nstep 1").and("broken.hyb", "step   1 +");
    assert_eq!(
        (
            folder.run("fmt --check m.hyb").code,
            folder.run("fmt .").code,
            folder.run("fmt --check m.hyb").code
        ),
        (1, 2, 0)
    );
    assert_eq!(std::fs::read(folder.path("m.hyb")).unwrap(), b"param \xB5 = 1  # \xB0C\r\nstep 1\r\n");
    assert_eq!(folder.read("broken.hyb"), "step   1 +");
}

/// Models with their white space and comments shuffled, besides.
fn respaced() -> impl Strategy<Value = String> {
    const SPACES: [&str; 8] = [" ", " ", " ", "", "\n", "\n\n\n\t", " # note\n", "\r\n// note \r\n"];
    (mangled(), any::<u64>(), 0..4u64).prop_map(|(text, seed, style)| {
        let code: Vec<_> =
            text.lines().flat_map(|line| line.split('#').next().unwrap().split_whitespace()).collect();
        let space = |index: usize| {
            SPACES[hybc_sim::random::Key::default()
                .at(seed)
                .at(index as u64)
                .below([1, 3, 8][style as usize % 3]) as usize]
        };
        // Words that touched would become one.
        let joined = |(index, word): (usize, &&str)| {
            format!(
                "{word}{}",
                if space(index).is_empty() && word.ends_with(char::is_alphanumeric) {
                    " "
                } else {
                    space(index)
                }
            )
        };
        if style == 3 { text.clone() } else { code.iter().enumerate().map(joined).collect() }
    })
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn formatting_is_stable_and_changes_only_the_layout(text in respaced()) {
        if let Ok(once) = format(&text) {
            prop_assert_eq!(&format(&once).unwrap(), &once);
            let meaning = |text: &str| {
                let lowered = lower(File::new("", text), &NoFiles, &Extras::default());
                let messages = Vec::from_iter(lowered.diagnostics.iter().map(|found| found.message.clone()));
                (lowered.diagnostics.iter().all(|found| !found.is_error()).then(|| lowered.model.to_string()), messages)
            };
            prop_assert_eq!(meaning(&text), meaning(&once));
            let ink = |text: &str| text.replace(|character: char| character.is_whitespace() || matches!(character, ',' | ';'), "");
            prop_assert_eq!(ink(&text), ink(&once));
        }
    }
}

#[test]
fn loops_and_indices() {
    let messy = "for i in 1 .. N-1,j in-1..i{var u[ i,j ];param k[i]=-1\n\
        flow{u[i,j]'=u[i-1,j]-sum ( m in 1..2:k[ m ] )-1 for m in 1..2{at m{emit e[m]}}}}\n\
        for i in 1..2{init cell[ i ].on{}} fn f(x)=linear{for i in 0..2{i:-i}}\n\
        property p:P>=k[1][F<=k[2] cell[1].stage[2]]";
    insta::assert_snapshot!(format(messy).unwrap());
}
