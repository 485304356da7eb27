//! The tables of `pbatm sim`.

use super::Run;
use super::summary::{Summary, Times};
use crate::report::{Report, Table, number, percent, time};

/// The values that the run used.
pub(super) fn setting(Run { network, parameters, seed, outcome }: &Run<'_>) -> String {
    let (baud, contract) = (parameters.baud, parameters.contract);
    let mut text = format!(
        "{} at {baud} with seed {seed}: slot time {} bit, target rotation {} bit, HSA {}",
        outcome.duration,
        baud.to_bits(parameters.slot_time),
        baud.to_bits(parameters.target_rotation),
        parameters.hsa
    );
    if network.segments.len() > 1 {
        text += &format!(", PCR {:.0} and SCR {:.0} cells/s", contract.pcr.per_second(), contract.scr.per_second());
    }
    text + "."
}

pub(super) fn segments(summary: &Summary, report: &mut Report) {
    let bridged = summary.segments.len() > 1;
    let titles = [
        "segment",
        ">load",
        ">by messages",
        ">cells/s",
        ">of SCR",
        ">outside contract",
        ">lost",
        ">queue out/in",
        "dropped",
    ];
    let shown = if bridged { titles.len() } else { 3 };
    let mut table = Table::new(titles.into_iter().take(shown));
    for row in &summary.segments {
        let drops: Vec<String> = row.dropped.iter().map(|(reason, count)| format!("{count} {reason}")).collect();
        let cells = [
            row.name.clone(),
            percent(row.load),
            percent(row.message_load),
            number(row.cells_s),
            percent(row.share_of_scr),
            row.cells_outside_contract.to_string(),
            row.cells_lost.to_string(),
            format!("{}/{}", row.max_send_queue, row.max_play_queue),
            if drops.is_empty() { "none".to_owned() } else { drops.join(", ") },
        ];
        table.row(cells.into_iter().take(shown));
    }
    report.heading("Segments").table(table).text(format!(
        "{} collisions, {} repeated requests, {} repeated tokens.",
        summary.collisions, summary.retries, summary.token_retries
    ));
}

pub(super) fn ring(summary: &Summary, report: &mut Report) {
    let ring = &summary.ring;
    let mut times = Table::new(["ring", ">count", ">least", ">mean", ">worst"]);
    let mut add = |name: &str, of: &Times| {
        times.row([name.to_owned(), of.count.to_string(), time(of.min_s), time(of.mean_s), time(of.max_s)]);
    };
    add("token rotation (bus cycle)", &summary.token_rotation);
    if ring.incomplete_fraction == 0.0 && ring.events.iter().all(|event| event.count == 0) {
        report.heading("Token ring").table(times);
        return;
    }
    add("ring complete", &ring.complete);
    add("system outage (recovery)", &ring.system_outages);
    add("station outage", &ring.station_outages);
    let mut events = Table::new(["event", ">count", ">per token"]);
    for event in &ring.events {
        events.row([event.kind.replace('_', " "), event.count.to_string(), number(event.per_token)]);
    }
    report.heading("Token ring").table(times).table(events).text(format!(
        "The ring had {:.3} members on average, and was incomplete for {} of the time. {} tokens were sent.",
        ring.mean_members,
        percent(ring.incomplete_fraction),
        ring.tokens
    ));
}
