//! The kernel's terminal layer, made to behave as a stubborn driver does.

use std::process::Command;

use pbatm_testbed::Lab;

use crate::{PBATM, PYTHON, is_root, output};

#[test]
#[ignore = "run by tests/interop/run"]
fn a_port_that_stays_at_9600_is_refused_with_both_numbers() {
    if !is_root() {
        return;
    }
    let lab = Lab::new(PBATM, 2, &["bus.baud=45450"]);
    output(Command::new(PYTHON).arg("tests/interop/lock_rate.py").arg(lab.path("tty0")));
    let refusal = lab.command("run", 0).output().unwrap();
    let message = String::from_utf8_lossy(&refusal.stderr);
    assert!(refusal.status.code() == Some(2) && message.contains("45450") && message.contains("9600"), "{message}");
}
