//! Prometheus and its `promtool`.

use std::fs::File;
use std::process::Command;

use pbatm_testbed::{Lab, numbered};

use crate::{PBATM, output};

#[test]
#[ignore = "run by tests/interop/run"]
fn promtool_accepts_the_metrics() {
    let mut lab = Lab::new(PBATM, 2, &[]);
    lab.start(1);
    lab.sets.push(r#"segment.s1.name='hall "b" \n {x}'"#.to_owned());
    lab.start(0);
    lab.cross(0, 1, &numbered(1, 4));
    lab.cross(1, 0, &numbered(2, 4));
    std::fs::write(lab.path("page"), lab.page(0, "/metrics")).unwrap();
    output(Command::new("promtool").args(["check", "metrics"]).stdin(File::open(lab.path("page")).unwrap()));
}
