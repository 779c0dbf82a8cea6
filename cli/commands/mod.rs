//! One module for each command.

mod annotate;
mod check;
mod convert;
mod decode;
#[cfg(not(target_os = "wasi"))]
mod doctor;
mod extract;
mod files;
mod flow;
pub mod interwork;
mod list;
mod mistakes;
#[cfg(not(target_os = "wasi"))]
mod plugin;
mod report;
mod stats;
mod summary;

use crate::Status;
use crate::args::Command;

pub fn run(command: Command) -> anyhow::Result<Status> {
    mistakes::point_out(&command)?;
    match command {
        Command::Summary(args) => summary::run(&args),
        Command::Sessions(args) => list::sessions(&args),
        Command::Messages(args) => list::messages(&args),
        Command::Calls(args) => list::calls(&args),
        Command::Events(args) => list::events(&args),
        Command::Check(args) => check::run(&args),
        Command::Rules(args) => check::rules(&args),
        Command::Interwork(args) => interwork::run(&args),
        Command::Flow(args) => flow::run(&args),
        Command::Report(args) => report::run(&args),
        Command::Annotate(args) => annotate::run(&args),
        Command::Convert(args) => convert::run(&args),
        Command::Extract(args) => extract::run(&args),
        Command::Stats(args) => stats::run(&args),
        Command::Decode(args) => decode::run(&args),
        #[cfg(not(target_os = "wasi"))]
        Command::Plugin(args) => plugin::run(&args),
        #[cfg(not(target_os = "wasi"))]
        Command::Doctor(args) => doctor::run(&args),
        #[cfg(target_os = "wasi")]
        Command::Plugin(_) | Command::Doctor(_) => anyhow::bail!("this build cannot reach Wireshark"),
        Command::Files(args) => files::run(&args),
    }
}
