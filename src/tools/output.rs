//! Printing to standard output.

/// Like `println!`, but it does not panic if the reader has closed the pipe, as `head` does.
macro_rules! say {
    ($($text:tt)*) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stdout(), $($text)*);
    }};
}
pub(crate) use say;
