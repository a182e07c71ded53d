//! The arguments that commands share, or have too many of to list inline.

use std::str::FromStr;

use clap::{Args, Subcommand, ValueEnum};
use zap_core::{AssetId, BatchId, Mode, RunId, Usd, plan::Request, run::Remark, text::shown};

/// Chooses where runs and keys live: on this machine or on a server.
#[derive(Args)]
#[command(about = None, long_about = None)]
pub struct HostArgs {
    /// Use this server, as the creator in ZAP_TOKEN [default: ZAP_API_URL]
    #[arg(long, value_name = "URL", global = true, display_order = 90)]
    pub api_url: Option<String>,
    /// Use this machine, even if ZAP_API_URL is set
    #[arg(long, global = true, conflicts_with = "api_url", display_order = 91)]
    pub local: bool,
}

#[derive(Args)]
pub struct Recipes {
    /// Slugs, folders or files; all the project's recipes if left out
    #[arg(value_name = "RECIPE")]
    pub names: Vec<String>,
}

#[derive(Args)]
pub struct RecipeArgs {
    /// A slug, folder or file; the project's only recipe if left out
    pub recipe: Option<String>,
    /// A value for one of the recipe's inputs. A file is a path or an https URL
    #[arg(long = "input", short, value_name = "KEY=VALUE", value_parser = key_and_value)]
    inputs: Vec<(String, String)>,
    /// How many times to extend the video, within the recipe's min and max
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = count)]
    extend: Option<u32>,
}

impl RecipeArgs {
    /// Missing inputs get placeholders, unless money is at stake.
    pub fn request(&self, mode: Mode) -> Request {
        Request {
            inputs: self.inputs.iter().cloned().collect(),
            extend: self.extend,
            placeholders: true,
            local_paths: true,
            ..Request::new(mode)
        }
    }
}

pub fn key_and_value(text: &str) -> Result<(String, String), String> {
    let pair = text.split_once('=').filter(|(key, _)| !key.is_empty());
    let (key, value) = pair.ok_or_else(|| format!("Invalid --input \"{}\". Expected KEY=VALUE.", shown(text)))?;
    Ok((key.to_owned(), value.to_owned()))
}

pub fn dollars(text: &str) -> Result<Usd, String> {
    let amount = text.trim().trim_start_matches('$').parse().ok().and_then(Usd::from_dollars);
    amount.ok_or_else(|| format!("Invalid --cap {text:?}. Expected an amount of dollars, such as 2.50."))
}

pub fn count(text: &str) -> Result<u32, String> {
    text.parse().map_err(|_| format!("Invalid --extend {text:?}. Expected a whole number, 0 or more."))
}

/// A run's id, the start of one, or `latest`. Where a command also takes a batch, that may be its id.
#[derive(Clone)]
pub struct RunName(String);

impl RunName {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn as_batch(&self) -> Option<BatchId> {
        self.0.parse().ok()
    }
}

impl FromStr for RunName {
    type Err = zap_core::Error;

    fn from_str(text: &str) -> zap_core::Result<Self> {
        let is_id_or_start = |text: &str| text.parse::<RunId>().map(drop);
        is_id_or_start(&format!("run_{}", text.strip_prefix("run_").unwrap_or(text)))
            .or_else(|_| is_id_or_start(text))?;
        Ok(Self(text.to_owned()))
    }
}

#[derive(Args)]
pub struct ReuseArgs {
    /// Take this run's inputs and buy only what has changed: its id, the start of one, or latest
    #[arg(long, value_name = "RUN_ID")]
    pub from: Option<RunName>,
    /// Buy this step again though it is unchanged, and what depends on it
    #[arg(long, value_name = "STEP_ID")]
    pub redo: Vec<String>,
    /// Run only this step and what it needs
    #[arg(long, value_name = "STEP_ID")]
    pub until: Vec<String>,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub recipe_args: RecipeArgs,
    #[command(flatten)]
    pub reuse: ReuseArgs,
    /// Buy real jobs from providers
    #[arg(long)]
    pub live: bool,
    /// Spend at most this, if it is below the recipe's cap
    #[arg(long, value_name = "USD", allow_negative_numbers = true, value_parser = dollars)]
    pub cap: Option<Usd>,
    /// Do not ask before a live run
    #[arg(long, short)]
    pub yes: bool,
    /// Let a live run use a model that has no price, which the cap cannot bound
    #[arg(long)]
    pub allow_unpriced: bool,
    /// Return as soon as the server has accepted the run
    #[arg(long)]
    pub detach: bool,
    /// Have the server post a signed callback here whenever the run ends or waits
    #[arg(long, value_name = "URL")]
    pub callback_url: Option<String>,
    /// Start from a run though .zap/zap.db has lost some of its records, which may buy a job again
    #[arg(long, hide_short_help = true)]
    pub accept_lost_records: bool,
    #[command(flatten)]
    pub host_args: HostArgs,
}

