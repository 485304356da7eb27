//! The `pbatm` command line.

mod args;
mod commands;
mod demo;
mod files;
mod output;
mod report;

use std::process::ExitCode;

use clap::Parser;

use crate::args::{Cli, Command};
use crate::report::Verdict;

fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Run(args) => commands::run::run(&args),
        Command::Demo(args) => commands::demo::run(&args),
        Command::Sim(args) => commands::sim::run(&args),
        Command::Plan(args) => commands::plan::run(&args),
        Command::Sweep(args) => commands::sweep::run(&args),
        Command::Analyze(args) => commands::analyze::run(&args),
        Command::Init(args) => commands::init::run(&args),
        Command::Keygen(args) => commands::keygen::run(&args),
        Command::Status(args) => commands::status::run(&args),
        Command::Manuals(args) => commands::manuals::run(&args),
    };
    match result {
        Ok(Verdict::Pass) => ExitCode::SUCCESS,
        Ok(Verdict::Fail) => ExitCode::from(1),
        Err(error) => {
            output::note(format_args!("error: {error}"));
            ExitCode::from(2)
        }
    }
}
