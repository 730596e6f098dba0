//! Numbers and texts, made small for the page.

/// Little-endian 64-bit floats in base64.
pub fn doubles(values: impl IntoIterator<Item = f64>) -> String {
    base64(&values.into_iter().flat_map(f64::to_le_bytes).collect::<Vec<_>>())
}

/// Little-endian 32-bit floats in base64. One too large for that becomes the largest there is.
pub fn singles(values: impl IntoIterator<Item = f64>) -> String {
    let single = |value: f64| (value as f32).clamp(f32::MIN, f32::MAX).to_le_bytes();
    base64(&values.into_iter().flat_map(single).collect::<Vec<_>>())
}

/// Browsers need no padding.
fn base64(bytes: &[u8]) -> String {
    const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let mut text = String::with_capacity(4 * bytes.len().div_ceil(3));
    for group in bytes.chunks(3) {
        let bits = group.iter().zip([16, 8, 0]).map(|(&byte, shift)| usize::from(byte) << shift);
        let bits: usize = bits.sum();
        let digits = [18, 12, 6, 0].map(|shift| char::from(DIGITS[(bits >> shift) & 63]));
        text.extend(&digits[..=group.len()]);
    }
    text
}

/// At most `letters` of `text`, with a mark if there was more.
pub fn shortened(text: &str, letters: usize) -> String {
    text.char_indices().nth(letters).map_or(text.into(), |(end, _)| format!("{}…", &text[..end]))
}
