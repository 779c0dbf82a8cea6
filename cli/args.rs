//! The command line. The build script reads this file too, so it depends on nothing but clap.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

/// A Feature activation element has room for 14 bits.
pub const MAX_FEATURE: u16 = (1 << 14) - 1;

/// The names of the library's `paste::Start`.
pub const LAYERS: [&str; 10] =
    ["lapd", "q931", "h225", "facility", "h450", "isup", "mtp3", "mtp2", "element", "isup-body"];

/// Tells why each call ended in an ISDN, H.323 or SS7 capture, and what became of every hold, transfer and park
#[derive(Debug, Parser)]
#[command(name = "callstate", version, max_term_width = 110, arg_required_else_help = true)]
#[command(override_usage = "callstate [COMMAND] [OPTIONS] <CAPTURE>...")]
#[command(
    after_help = "With no command, callstate prints the summary on a terminal. Elsewhere, or with --format or -o, it lists sessions.

Examples:
  callstate trunk.pcap                     what is wrong, worst first
  callstate sessions trunk.pcap            what became of every service
  callstate check trunk.pcap               who broke which rule
  callstate flow --outcome failed *.pcap   the failures, as ladder diagrams

Exit status: 0 done; 1 `check` found a fault; 2 bad usage or unreadable input; 3 an input was damaged."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Say on one screen what is wrong, worst first, and give figures for each link
    #[command(after_help = "Examples:
  callstate summary trunk.pcap
  callstate summary --format jsonl --since 2026-01-01T10:00 ring/")]
    Summary(Summarise),

    /// List each use of a supplementary service, and how it turned out
    #[command(after_help = "Examples:
  callstate sessions trunk.pcap
  callstate sessions --service transfer --outcome failed ring/
  dumpcap -i eth0 -w - | callstate sessions --format jsonl -")]
    Sessions(Listing),

    /// List each call-signalling message, with its operations and the states that it leads to
    #[command(after_help = "Examples:
  callstate messages --number 5550144 trunk.pcap
  callstate messages --format parquet -o messages.parquet trunk.pcap.gz")]
    Messages(Listing),

    /// List each call leg, with its result and why it ended
    #[command(after_help = "Examples:
  callstate calls --result failed,dropped trunk.pcap
  callstate calls --format csv trunk.pcap
  callstate calls --since 2026-01-01T10:00 --until 2026-01-01T10:05 ring/")]
    Calls(Listing),

    /// List what happened to links and circuits: outages, restarts, resets and blocking
    #[command(after_help = "Example:
  callstate events trunk.pcap")]
    Events(Listing),

    /// List each departure from a standard: who broke which clause
    #[command(after_help = "Examples:
  callstate check trunk.pcap
  callstate check --fail-on warning --allow rose-answer-to-nothing trunk.pcap")]
    Check(Check),

    /// Compare the two sides of each call through a gateway
    #[command(after_help = "Examples:
  callstate interwork gateway.pcap
  callstate interwork --time-shift ss7.pcap=-2.5 h323.pcap ss7.pcap")]
    Interwork(Listing),

    /// Draw sessions or calls as ladder diagrams
    #[command(after_help = "Examples:
  callstate flow --outcome failed trunk.pcap
  callstate flow --session 5f0c2b1e9a7d3c44 --format svg -o park.svg trunk.pcap")]
    Flow(Flow),

    /// Write one self-contained HTML page that opens on what went wrong
    #[command(after_help = "Examples:
  callstate report -o report.html trunk.pcap
  callstate report --redact --service transfer -o for-vendor.html ring/")]
    Report(Rewrite),

    /// Write the capture again, with states and findings as packet comments
    #[command(after_help = "Example:
  callstate annotate -o annotated.pcapng trunk.pcap")]
    Annotate(Rewrite),

    /// Write only the packets of the selected sessions or calls
    #[command(after_help = "Examples:
  callstate extract --session 5f0c2b1e9a7d3c44 -o ticket.pcapng ring/
  callstate extract --number 5550144 -o one-user.pcapng trunk.pcap")]
    Extract(Rewrite),

    /// Write a debug log or an analyser's file as a capture that Wireshark reads
    #[command(after_help = "Examples:
  callstate convert -o call.pcapng /var/log/asterisk/full
  callstate convert --log-year 2024 --log-zone +01:00 -o call.pcapng router.txt")]
    Convert(Rewrite),

    /// Account for every frame, and say what was detected on each link
    #[command(after_help = "Example:
  callstate stats trunk.pcap")]
    Stats(Listing),

    /// Print the fields of one frame, or of hex pasted from a log
    #[command(after_help = "Examples:
  callstate decode --frame 27 trunk.pcap
  callstate decode '08 01 01 62 1c 09 91 a1 06 02 01 01 02 01 04'
  callstate decode --layer isup 0x01000c0200028090")]
    Decode(Decode),

    /// List every rule that `check` applies, with its clause
    #[command(after_help = "Example:
  callstate rules --format csv")]
    Rules(Output),

    /// Install the Wireshark plugin and its profile, or remove them
    #[command(
        subcommand,
        after_help = "Examples:
  callstate plugin install
  callstate plugin install --from target/release
  callstate plugin uninstall"
    )]
    Plugin(Plugin),

    /// Say whether Wireshark will load the plugin, and if not, how to fix it
    #[command(after_help = "Example:
  callstate doctor")]
    Doctor(WhichWireshark),

    /// For the Python package, and no part of the stable interface
    #[command(hide = true)]
    Files(Files),
}

