//! The commands and their flags. Doc comments here are the `--help` text.

mod agents;
mod groups;
mod hints;
mod models;
mod money;

use std::{env, path::PathBuf};

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand, value_parser};
use zap_core::{AssetId, CreatorId};

pub use self::groups::{
    ContinueArgs, HostArgs, KeyName, KeysAction, Publish, RecipeArgs, Recipes, RemarkArgs, Rerun, ReuseArgs, Review,
    Run, RunName, Scaffold, ServeArgs, Visibility, Vote,
};
pub use self::{
    agents::{CallbacksAction, McpArgs},
    hints::unknown,
    models::{AddModel, ModelsAction},
    money::{BatchArgs, DailyCap, Grouping, SpendArgs},
};

macro_rules! examples {
    ($($line:literal),+ $(,)?) => {
        concat!("Examples:", $("\n  ", $line),+)
    };
}

pub fn parse() -> Result<Arguments, clap::Error> {
    let zap = Arguments::command();
    // Preparing every other command to parse would take a tenth of a quick command's time.
    let parser = match env::args_os().nth(1).and_then(|word| zap.find_subcommand(word)) {
        Some(typed) => clap::Command::new("zap").args(zap.get_arguments().cloned()).subcommand(typed.clone()),
        None => zap,
    };
    Arguments::from_arg_matches_mut(&mut parser.try_get_matches()?)
}

/// Turn a Zap.md recipe into a finished video, under a spending cap
#[derive(Parser)]
#[command(name = "zap", after_help = concat!(
    examples![
        "zap run hello-world          # a free mock run, in any folder",
        "zap init films               # a project to write recipes in",
        "zap inspect hello-world      # what a live run would buy",
        "zap run hello-world --live   # buy it, under the recipe's cap",
    ],
    "\n\nExit codes: 0 success, 1 refused or failed, 2 bad usage, 3 the run waits for a person, 130 interrupted."
))]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// Print the result as JSON
    #[arg(long, global = true, display_order = 100)]
    pub json: bool,
    /// Print the version
    #[arg(long, short = 'V', short_alias = 'v')]
    pub version: bool,
}

