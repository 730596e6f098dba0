//! Keeps users' text as text.

/// `text` as it must be written in XML, between tags or inside quotes.
pub fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for letter in text.chars() {
        match letter {
            '&' | '<' | '>' | '"' | '\'' | '\t' | '\n' | '\r' => {
                escaped += &format!("&#{};", u32::from(letter));
            }
            // XML 1.0 has no way to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(letter),
        }
    }
    escaped
}
