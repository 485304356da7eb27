//! Results go to standard output; logs and progress go to standard error.

use std::fmt::Display;
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressStyle};
use pbatm_config::Error;
use serde::Serialize;
use tracing::Level;

/// Prints a result. A reader that has gone, such as `head`, is no error.
pub(crate) fn print(text: impl Display) -> Result<(), Error> {
    let mut out = io::stdout().lock();
    match writeln!(out, "{text}").and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(write_error("standard output", error)),
        _ => Ok(()),
    }
}

pub(crate) fn print_json(value: &impl Serialize) -> Result<(), Error> {
    print(serde_json::to_string_pretty(value).map_err(|error| write_error("standard output", error))?)
}

pub(crate) fn write_error(place: impl Display, error: impl Display) -> Error {
    Error::new(place, format!("cannot write: {error}"), "check the folder, its permissions and the free space")
}

/// Says something on standard error, if that can still be written.
pub(crate) fn note(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

pub(crate) fn start_log(level: Level) {
    let log = tracing_subscriber::fmt().with_writer(io::stderr).with_max_level(level).with_target(false);
    log.log_internal_errors(false).init();
}

/// A bar of `steps`, which shows only on a terminal.
pub(crate) fn progress_bar(label: &'static str, steps: u64) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{msg} [{bar:40}] {percent:>3} %, {eta} left").expect("the template is valid");
    ProgressBar::new(steps).with_style(style.progress_chars("=> ")).with_message(label)
}
