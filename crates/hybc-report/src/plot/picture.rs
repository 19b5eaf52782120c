//! A finished picture, and several as one.

use super::canvas::{LEFT, WIDTH, shortened};
use crate::escape::Markup;

#[derive(Clone, Debug)]
pub struct Picture {
    title: String,
    height: f64,
    body: String,
}

impl Picture {
    pub(super) fn new(title: &str, height: f64, shapes: &str) -> Self {
        let title = shortened(title, 84);
        let body = format!(
            "<text x=\"{LEFT}\" y=\"22\" font-size=\"15\" font-weight=\"bold\">{}</text>\n{shapes}",
            Markup(&title)
        );
        Self { title, height: height.ceil(), body }
    }

    /// One below the other. None if there are none.
    pub fn stacked<'a>(pictures: impl IntoIterator<Item = &'a Self>) -> Option<Self> {
        let mut pictures = pictures.into_iter();
        let mut all = pictures.next()?.clone();
        for Self { title, height, body } in pictures {
            all.title += &format!("; {title}");
            all.body += &format!("<g transform=\"translate(0 {})\">\n{body}</g>\n", all.height + 10.0);
            all.height += height + 10.0;
        }
        Some(all)
    }

    pub fn svg(&self) -> String {
        let Self { title, height, body } = self;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {WIDTH} {height}\" width=\"{WIDTH}\" height=\"{height}\" role=\"img\" font-family=\"sans-serif\" font-size=\"12\" fill=\"#222\">\n\
             <title>{}</title>\n<rect width=\"{WIDTH}\" height=\"{height}\" fill=\"white\"/>\n{body}</svg>\n",
            Markup(title)
        )
    }
}
