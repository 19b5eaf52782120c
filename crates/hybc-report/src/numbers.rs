//! Numbers for reading, and for reading back.

use std::fmt;

/// The shortest text that reads back as the same number.
pub struct Exact(pub f64);

impl Exact {
    /// Several times quicker than `write!`.
    #[inline]
    pub fn append_to(self, text: &mut String) {
        text.push_str(self.text(&mut ryu::Buffer::new()));
    }

    #[inline]
    fn text<'b>(&self, buffer: &'b mut ryu::Buffer) -> &'b str {
        let text = if self.0 == 0.0 { "0" } else { buffer.format(self.0) };
        text.strip_suffix(".0").unwrap_or(text)
    }
}

impl fmt::Display for Exact {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.text(&mut ryu::Buffer::new()))
    }
}

/// To so many significant digits.
pub fn rounded(value: f64, digits: usize) -> String {
    Exact(format!("{value:.*e}", digits.max(1) - 1).parse().unwrap_or(value)).to_string()
}

/// With commas between thousands.
pub fn grouped(count: u64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

/// Without the rounding error of a little arithmetic, so that it reads well.
pub fn tidy(value: f64) -> f64 {
    rounded(value, 12).parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_numbers_are_spelt_as_the_standard_library_spells_them() {
        let decimals = (-320..308)
            .flat_map(|exponent| ["1", "-1.5", "9.999999999"].map(|own| format!("{own}e{exponent}")));
        for value in
            decimals.chain(["inf", "-inf", "NaN"].map(String::from)).map(|text| text.parse::<f64>().unwrap())
        {
            let expected =
                if (1e-5..1e16).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") };
            assert_eq!(Exact(value).to_string(), expected);
        }
    }

    #[test]
    fn numbers_are_short() {
        assert_eq!(
            [0.3, -0.0, 12.0, 1e-9, 2.5e20, f64::NAN].map(|value| Exact(value).to_string()),
            ["0.3", "0", "12", "1e-9", "2.5e20", "NaN"]
        );
        assert_eq!(
            [rounded(0.359_149, 4), rounded(1234.5, 2), grouped(16_084_003)],
            ["0.3591", "1200", "16,084,003"]
        );
    }
}
