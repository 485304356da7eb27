//! Results as tables and JSON.

mod messages;
mod table;

use serde::Serialize;

pub(crate) use self::messages::{MessageRow, message_rows, message_table};
pub(crate) use self::table::Table;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Verdict {
    Pass,
    Fail,
}

impl Verdict {
    /// A pass, unless something speaks against it.
    pub(crate) fn unless(reasons: &[String]) -> Self {
        if reasons.is_empty() { Self::Pass } else { Self::Fail }
    }
}

/// The last lines of a report: the reasons for a failure, or else what `passed`.
pub(crate) fn verdict_text(reasons: &[String], passed: &str) -> String {
    match reasons {
        [] => format!("PASS: {passed}."),
        _ => reasons.iter().fold("FAIL".to_owned(), |text, reason| format!("{text}\n  - {reason}")),
    }
}

/// Seconds in the nearest unit, or a dash.
pub(crate) fn time(seconds: impl Into<Option<f64>>) -> String {
    seconds.into().map_or("-".to_owned(), |seconds| pbatm_proto::Span::from_seconds(seconds).to_string())
}
