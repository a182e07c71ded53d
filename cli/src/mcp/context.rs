//! What the tools share: the project, the host, the ceiling, and the work that goes on between calls.

use std::{cell::RefCell, rc::Rc};

use serde_json::Value;
use tokio::{
    sync::Mutex,
    task::{JoinHandle, spawn_local},
};
use tokio_util::sync::CancellationToken;
use zap_core::{Error, ErrorCode, KeyType, Mode, Result, RunId};
use zap_runtime::{
    Settings,
    view::{RunSummary, Snapshot},
};

use super::ceiling::{self, Ceiling};
use crate::{
    args::{McpArgs, RunName},
    host::{Host, Server},
    project::Project,
    runs::Session,
    terminal::{self, Output},
};

/// The settings that are secret, beside the providers' keys.
const SECRET_SETTINGS: [&str; 5] = [
    "ZAP_TOKEN",
    "ZAP_JWT_SECRET",
    "ZAP_POLL_DRAIN_SECRET",
    "ZAP_SECRET_REVEAL_TOKEN",
    "ZAP_SECRET_REVEAL_TOKEN_PREVIOUS",
];
/// A shorter value is no real key, and hiding it would garble ordinary words.
const SHORTEST_SECRET: usize = 8;

pub struct Context {
    pub project: Project,
    /// As they were at the start. An agent that can edit `.env.local` must not be able to send the token elsewhere.
    pub settings: Settings,
    /// The server that runs are on, if they are not on this machine.
    pub server: Option<Server>,
    /// Without one, nothing may spend.
    pub ceiling: Option<Ceiling>,
    /// Held from the check that a decision is new until it is made.
    pub deciding: Mutex<()>,
    session: Rc<Session>,
    stop: CancellationToken,
    /// Does the work of local runs. It begins with the first of them.
    worker: RefCell<Option<JoinHandle<()>>>,
    /// Each keeps one local run's folder up to date until the run rests.
    savers: RefCell<Vec<(RunId, JoinHandle<()>)>>,
}

impl Context {
    pub fn open(project: Project, args: McpArgs) -> Result<Self> {
        let settings = project.settings()?;
        Ok(Self {
            session: Rc::new(Session::open(&project, &args.host_args, Output { json: true })?),
            server: Server::at(&args.host_args, &settings)?,
            ceiling: args.allow_spend.map(|cap| Ceiling { name: args.budget, cap }),
            project,
            settings,
            deciding: Mutex::default(),
            stop: CancellationToken::new(),
            worker: RefCell::default(),
            savers: RefCell::default(),
        })
    }

    pub fn host(&self) -> &dyn Host {
        &*self.session.host
    }

    /// What may be spent, as a sentence for the agent and for the person who reads the log.
    pub fn spending_rule(&self) -> String {
        match &self.ceiling {
            Some(Ceiling { name, cap }) => {
                format!("Live runs may spend {cap} in all, counted in the budget \"{name}\".")
            }
            None => "Every run is a mock, and nothing can be spent.".to_owned(),
        }
    }

    pub fn require_ceiling(&self) -> Result<&Ceiling> {
        self.ceiling.as_ref().ok_or_else(ceiling::mocks_only)
    }

    /// The run that an id, the start of one, or `latest` names.
    pub async fn find_run(&self, name: &str) -> Result<Snapshot> {
        let name: RunName = name.parse()?;
        self.host().snapshot(&self.host().find_run(name.as_str()).await?).await
    }

    /// Refuses to set a run going again if that could spend outside the ceiling, or buy a job twice.
    pub async fn admit(&self, run: &RunSummary) -> Result<()> {
        if run.mode == Mode::Mock {
            return Ok(());
        }
        self.require_ceiling()?.admit(self.host(), run).await?;
        self.require_records(&run.run_id).await
    }

    /// Refuses to build on a run whose records are incomplete, since it may have bought more than it shows.
    pub async fn require_records(&self, run: &RunId) -> Result<()> {
        match self.session.find_loss(run).await? {
            None => Ok(()),
            Some(loss) => {
                let remedy = format!("Only a person can accept that, with: {}", self.session.resume(run));
                Err(Error::new(ErrorCode::UnreadableRecord, loss, remedy))
            }
        }
    }

    /// Has a local run worked on in the background, and its files saved as `zap run` saves them.
    pub async fn take_up(&self, run: &RunId) -> Result<()> {
        if self.server.is_some() {
            return Ok(());
        }
        self.session.warn_of_lost_records(run).await?;
        // A call that outlasts the client leaves its run for whoever resumes it.
        if self.stop.is_cancelled() {
            return Ok(());
        }
        self.host().take_up(run)?;
        self.worker.borrow_mut().get_or_insert_with(|| {
            let (session, stop) = (self.session.clone(), self.stop.clone());
            spawn_local(async move { log_failure(session.host.work_in_background(&stop).await) })
        });
        let (session, id) = (self.session.clone(), run.clone());
        let saver = spawn_local(async move { log_failure(session.watch(&id, |_| {}).await) });
        let mut savers = self.savers.borrow_mut();
        savers.retain(|(_, saver)| !saver.is_finished());
        savers.push((run.clone(), saver));
        Ok(())
    }

    /// Stops the background work once it has recorded what it was buying, and saves each run as it then stands.
    pub async fn finish(&self) {
        self.stop.cancel();
        if let Some(worker) = self.worker.take() {
            let _ = worker.await;
        }
        for (run, saver) in self.savers.take().into_iter().filter(|(_, saver)| !saver.is_finished()) {
            saver.abort();
            let save =
                async { self.session.folder(&run).collect(self.host(), &self.host().snapshot(&run).await?).await };
            log_failure(save.await);
        }
    }

    /// Blanks every key in `answer`. No tool reads one out, but a recipe or an error may quote a file that holds one.
    pub fn hide_secrets(&self, answer: &mut Value) {
        let names = KeyType::ALL.iter().map(|key| key.variable()).chain(SECRET_SETTINGS.map(String::from));
        // A key that was added since the start is in the project's files too.
        let latest = self.project.settings().unwrap_or_default();
        let values = names.flat_map(|name| [self.settings.get(&name), latest.get(&name)]).flatten();
        hide(answer, &values.filter(|value| value.len() >= SHORTEST_SECRET).collect::<Vec<_>>());
    }
}

fn hide(value: &mut Value, secrets: &[&str]) {
    match value {
        Value::String(text) => secrets.iter().for_each(|secret| hide_in_text(text, secret)),
        Value::Array(items) => items.iter_mut().for_each(|item| hide(item, secrets)),
        Value::Object(fields) => fields.values_mut().for_each(|field| hide(field, secrets)),
        Value::Null | Value::Bool(_) | Value::Number(_) => {}
    }
}

/// An error cuts a long quotation short with an ellipsis, which leaves only the start of a key to look for.
fn hide_in_text(text: &mut String, secret: &str) {
    *text = text.replace(secret, "[hidden]");
    if text.contains('…') {
        for (end, _) in secret.char_indices().rev().filter(|(end, _)| *end >= SHORTEST_SECRET) {
            *text = text.replace(&format!("{}…", &secret[..end]), "[hidden]…");
        }
    }
}

/// No call waits for background work, so its failure can only be logged.
fn log_failure<T>(outcome: Result<T>) {
    outcome.err().iter().for_each(terminal::error);
}
