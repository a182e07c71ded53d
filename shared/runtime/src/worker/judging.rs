//! The task that has a candidate scored. A live call is a purchase: held first, and made at most once.

use futures_util::future::join;
use zap_core::{
    AssetId, Error, ErrorCode, KeyType, Keys, MediaClass, Mode, Result, Token,
    run::{Event, Ticket},
};

use super::session::Session;
use crate::ports::{JudgeAnswer, JudgeRequest};

const FRAMES: u32 = 6;
const MOST_REFERENCES: usize = 3;

/// What the judge is shown, and the keys that pay for it.
#[derive(Default)]
struct Exhibits {
    frames: Vec<Vec<u8>>,
    references: Vec<Vec<u8>>,
    keys: Keys,
}

impl Session<'_> {
    pub async fn judge(&mut self, ticket: Ticket, asset: AssetId) -> Result<()> {
        let (tools, generate) = (&self.worker.tools, self.generate()?);
        let (judge, ticket, exhibits) = if self.plan.mode == Mode::Mock {
            (&tools.mock_judge, ticket, Exhibits::default())
        } else {
            let exhibits = match self.exhibits(asset).await {
                Ok(exhibits) => exhibits,
                Err(error) => return self.apply(Event::Faulted { ticket, error }).await,
            };
            let token = Token::from_random(self.worker.runs.backend.entropy.bits()?);
            self.apply(Event::Sampled { ticket, token: token.clone() }).await?;
            let Some(ticket) = self.open().may_judge(&token) else { return Ok(()) };
            (&tools.judge, ticket, exhibits)
        };
        let Exhibits { frames, references, keys } = &exhibits;
        let criteria = generate.judge.as_ref().map_or(&[][..], |judge| &judge.criteria);
        let request = JudgeRequest { prompt: &generate.prompt, criteria, frames, references, keys };
        let (JudgeAnswer { verdict, actual }, ()) = join(judge.score(&request), self.leave_word()).await;
        self.apply(Event::Judged { ticket, verdict, actual }).await
    }

    async fn exhibits(&self, asset: AssetId) -> Result<Exhibits> {
        let keys = self.worker.credentials.for_judging(&self.focus.head).await?;
        if KeyType::JUDGE.iter().all(|key| keys.get(*key).is_none()) {
            let [first, second] = KeyType::JUDGE.map(KeyType::variable);
            let remedy = format!("To have outputs scored, set or store {first} or {second}.");
            return Err(Error::new(ErrorCode::MissingKey, "There is no key for the judge.", remedy));
        }
        let studio = &self.worker.tools.studio;
        let mut exhibits = Exhibits { keys, ..Exhibits::default() };
        for candidate in self.worker.runs.assets(&self.focus.head.id, &[asset]).await? {
            exhibits.frames = studio.samples(&candidate.file, FRAMES).await?;
        }
        let fed = self.plan.steps[self.index].feeds.iter().zip(self.feeds().await?);
        let pictures = fed.filter(|(feed, _)| self.plan.work(feed.step).output() != MediaClass::Audio);
        for (_, reference) in pictures.take(MOST_REFERENCES).collect::<Vec<_>>() {
            exhibits.references.extend(studio.samples(&reference.file, 1).await?);
        }
        Ok(exhibits)
    }
}