#[derive(Debug, Args)]
pub struct Files {
    /// List the files, but do not read them
    #[arg(long)]
    pub names: bool,
    pub captures: Vec<PathBuf>,
}

#[derive(Debug, Args)]
pub struct Listing {
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub source: Source,
}

#[derive(Debug, Args)]
pub struct Summarise {
    /// Show every problem and link, and not only what fits on one screen
    #[arg(long)]
    pub all: bool,
    #[command(flatten)]
    pub listing: Listing,
}

#[derive(Debug, Args)]
pub struct Check {
    /// In a table, give each finding a row of its own, in the order of time
    #[arg(long)]
    pub all: bool,
    /// Leave out the findings of a rule
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    pub allow: Vec<String>,
    /// The lowest severity that gives exit status 1
    #[arg(long, value_name = "LEVEL", default_value = "error", ignore_case = true)]
    pub fail_on: FailOn,
    #[command(flatten)]
    pub listing: Listing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum FailOn {
    Note,
    Warning,
    Error,
    Never,
}

#[derive(Debug, Args)]
pub struct Flow {
    /// How to draw
    #[arg(long, default_value = "text", ignore_case = true)]
    pub format: Drawing,
    /// Write to this file and not to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub source: Source,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Drawing {
    #[value(alias = "table")]
    Text,
    Svg,
    Mermaid,
}

#[derive(Debug, Args)]
pub struct Rewrite {
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    #[command(flatten)]
    pub source: Source,
}

#[derive(Debug, Args)]
pub struct Decode {
    /// A capture, or hex in any common form; with neither, or with -, standard input
    #[arg(value_name = "CAPTURE|HEX")]
    pub input: Vec<String>,
    /// The frame of the capture; without it, every message is printed
    #[arg(long, value_name = "N")]
    pub frame: Option<u64>,
    /// Where the hex begins, if that should not be worked out
    #[arg(long, value_parser = LAYERS, ignore_case = true)]
    pub layer: Option<String>,
    /// Replace numbers, names and addresses with pseudonyms
    #[arg(long)]
    pub redact: bool,
    /// For the web page, and no part of the stable interface: hex is printed as JSON Lines
    #[arg(long, hide = true)]
    pub json: bool,
    #[command(flatten)]
    pub overrides: Overrides,
}

#[derive(Debug, Subcommand)]
pub enum Plugin {
    /// Put the plugin and the profile where Wireshark looks: for this user or, as root, for all users
    Install {
        /// The folder that holds callstate's library, if it did not come with this program
        #[arg(long, value_name = "DIR")]
        from: Option<PathBuf>,
        #[command(flatten)]
        which: WhichWireshark,
    },
    /// Remove the files that `install` wrote, except those that have changed since
    Uninstall(WhichWireshark),
}

#[derive(Debug, Args)]
pub struct WhichWireshark {
    /// The tshark or wireshark to ask, if it is not on the PATH
    #[arg(long, value_name = "PROGRAM")]
    pub wireshark: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub struct Output {
    /// The form of the records
    #[arg(long, default_value = "table", ignore_case = true)]
    pub format: Format,
    /// Write to this file and not to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Table,
    Jsonl,
    Csv,
    Parquet,
}

/// What every command that reads captures takes.
#[derive(Debug, Args)]
pub struct Source {
    /// Captures or debug logs, plain or compressed; folders of them; or - for standard input
    #[arg(value_name = "CAPTURE", required_unless_present = "follow")]
    pub captures: Vec<PathBuf>,
    /// Replace numbers, names and addresses with pseudonyms
    #[arg(long)]
    pub redact: bool,
    /// Print no notes and no progress bar
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub overrides: Overrides,
    #[command(flatten)]
    pub provisioning: Provisioning,
}

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "Selection (all options must match; a list matches by any of its items)")]
pub struct Selection {
    /// hold, 3pty, transfer, park, pickup, diversion, ...
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub service: Vec<String>,
    /// Sessions that have succeeded, failed, or are unanswered or incomplete
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub outcome: Vec<String>,
    /// Calls that were answered, dropped, busy, no-answer, abandoned, failed or unknown
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub result: Vec<String>,
    /// Calls that were cleared with this Q.850 cause
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = clap::value_parser!(u8).range(..128))]
    pub cause: Vec<u8>,
    /// Calls and events on this link: d-channel-0, ss7-1-2, 192.0.2.1-192.0.2.2, ...
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub link: Vec<String>,
    /// Calls on this ISUP circuit or B channel; channel 5 of NFAS interface 2 is 205
    #[arg(long, value_name = "N", value_delimiter = ',')]
    pub circuit: Vec<u32>,
    /// Calls whose called number begins with these digits
    #[arg(long, value_name = "DIGITS", value_delimiter = ',')]
    pub prefix: Vec<String>,
    /// A party's number, with or without its prefix, or an alias
    #[arg(long, value_delimiter = ',')]
    pub number: Vec<String>,
    /// The id of a session
    #[arg(long, value_name = "ID", value_delimiter = ',')]
    pub session: Vec<String>,
    /// The id of a call leg
    #[arg(long, value_name = "ID", value_delimiter = ',')]
    pub call: Vec<String>,
    /// What starts at or after this time: a date, or a date and time, in UTC unless it has an offset
    #[arg(long, value_name = "TIME")]
    pub since: Option<String>,
    /// What starts before this time
    #[arg(long, value_name = "TIME")]
    pub until: Option<String>,
}