#[derive(Args)]
pub struct ContinueArgs {
    /// The run: its id, the start of one, or latest
    pub run_id: RunName,
    /// Do not ask if the recipe has changed since the run
    #[arg(long, short)]
    pub yes: bool,
    /// Return as soon as the server has taken the command
    #[arg(long)]
    pub detach: bool,
    /// Go on though .zap/zap.db has lost records, which may buy a job again
    #[arg(long, hide_short_help = true)]
    pub accept_lost_records: bool,
    #[command(flatten)]
    pub host_args: HostArgs,
}

#[derive(Args)]
pub struct Review {
    #[command(flatten)]
    pub run: ContinueArgs,
    #[command(flatten)]
    pub about: RemarkArgs,
}

#[derive(Args)]
#[command(mut_arg("step_id", |step| step.required(true)))]
pub struct Rerun {
    #[command(flatten)]
    pub review: Review,
}

#[derive(Args)]
pub struct RemarkArgs {
    /// The step
    step_id: Option<String>,
    /// The output you looked at; all but a vote are refused if the step has a newer one
    #[arg(long, value_name = "ASSET_ID")]
    asset: Option<AssetId>,
    /// Your reason, kept with the run
    #[arg(long, value_name = "TEXT")]
    comment: Option<String>,
}

impl From<RemarkArgs> for Remark {
    fn from(about: RemarkArgs) -> Self {
        Self { step: about.step_id, asset: about.asset, comment: about.comment }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Vote {
    Up,
    Down,
}

#[derive(Args)]
pub struct ServeArgs {
    /// The port; 0 picks a free one
    #[arg(long, value_name = "N", default_value_t = 3000)]
    pub port: u16,
    /// Open the dashboard signed in as yourself, with the command line's runs and the keys in .env.local
    #[arg(long)]
    pub open: bool,
    /// Start though .zap/zap.db has lost records, which may buy a job again
    #[arg(long, hide_short_help = true)]
    pub accept_lost_records: bool,
}

#[derive(Args)]
pub struct Scaffold {
    /// The recipe's name
    pub slug: String,
    /// Replace files that exist
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Publish {
    /// A slug, folder or file; the project's only recipe if left out
    pub recipe: Option<String>,
    /// Save a draft that only you can see
    #[arg(long)]
    pub draft: bool,
    /// Publish under this slug, not the recipe's own
    #[arg(long)]
    pub slug: Option<String>,
    /// Who can find and run it [default: the recipe's publish.visibility]
    #[arg(long)]
    pub visibility: Option<Visibility>,
    /// A word to find it by
    #[arg(long = "tag", value_name = "WORD")]
    pub tags: Vec<String>,
    #[command(flatten)]
    pub host_args: HostArgs,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Visibility {
    Public,
    Unlisted,
    Private,
}

#[derive(Subcommand)]
pub enum KeysAction {
    /// Store a key, read from a hidden prompt or stdin, or else from its variable
    Add {
        #[command(flatten)]
        name: KeyName,
        /// Store it without first trying it at its service
        #[arg(long)]
        no_check: bool,
    },
    /// List the keys, masked
    List,
    /// Remove a key
    Remove(KeyName),
}

// Plain text, because the parser's own refusals would repeat a key that was pasted here by mistake.
#[derive(Args)]
pub struct KeyName {
    /// A provider, such as fal, or a type of key, such as gmi_org_id or openrouter_key
    #[arg(value_name = "TYPE")]
    pub name: String,
    #[arg(hide = true)]
    pub strays: Vec<String>,
}
