//! Results go to standard output; logs and progress go to standard error.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};
use pbatm_config::Error;
use serde::Serialize;
use tracing::Level;

use crate::report::Report;

/// A file that a command writes. It is opened before the work, so that a wrong path costs no time.
pub(crate) struct OutFile {
    path: PathBuf,
    file: File,
}

impl OutFile {
    /// Creates the file if one is asked for, unless it is the command's own `input`.
    pub(crate) fn create_if(path: Option<&Path>, input: &Path) -> Result<Option<Self>, Error> {
        let Some(path) = path else { return Ok(None) };
        let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
        if identity(path).is_some() && identity(path) == identity(input) {
            return Err(Error::new(path.display(), "this would overwrite the input", "choose another name"));
        }
        let file = File::create(path).map_err(|error| write_error(path.display(), error))?;
        Ok(Some(Self { path: path.to_owned(), file }))
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    pub(crate) fn into_file(self) -> File {
        self.file
    }

    pub(crate) fn error(&self, error: impl Display) -> Error {
        write_error(self.path.display(), error)
    }
}

/// Writes a file that must not exist yet, with the permissions `mode`.
pub(crate) fn write_new(path: &Path, text: &str, mode: u32) -> Result<(), Error> {
    let mut file =
        File::options().write(true).create_new(true).mode(mode).open(path).map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => {
                Error::new(path.display(), "this file exists, and is left as it is", "choose another name")
            }
            _ => write_error(path.display(), error),
        })?;
    file.write_all(text.as_bytes()).and_then(|()| file.sync_all()).map_err(|error| {
        let _ = std::fs::remove_file(path);
        write_error(path.display(), error)
    })
}

pub(crate) fn write_page(report: &Report, page: &OutFile) -> Result<(), Error> {
    let html = report.html().map_err(|error| page.error(error))?;
    page.file().write_all(html.as_bytes()).map_err(|error| page.error(error))
}

/// Writes the report to `page`, if there is one, and prints `json` or else the report.
pub(crate) fn deliver(report: &Report, json: Option<&impl Serialize>, page: Option<OutFile>) -> Result<(), Error> {
    if let Some(page) = page {
        write_page(report, &page)?;
    }
    json.map_or_else(|| print(report), print_json)
}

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
