//! A 12 Mbit/s line that carries nothing but frames of 255 bytes. The longest slot time is 5.5 ms at this rate, so a
//! stall of the machine that is longer than that costs frames.

use std::process::Command;
use std::time::{Duration, Instant};

use pbatm_testbed::{Lab, Process, numbered};

use crate::{PBATM, at_most};

const FRAMES: u32 = 20_000;
/// T_ID2 follows each of these frames on a real bus. T_ID1 is the least that a master leaves after any.
const IDLE_BITS: [u64; 2] = [800, 76];

pub(crate) fn run() {
    // A virtual core that has gone to sleep can take milliseconds to wake, so work of the lowest class keeps all awake.
    let folder = tempfile::tempdir().unwrap();
    let stay_awake = |_| {
        Process::start(
            Command::new("chrt").args(["-i", "0", "bash", "-c", "while ((SECONDS < 60)); do :; done"]),
            &folder.path().join("log"),
        )
    };
    let _awake: Vec<Process> = (0..std::thread::available_parallelism().unwrap().get()).map(stay_awake).collect();
    for idle_bits in IDLE_BITS {
        [false, true].into_iter().for_each(|is_keyed| measure(idle_bits, is_keyed));
    }
}

fn measure(idle_bits: u64, is_keyed: bool) {
    let mut lab = Lab::new(PBATM, 2, &["bus.baud=12M"]);
    if is_keyed {
        lab.use_key("key");
    }
    for index in 0..2 {
        // As in the systemd unit. Without the right to it, `nice` only warns.
        let bridge = lab.command("run", index);
        lab.start_as(index, Command::new("nice").args(["-n", "-10", PBATM]).args(bridge.get_args()));
    }
    lab.await_peers();
    let frames: Vec<u8> = (0..FRAMES).flat_map(|number| numbered(number, 246)).collect();
    let spacing = Duration::from_nanos((255 * 11 + idle_bits) * 1000 / 12);
    let before = [0, 1].map(|index| lab.bridge(index).cpu_time());
    let (start, mut played) = (Instant::now(), Vec::with_capacity(frames.len()));
    let mut due = start;
    for frame in frames.chunks(255) {
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        // A real line never makes up for lost time, but a USB adapter does hand over a millisecond at once.
        due += due.elapsed().saturating_sub(Duration::from_millis(1)) + spacing;
        lab.line(0).write(frame);
        played.extend(lab.line(1).read_within(Duration::ZERO));
    }
    let pace = 100.0 * (spacing * FRAMES).div_duration_f64(start.elapsed());
    let used = [0, 1].map(|index| (lab.bridge(index).cpu_time() - before[index]).div_duration_f64(start.elapsed()));
    let rest = std::iter::repeat_with(|| lab.line(1).read_within(Duration::from_millis(100)));
    played.extend(rest.take_while(|bytes| !bytes.is_empty()).flatten());
    println!("{idle_bits} idle bits, keyed: {is_keyed}; the source kept {pace:.1} % of the pace");
    at_most("  frames lost of 20,000", (frames.len() - played.len()) as f64 / 255.0, 0.0);
    at_most("  the sender's share of a core", used[0], 0.5);
    at_most("  the player's share of a core", used[1], 0.5);
    assert!(played.len() < frames.len() || played == frames);
}
