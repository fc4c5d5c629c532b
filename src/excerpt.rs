//! Bounds what an error or a line of the log quotes, so that its size is not the sender's to choose.

use std::borrow::Cow;

/// `text`, or if it has more than `octets`, its start and an ellipsis.
pub(crate) fn excerpt(text: &str, octets: usize) -> Cow<'_, str> {
    if text.len() <= octets {
        return text.into();
    }
    let end = (0..=octets).rfind(|end| text.is_char_boundary(*end)).unwrap_or_default();
    format!("{}…", &text[..end]).into()
}

#[cfg(test)]
mod tests {
    use super::excerpt;

    #[test]
    fn an_excerpt_ends_between_characters() {
        assert_eq!(excerpt("aéb", 4), "aéb");
        assert_eq!(excerpt("aéb", 2), "a…");
    }
}
