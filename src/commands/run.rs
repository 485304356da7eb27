//! `pbatm run`.

use nix::sys::signal::{SigSet, Signal};
use pbatm_bridge::{Bridge, Options};
use pbatm_config::Error;
use pbatm_plan::Plan;
use tracing::{Level, info, warn};

use crate::report::Verdict;
use crate::{args, output};

pub(crate) fn run(args: &args::Run) -> Result<Verdict, Error> {
    let network = args.network.load()?;
    let segment = network.segment_index(&args.segment)?;
    let (_, address) = network.bridge_of(segment)?;
    let Plan { parameters, failures, warnings, .. } = Plan::new(&network);
    output::start_log(Level::INFO);
    failures.iter().for_each(|failure| warn!("the deadlines cannot be guaranteed: {failure}"));
    warnings.iter().for_each(|warning| warn!("{warning}"));

    // Blocked before any thread starts, these signals reach only the wait below.
    let signals = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM]);
    let signal_error =
        |error: nix::Error| Error::new("host", format!("cannot wait for signals: {error}"), "check the sandbox");
    signals.thread_block().map_err(signal_error)?;

    let bridge = Bridge::start(&network, &parameters, segment, Options::default())?;
    let (contract, slot_bits) = (parameters.contract, parameters.baud.to_bits(parameters.slot_time));
    info!(
        "segment {} is bridged from {address}: slot time {slot_bits} bit, PCR {:.0} and SCR {:.0} cells/s, MBS {}",
        args.segment,
        contract.pcr.per_second(),
        contract.scr.per_second(),
        contract.mbs
    );
    if let Some(http) = bridge.http_address() {
        info!("metrics are at http://{http}/metrics");
    }
    let signal = signals.wait().map_err(signal_error)?;
    drop(bridge);
    info!("stopped on {signal}");
    Ok(Verdict::Pass)
}
