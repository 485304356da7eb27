//! A 12 Mbit/s line that carries nothing but frames of 255 bytes.

use std::time::{Duration, Instant};

use pbatm_testbed::{Lab, numbered};

use crate::{PBATM, at_most};

/// A frame and T_ID1, the least idle time of a master at this rate.
const SPACING: Duration = Duration::from_nanos((255 * 11 + 76) * 1000 / 12);
const FRAMES: u32 = 20_000;

pub(crate) fn run() {
    for is_keyed in [false, true] {
        let mut lab = Lab::new(PBATM, 2, &["bus.baud=12M"]);
        if is_keyed {
            lab.use_key("key");
        }
        lab.start_all();
        let frames: Vec<u8> = (0..FRAMES).flat_map(|number| numbered(number, 246)).collect();
        let before = [0, 1].map(|index| lab.bridge(index).cpu_time());
        let (start, mut played) = (Instant::now(), Vec::with_capacity(frames.len()));
        for (frame, number) in frames.chunks(255).zip(0..) {
            std::thread::sleep((start + SPACING * number).saturating_duration_since(Instant::now()));
            lab.line(0).write(frame);
            played.extend(lab.line(1).read_within(Duration::ZERO));
        }
        let used = [0, 1].map(|index| (lab.bridge(index).cpu_time() - before[index]).div_duration_f64(start.elapsed()));
        played.extend(
            std::iter::repeat_with(|| lab.line(1).read_within(Duration::from_millis(100)))
                .take_while(|bytes| !bytes.is_empty())
                .flatten(),
        );
        println!("keyed: {is_keyed}; of a core, the sender uses {:.2} and the player {:.2}", used[0], used[1]);
        at_most("frames lost of 20,000", (frames.len() - played.len()) as f64 / 255.0, 0.0);
        at_most("share of a core", used[0].max(used[1]), 0.5);
        assert!(played.len() < frames.len() || played == frames);
    }
}
