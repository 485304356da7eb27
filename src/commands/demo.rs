//! `pbatm demo`.

use std::path::Path;

use pbatm_config::{Error, Network};
use pbatm_plan::Parameters;
use pbatm_proto::Span;
use serde::Serialize;
use tracing::Level;

use crate::demo::{self, Outcome};
use crate::report::{MessageRow, Verdict, message_rows, message_table, verdict_text};
use crate::{args, output};

const BUILT_IN: &str = include_str!("../../config/examples/demo.toml");

#[derive(Serialize)]
struct Summary {
    verdict: Verdict,
    reasons: Vec<String>,
    duration_s: f64,
    messages: Vec<MessageRow>,
    retries: u64,
    stalled_s: f64,
}

pub(crate) fn run(args: &args::Demo) -> Result<Verdict, Error> {
    let network = match &args.file {
        Some(file) => Network::load(file, &args.overrides.sets)?,
        None => Network::parse(BUILT_IN.as_bytes(), Path::new("the built-in plant"), &args.overrides.sets)?,
    };
    super::require_master(&network)?;
    let duration = args::duration(&args.duration, &network)?;
    let parameters = Parameters::derive(&network);
    output::start_log(Level::WARN);
    let outcome = demo::run(&network, &parameters, duration, args.seed)?;
    let reasons = reasons(&network, &parameters, &outcome);
    let summary = Summary {
        verdict: Verdict::unless(&reasons),
        reasons,
        duration_s: duration.seconds(),
        messages: message_rows(&network, &outcome.messages),
        retries: outcome.retries,
        stalled_s: outcome.stalled.seconds(),
    };
    if args.json {
        output::print_json(&summary)?;
        return Ok(summary.verdict);
    }
    let mut notes = format!("{duration} measured at {}, with {} retries.", parameters.baud, outcome.retries);
    if outcome.stalled > Span::ZERO {
        notes += &format!(" This machine stalled the stations for {}, which is left out.", outcome.stalled);
    }
    let verdict = verdict_text(&summary.reasons, "every deadline was met across real bridges");
    output::print(format_args!("{}\n{notes}\n\n{verdict}", message_table(&summary.messages)))?;
    Ok(summary.verdict)
}

fn reasons(network: &Network, parameters: &Parameters, outcome: &Outcome) -> Vec<String> {
    let missed: u64 = outcome.messages.iter().map(|message| message.missed).sum();
    let mut reasons = Vec::new();
    if !outcome.missing.is_empty() {
        let missing = network.masters().filter(|master| outcome.missing.contains(master.address));
        let names: Vec<&str> = missing.map(|master| master.name.as_str()).collect();
        reasons.push(format!("the ring did not form: {} never got the token", names.join(", ")));
    } else if missed > 0 {
        reasons.push(format!(
            "{missed} messages missed their deadline; `pbatm sim` tells whether the network is to blame"
        ));
    }
    if !reasons.is_empty() && parameters.slot_time < Span::millis(100) {
        reasons.push(format!(
            "a shared machine can stall for longer than the slot time of {}; try --set bus.slot_time=100ms at 93.75 kbit/s",
            parameters.slot_time
        ));
    }
    reasons
}
