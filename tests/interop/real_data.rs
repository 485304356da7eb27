//! Telegrams and GSD files from real devices. They belong to others, so they are read from `PBATM_DATA`.

use std::path::PathBuf;

use pbatm_testbed::{Lab, hex};

use crate::PBATM;

fn data(name: &str) -> Option<PathBuf> {
    let folder = std::env::var_os("PBATM_DATA");
    if folder.is_none() {
        eprintln!("SKIPPED: PBATM_DATA does not name a folder with {name}");
    }
    folder.map(|folder| PathBuf::from(folder).join(name))
}

#[test]
#[ignore = "run by tests/interop/run"]
fn real_telegrams_cross_both_ways() {
    let Some(path) = data("telegrams.txt") else { return };
    let text = std::fs::read_to_string(path).unwrap();
    let lines = text.lines().map(|line| hex(line.split('#').next().unwrap()));
    let telegrams: Vec<_> = lines.filter(|bytes| !bytes.is_empty()).collect();
    assert!(telegrams.len() > 20);
    let lab = Lab::running(PBATM, 2, &[]);
    for (from, to) in [(0, 1), (1, 0)] {
        lab.cross(from, to, &[0xDC, 100, 101 + from as u8]);
        telegrams.iter().for_each(|telegram| lab.cross(from, to, telegram));
    }
}
