//! Text inside HTML and SVG.

/// Keeps any text as text, in an element or an attribute.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            // XML has no way to write most control characters.
            control if control.is_control() && control != '\n' => escaped.push(' '),
            plain => escaped.push(plain),
        }
    }
    escaped
}

/// Formats a number with a true minus sign, and none on a value that rounds to zero.
pub fn fixed(value: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}", value.abs());
    let is_zero = digits.chars().all(|digit| matches!(digit, '0' | '.'));
    if value < 0.0 && !is_zero { format!("−{digits}") } else { digits }
}

/// A dash stands for a figure that the run does not determine.
pub fn shown(value: Option<f64>, decimals: usize) -> String {
    value.map_or_else(|| "–".to_owned(), |value| fixed(value, decimals))
}

pub fn lines(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().map(|part| part + "\n").collect()
}

/// A plot that scrolls sideways on a narrow screen, where its text would be too small to read.
pub fn wide(plot: &str) -> String {
    format!("<div class='wide'>{plot}</div>")
}
