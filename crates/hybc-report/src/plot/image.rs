//! Pixels as a PNG within the picture, where a shape for each would take megabytes.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

/// A `data:` address. `pixels` go row by row from the top, and are positions among the `colours`, which
/// are written `#rrggbb`.
pub fn address(pixels: &[u8], width: usize, colours: &[impl AsRef<str>]) -> String {
    let parts = |colour: &str| {
        let [_, parts @ ..] = u32::from_str_radix(&colour[1..], 16).unwrap_or(0).to_be_bytes();
        parts
    };
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, (pixels.len() / width) as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(Vec::from_iter(colours.iter().flat_map(|colour| parts(colour.as_ref()))));
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(pixels).and_then(|()| writer.finish()))
        .expect("the pixels fill a rectangle, and writing to memory cannot fail");
    format!("data:image/png;base64,{}", STANDARD.encode(bytes))
}
