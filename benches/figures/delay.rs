//! One-way delay from terminal to terminal, through two bridges and through two of each other relay, in turns.

use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};

use pbatm_testbed::{Lab, Process, numbered, wait_for};

use crate::{PBATM, at_most, install, quantile};

const ROUNDS: u32 = 4000;

/// Two socat relays between the terminals of a lab.
pub(crate) fn socat() -> (Lab, Vec<Process>) {
    let lab = Lab::new(PBATM, 2, &[]);
    let start = |own: usize| {
        let port = format!("{},rawer", lab.path(&format!("tty{own}")).display());
        let udp = format!("UDP4-DATAGRAM:{},bind={}", lab.address(1 - own), lab.address(own));
        Process::start(Command::new("socat").args([port, udp]), &lab.path(&format!("socat{own}")))
    };
    let relays = vec![start(0), start(1)];
    await_path(&lab);
    (lab, relays)
}

fn await_path(lab: &Lab) {
    wait_for("a relay to pass bytes", || {
        lab.line(0).write(&[0]);
        !lab.line(1).read_within(Duration::from_millis(100)).is_empty()
    });
    while !lab.line(1).read_within(Duration::from_millis(200)).is_empty() {}
}

pub(crate) fn run() {
    install(&["socat"]);
    let bridges = Lab::running(PBATM, 2, &["bus.baud=1.5M"]);
    let relays = [("socat", socat()), ("pbatm", (bridges, Vec::new()))];
    let mut delays = relays.each_ref().map(|_| Vec::new());
    for round in 0..ROUNDS {
        let frame = numbered(round, 16);
        // Each takes every place in the order in turn.
        for index in (0..relays.len()).map(|place| (place + round as usize) % relays.len()) {
            sleep(Duration::from_millis(1));
            let start = Instant::now();
            relays[index].1.0.cross(0, 1, &frame);
            delays[index].push(start.elapsed().as_secs_f64() * 1e6);
        }
    }
    let median = |index: usize| quantile(&delays[index], 0.5);
    for (index, (name, _)) in relays.iter().enumerate() {
        let (ratio, p99) = (median(index) / median(0), quantile(&delays[index], 0.99));
        println!("{name:<26} median {:7.1} us, {ratio:5.2} of socat's; p99 {p99:7.1} us", median(index));
    }
    at_most("pbatm's median over socat's", median(1) / median(0), 1.05);
}