// Only the command that was typed has its flags built.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Run a recipe: on the free mock provider, unless --live
    #[command(after_help = examples![
        "zap run hello-world",
        "zap run ./trailer --input photo=me.jpg --input NAME=Ada --extend 2 --live",
        "zap run trailer --from latest --live",
        "zap run trailer@3 --api-url https://zap.example.com --detach",
    ])]
    Run(Run),
    /// Run a recipe once for each row of a table, under one cap. The same command again goes on
    #[command(after_help = examples!["zap batch teaser products.csv", "zap batch teaser products.xlsx --live --cap 30 --out films"])]
    Batch(BatchArgs),
    /// Check recipes and their prompt files
    #[command(after_help = examples!["zap validate", "zap validate trailer drafts/Zap.md --json"])]
    Validate(Recipes),
    /// Check recipes, and warn of fields with no effect and of what would stop a live run
    #[command(after_help = examples!["zap lint", "zap lint trailer"])]
    Lint(Recipes),
    /// Show the plan at live prices, and run nothing
    #[command(after_help = examples![
        "zap inspect trailer --extend 4",
        "zap inspect trailer --requests",
        "zap inspect trailer --from latest",
        "zap inspect trailer@3 --api-url https://zap.example.com",
    ])]
    Inspect {
        #[command(flatten)]
        recipe_args: RecipeArgs,
        #[command(flatten)]
        reuse: ReuseArgs,
        /// Also show the body that each step will send, with placeholders for files
        #[arg(long)]
        requests: bool,
        #[command(flatten)]
        host_args: HostArgs,
    },
    /// Show a run, or list runs
    #[command(after_help = examples!["zap status", "zap status RUN_ID --json"])]
    Status {
        /// A run or a batch; all runs, newest first, if left out
        run_id: Option<RunName>,
        /// The most runs to list
        #[arg(long, value_name = "N", default_value_t = 100, value_parser = value_parser!(u32).range(1..))]
        limit: u32,
        #[command(flatten)]
        host_args: HostArgs,
    },
    /// Watch a run until it ends or waits, and save its files. Changes nothing, and buys nothing
    #[command(after_help = examples!["zap follow RUN_ID"])]
    Follow {
        /// The run
        run_id: RunName,
        #[command(flatten)]
        host_args: HostArgs,
    },
    /// Go on with a run that was interrupted, failed or cancelled, keeping what is done
    #[command(after_help = examples!["zap resume RUN_ID"])]
    Resume(ContinueArgs),
    /// Buy nothing more for a run or a batch, and collect what is already paid for
    #[command(after_help = examples!["zap cancel RUN_ID"])]
    Cancel(ContinueArgs),
    /// Accept a waiting step's output, and go on
    #[command(after_help = examples!["zap approve RUN_ID", "zap approve RUN_ID portrait --comment 'good likeness'"])]
    Approve(Review),
    /// Buy a waiting step again, if that fits the cap
    #[command(after_help = examples!["zap retry RUN_ID portrait --comment 'too dark'"])]
    Retry(Review),
    /// Run a step again, and everything that depends on it
    #[command(after_help = examples!["zap rerun-from RUN_ID portrait"])]
    RerunFrom(Rerun),
    /// Keep another output of a step, and run what depends on it
    #[command(after_help = examples!["zap pick RUN_ID portrait asset_00007_00"])]
    Pick {
        #[command(flatten)]
        run: ContinueArgs,
        /// The step
        step_id: String,
        /// One of its takes, or any output that it has had
        asset_id: AssetId,
    },
    /// Record an opinion of a run, or of one of its steps
    #[command(after_help = examples!["zap vote RUN_ID up", "zap vote RUN_ID down portrait --comment 'wrong hair'"])]
    Vote {
        /// The run
        run_id: RunName,
        /// The opinion
        vote: Vote,
        #[command(flatten)]
        about: RemarkArgs,
        #[command(flatten)]
        host_args: HostArgs,
    },
    /// Save a run's files in .zap/runs/
    #[command(after_help = examples!["zap download RUN_ID --output trailer.mp4"])]
    Download {
        /// The run
        run_id: RunName,
        /// Also copy the finished file to this file or folder
        #[arg(long, short, value_name = "PATH")]
        output: Option<PathBuf>,
        #[command(flatten)]
        host_args: HostArgs,
    },
    /// Play a run's film
    #[command(after_help = examples!["zap open", "zap open RUN_ID"])]
    Open {
        /// The run; the newest finished one if left out
        run_id: Option<RunName>,
        #[command(flatten)]
        host_args: HostArgs,
    },
    /// Show what was spent, is held, and was saved by reuse
    #[command(after_help = examples!["zap spend --days 7", "zap spend --by model --csv"])]
    Spend(SpendArgs),
    /// Show or set your cap for a UTC day, over all runs
    #[command(after_help = examples!["zap budget", "zap budget --daily-cap 25"])]
    Budget {
        /// The most to spend in a day, or none. It can only lower ZAP_DAILY_CAP_USD
        #[arg(long, value_name = "USD", allow_negative_numbers = true)]
        daily_cap: Option<DailyCap>,
        #[command(flatten)]
        host_args: HostArgs,
    },
    /// Remove a run's records and files for good. Its cost stays in `spend`
    #[command(after_help = examples!["zap delete RUN_ID"])]
    Delete {
        /// The run
        run_id: RunName,
        /// Do not ask
        #[arg(long, short)]
        yes: bool,
        #[command(flatten)]
        host_args: HostArgs,
    },
    /// Show how much you have stored on a server, and may store
    #[command(after_help = examples!["zap storage", "zap storage --delete-uploads"])]
    Storage {
        /// First delete the uploads that no stopped run still needs. Runs and recipes keep their own copies
        #[arg(long)]
        delete_uploads: bool,
        #[command(flatten)]
        host_args: HostArgs,
    },
    /// Free scratch files, orphans and duplicates in .zap/
    #[command(after_help = examples!["zap gc"])]
    Gc,
    /// Start a project. Files that exist are kept
    #[command(after_help = examples!["zap init films", "zap init --empty"])]
    Init {
        /// Its folder
        #[arg(default_value = ".")]
        dir: PathBuf,
        /// Add no recipe
        #[arg(long)]
        empty: bool,
        /// The first recipe: a bundled one, or a name for a new one
        #[arg(long, value_name = "SLUG", default_value = "hello-world", conflicts_with = "empty")]
        example: String,
        /// Accepted for old scripts: init never asks anything
        #[arg(long = "non-interactive", hide = true)]
        _non_interactive: bool,
    },
    /// Write a new recipe in agent/skills/
    #[command(after_help = examples!["zap new trailer"])]
    New(Scaffold),
    /// Copy a bundled recipe into agent/skills/
    #[command(after_help = examples!["zap add hello-world"])]
    Add(Scaffold),
    /// List the recipes that can be run
    #[command(alias = "gallery", after_help = examples!["zap search", "zap search portrait --api-url https://zap.example.com"])]
    Search {
        /// Words that must each begin a word of the recipe's name or description
        words: Vec<String>,
        #[command(flatten)]
        host_args: HostArgs,
    },
    /// List the models that can be run, with their prices
    #[command(after_help = examples![
        "zap models video.gen last_frame",
        "zap models show fal-ai/flux/dev",
        "zap models add fal-ai/flux/schnell",
        "zap models check",
    ])]
    Models {
        #[command(subcommand)]
        action: Option<ModelsAction>,
        /// Words that must all match: a provider, a step kind, a step's key, or part of a name or description
        words: Vec<String>,
        #[command(flatten)]
        host_args: HostArgs,
    },
    /// Publish a recipe to a server
    #[command(after_help = examples!["zap publish trailer --tag film --tag teaser", "zap publish trailer --draft"])]
    Publish(Publish),
    /// Manage provider keys: in .env.local, or on a server
    #[command(after_help = examples!["zap keys add fal_key", "zap keys add gmi_api_key < key.txt", "zap keys list"])]
    Keys {
        #[command(subcommand)]
        action: KeysAction,
        #[command(flatten)]
        host_args: HostArgs,
    },
    /// Mint a development token from ZAP_JWT_SECRET and ZAP_JWT_ISSUER
    #[command(after_help = examples!["export ZAP_TOKEN=$(zap token --sub ada)"])]
    Token {
        /// The creator it stands for
        #[arg(long, value_name = "ID", default_value = "developer")]
        sub: CreatorId,
        /// How long it lasts
        #[arg(long, value_name = "N", default_value_t = 24, value_parser = value_parser!(u64).range(1..=8760))]
        hours: u64,
    },
    /// Serve the API and the dashboard on 127.0.0.1
    #[command(after_help = examples!["zap serve --open", "zap serve --port 8080"])]
    Serve(ServeArgs),
    /// Serve Zap's tools to an agent, over MCP on stdin and stdout. Runs are mocks, unless --allow-spend
    #[command(after_help = examples![
        "zap mcp",
        "zap mcp --allow-spend 5 --dir films",
        "zap mcp --allow-spend 20 --budget launch --api-url https://zap.example.com",
    ])]
    Mcp(McpArgs),
    /// Show a server's callbacks, or the secret that signs them
    #[command(after_help = examples!["zap callbacks secret", "zap callbacks secret --rotate", "zap callbacks list RUN_ID"])]
    Callbacks {
        #[command(subcommand)]
        action: CallbacksAction,
        #[command(flatten)]
        host_args: HostArgs,
    },
    /// Say what is missing
    #[command(after_help = examples!["zap doctor --fix", "zap doctor --online"])]
    Doctor {
        /// Install the pinned FFmpeg for this user, if none works. Needs python3 and pip
        #[arg(long)]
        fix: bool,
        /// Try each of this machine's keys with a call that costs nothing
        #[arg(long)]
        online: bool,
        #[command(flatten)]
        host_args: HostArgs,
    },
    /// Print the JSON Schema of a recipe's front matter, for editors
    #[command(after_help = examples!["zap schema > zap.schema.json"])]
    Schema,
    /// Print a shell's completion script
    #[command(after_help = examples!["source <(zap completions bash)", "zap completions fish | source"])]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_has_examples_that_parse() {
        let zap = Arguments::command();
        zap.clone().debug_assert();
        for command in zap.get_subcommands() {
            let help = command.get_after_help().unwrap_or_else(|| panic!("{command} has no examples")).to_string();
            for example in help.lines().filter(|line| line.starts_with("  zap")) {
                let plain = example.replace("RUN_ID", "run_1");
                let words = plain.split(['<', '>', '|']).next().unwrap();
                let quoted = words.split_once('\'').map(|(before, _)| format!("{before}text"));
                let parsed = Arguments::try_parse_from(quoted.as_deref().unwrap_or(words).split_whitespace());
                assert!(parsed.is_ok(), "{example}");
            }
        }
    }
}
