//! Heat maps and rasters, judged by their pixels.

use crate::support::{Folder, hybc};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;

type Colour = [u8; 3];
const DARKEST: Colour = [68, 1, 84];
const LIGHTEST: Colour = [253, 231, 37];
const GREY: Colour = [0x99; 3];
const FIRST_MODE: Colour = [0x56, 0xb4, 0xe9];
const SECOND_MODE: Colour = [0xe6, 0x9f, 0x00];

struct Picture {
    bytes: usize,
    texts: Vec<String>,
    /// The rows of each image that is not a colour bar, from the bottom.
    maps: Vec<Vec<Vec<Colour>>>,
}

impl Picture {
    fn of(model: &str, flags: &str) -> Self {
        let folder = Folder::with(model);
        let ran = folder.run(&format!("simulate m.hyb --plot p.svg --no-second-opinion {flags}"));
        assert!(folder.path("p.svg").exists(), "{}", ran.err);
        Self::read(&folder.read("p.svg"))
    }

    fn read(svg: &str) -> Self {
        let document = roxmltree::Document::parse(svg).unwrap();
        assert!(!document.descendants().flat_map(|node| node.attributes()).any(|one| one.value() == "NaN"));
        let named = |tag| document.descendants().filter(move |node| node.has_tag_name(tag));
        let images = named("image").map(|node| pixels(node.attribute("href").unwrap()));
        Self {
            bytes: svg.len(),
            texts: named("text").filter_map(|node| node.text()).map(str::to_owned).collect(),
            maps: images.filter(|rows| rows.len() > 1).collect(),
        }
    }

    /// One row of pixels for each of a map's `count` members.
    #[track_caller]
    fn members(&self, map: usize, count: usize) -> Vec<&Vec<Colour>> {
        let rows = &self.maps[map];
        let members: Vec<_> = rows.chunks(rows.len() / count).collect();
        assert!(members.len() == count && members.iter().all(|own| own.iter().all(|row| *row == own[0])));
        members.into_iter().map(|own| &own[0]).collect()
    }

    #[track_caller]
    fn assert_says(&self, texts: &[&str]) {
        for text in texts {
            assert!(self.texts.iter().any(|own| own == text), "no {text:?} in {:?}", self.texts);
        }
    }
}