impl Selection {
    /// The flags that were given, each with its value.
    pub fn flags(&self) -> Vec<(&'static str, String)> {
        fn joined(values: &[impl ToString]) -> String {
            values.iter().map(ToString::to_string).collect::<Vec<_>>().join(",")
        }
        let Self {
            service,
            outcome,
            result,
            cause,
            link,
            circuit,
            prefix,
            number,
            session,
            call,
            since,
            until,
        } = self;
        let flags = [
            ("--service", joined(service)),
            ("--outcome", joined(outcome)),
            ("--result", joined(result)),
            ("--cause", joined(cause)),
            ("--link", joined(link)),
            ("--circuit", joined(circuit)),
            ("--prefix", joined(prefix)),
            ("--number", joined(number)),
            ("--session", joined(session)),
            ("--call", joined(call)),
            ("--since", joined(since.as_slice())),
            ("--until", joined(until.as_slice())),
        ];
        flags.into_iter().filter(|(_, value)| !value.is_empty()).collect()
    }
}

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "Reading")]
pub struct Reading {
    /// Treat each file as a capture of its own
    #[arg(long)]
    pub separate: bool,
    /// Read a ring buffer that is still being written, until interrupted
    #[arg(long, value_name = "DIR", conflicts_with_all = ["captures", "separate"])]
    pub follow: Option<PathBuf>,
    /// Add seconds to the clock of a file, or of the files in a folder
    #[arg(long, value_name = "FILE=SECONDS")]
    pub time_shift: Vec<String>,
    /// 1 runs the stages in turn, and more overlaps them; with --separate, the files read at once [default: cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub threads: Option<u16>,
    /// The year in which a log begins, if its dates have none [default: from the file's last change]
    #[arg(long, value_name = "YEAR", value_parser = clap::value_parser!(i16).range(1970..2200))]
    pub log_year: Option<i16>,
    /// The offset from UTC of a log's times, if they have none, such as +02:00 [default: UTC]
    #[arg(long, value_name = "OFFSET", allow_hyphen_values = true)]
    pub log_zone: Option<String>,
    /// The side of its D channels that wrote a log, if it has no LAPD frames to show that
    #[arg(long, value_name = "SIDE", value_parser = ["user", "network"], ignore_case = true)]
    pub log_side: Option<String>,
}

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "Overrides of what is detected")]
pub struct Overrides {
    /// The meaning of operation codes on D channels
    #[arg(long, value_parser = ["etsi", "qsig", "ni2", "dms100"], ignore_case = true)]
    pub dialect: Option<String>,
    /// The form of SS7 labels and messages
    #[arg(long, value_name = "VARIANT", value_parser = ["itu", "ansi", "china", "japan"], ignore_case = true)]
    pub ss7: Option<String>,
}

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "Settings file, and provisioning of ANSI call park")]
pub struct Provisioning {
    /// A TOML file with these keys and the two overrides, for all links or for each
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// The feature number of Call Park
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=i64::from(MAX_FEATURE)))]
    pub park_feature: Option<u16>,
    /// The feature number of Call Park Retrieve
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=i64::from(MAX_FEATURE)))]
    pub retrieve_feature: Option<u16>,
    /// The access code of Call Park Retrieve
    #[arg(long, value_name = "DIGITS")]
    pub retrieve_code: Option<String>,
    /// The time after which a parked call rings back
    #[arg(long, value_name = "SECONDS")]
    pub ringback_timer: Option<f64>,
}