fn pixels(address: &str) -> Vec<Vec<Colour>> {
    let bytes = STANDARD.decode(address.strip_prefix("data:image/png;base64,").unwrap()).unwrap();
    let mut decoder = png::Decoder::new(std::io::Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().unwrap();
    let mut buffer = vec![0; reader.output_buffer_size().unwrap()];
    let line = reader.next_frame(&mut buffer).unwrap().line_size;
    buffer.chunks(line).rev().map(|row| row.as_chunks().0.to_vec()).collect()
}

/// Declared from the last to the first. Cell `i` is `on` from time `i` for `width`.
const WAVE: &str = "step 1 param N = 12, width = 1000
    for k in 1..N {
      var u[N + 1 - k]
      init { u[N + 1 - k] = N + 1 - k }
      automaton cell[k] {
        mode off { after k - 0.5 goto on }
        mode on { after width goto done }
        mode done {}
      }
      init cell[k].off {}
    }";

#[test]
fn a_looped_model_is_a_raster_and_a_heat_map_in_the_order_of_the_index() {
    let picture = Picture::of(WAVE, "--until 20");
    let [raster, heat] = [0, 1].map(|map| picture.members(map, 12));
    assert_eq!((picture.maps.len(), heat[0][0], heat[11][700]), (2, DARKEST, LIGHTEST));
    assert!(heat.is_sorted_by(|below, above| below[0][1] < above[0][1]));
    for (cell, row) in (1..).zip(raster) {
        // A unit of time is 36 pixels.
        assert_eq!([row[36 * (cell - 1)], row[36 * cell]], [FIRST_MODE, SECOND_MODE]);
    }
    picture.assert_says(&["index of u", "u", "index of cell", "off", "on"]);
    assert!(!picture.texts.iter().any(|text| text == "done" || text.contains("not drawn")));
}

#[test]
fn a_handful_are_lines_while_there_is_room() {
    let few = Picture::of(WAVE, "--until 5 --set N=6");
    few.assert_says(&["u[6]", "cell[6]"]);
    assert!(few.maps.is_empty());
    let three = "step 1 for i in 1..5 { let a[i] = i let b[i] = i let c[i] = i }";
    assert_eq!(Picture::of(three, "--until 1 --columns a,b,c").maps.len(), 3);
    let mixed = Picture::of(WAVE, "--until 1 --columns 'u, u[1] < u[2], 2 * u[3]'");
    mixed.assert_says(&["u[1] < u[2]", "2 * u[3]"]);
    assert_eq!(mixed.members(1, 12)[11][0], LIGHTEST);
}

#[test]
fn two_indices_are_in_order_and_labelled() {
    let model = "step 1 for j in 0..2, i in 1..4 { let u[i, j] = 3 * i + j }";
    let picture = Picture::of(model, "--until 1 --columns u");
    assert!(picture.members(0, 12).is_sorted_by(|below, above| below[0][1] < above[0][1]));
    picture.assert_says(&["1, 0", "4, 0"]);
}

#[test]
fn automata_that_share_no_name_share_a_raster() {
    let one = |name| {
        format!("automaton {name} {{ mode idle {{ at 9 goto busy }} mode busy {{}} }} init {name}.idle {{}} ")
    };
    let picture =
        Picture::of(&format!("step 1 {}", String::from_iter("abcdghijk".chars().map(one))), "--until 1");
    picture.assert_says(&["a", "k", "idle"]);
    assert_eq!(picture.members(0, 9)[8][0], FIRST_MODE);
}

#[test]
fn a_mode_that_is_briefer_than_a_pixel_shows() {
    let picture = Picture::of(WAVE, "--until 7200 --set width=1");
    assert!(picture.members(0, 12)[10..].iter().all(|row| row[1] == SECOND_MODE));
}

#[test]
fn several_samples_give_their_mean() {
    let model = "step 1 for i in 1..8 { var x[i] init { x[i] in (0, 1) } }
        for i in 1..8 { let u[i] = if i == 1 then 0 else if i == 2 then 1 else if x[i] < 0.5 then 0 else 1 }";
    let picture = Picture::of(model, "--until 1 --samples 400 --columns u");
    picture.assert_says(&["mean of u", "400 samples."]);
    // The middle of the scale has 145 of green.
    assert!(picture.members(0, 8)[2..].iter().all(|row| row[0][1].abs_diff(145) < 25));
}

#[test]
fn what_is_not_finite_is_grey_and_leaves_the_scale_alone() {
    let model = "step 1 for i in 1..8 { let u[i] = sqrt(i - 2 + time) / (8 - i + time) let big[i] = (i - 4) * 4e307 }";
    let picture = Picture::of(model, "--until 0 --columns u,big");
    let column = |map: usize, rows: [usize; 4]| rows.map(|row| picture.members(map, 8)[row][0]);
    assert_eq!(column(0, [0, 1, 6, 7]), [GREY, DARKEST, LIGHTEST, GREY]);
    assert_eq!(column(1, [0, 1, 6, 7]), [DARKEST, DARKEST, LIGHTEST, LIGHTEST]);
    picture.assert_says(&["u (grey where not finite)"]);
}

#[test]
fn noise_stays_small() {
    let model = "step 1 for i in 1..240 { let a[i] = mod(i * i * time * time * pi, 1) let b[i] = 1 - a[i] }";
    let picture = Picture::of(model, "--until 720 --columns a,b");
    assert!(picture.maps.len() == 2 && picture.bytes < 350_000, "{}", picture.bytes);
}

#[test]
fn a_report_maps_all_that_its_formula_reads() {
    let folder = Folder::with(WAVE);
    folder.run("run m.hyb --set N=230 --formula 'G<=2 all(i in 1..N: u[i] < 229.5)' --report r.html");
    let html = folder.read("r.html");
    let picture = Picture::read(&html[html.find("<svg").unwrap()..html.find("</svg>").unwrap() + 6]);
    picture.assert_says(&["u, marked at 229.5"]);
    assert!(picture.maps[1].len() == 230 && html.contains("img-src data:"));
}

#[test]
fn the_fibre_has_no_column_left_out() {
    let folder = Folder::with("");
    let path = folder.path("p.svg");
    hybc(&format!("simulate examples/fibre.hyb --scenario short --until 5 --plot '{}'", path.display()));
    assert_eq!(Picture::read(&folder.read("p.svg")).maps.len(), 5);
}
