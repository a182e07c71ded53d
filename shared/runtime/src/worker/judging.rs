//! The action that has a candidate scored. A live call is a purchase: held first, and made at most once.

use zap_core::{
    AssetId, Error, ErrorCode, KeyType, Keys, Mode, Result, Token, Usd,
    run::{FencingToken, WorkEvent},
};

use super::{
    handler::Handler,
    invocation::{TO_BUY, TO_SEND, out_of_time},
};
use crate::ports::{JudgeAnswer, JudgeRequest};

const FRAMES: u32 = 6;
const MOST_REFERENCES: usize = 3;

/// What the judge is shown, and the keys that pay for it.
#[derive(Default)]
struct JudgeInput {
    frames: Vec<Vec<u8>>,
    references: Vec<Vec<u8>>,
    keys: Keys,
}

impl Handler<'_> {
    pub async fn judge(&mut self, fence: FencingToken, asset: AssetId) -> Result<()> {
        let (tools, generate) = (&self.worker.tools, self.generate()?);
        let _judging;
        let (judge, fence, input) = if self.plan.mode == Mode::Mock {
            (&tools.mock_judge, fence, JudgeInput::default())
        } else {
            let input = match self.limit(TO_BUY, "take frames for the judge", self.judge_input(asset)).await {
                Ok(input) if self.has_time(TO_BUY) => input,
                Ok(_) => return self.report(fence, Err(out_of_time("call the judge"))).await,
                Err(error) => return self.report(fence, Err(error)).await,
            };
            _judging = self.worker.judging.read().await;
            let token = Token::from_random(self.worker.runs.backend.entropy.bits()?);
            self.report(fence, Ok(WorkEvent::JudgeStaged(token.clone()))).await?;
            let Some(fence) = self.open().may_judge(&token) else { return Ok(()) };
            if !self.has_time(TO_SEND) {
                let unasked =
                    WorkEvent::Judged { verdict: Err(out_of_time("call the judge")), actual: Some(Usd::ZERO) };
                return self.report(fence, Ok(unasked)).await;
            }
            (&tools.judge, fence, input)
        };
        let JudgeInput { frames, references, keys } = &input;
        let criteria = generate.judge.as_ref().map_or(&[][..], |judge| &judge.criteria);
        let request = JudgeRequest { prompt: &generate.prompt, criteria, frames, references, keys };
        let JudgeAnswer { verdict, actual } = self.await_answer(judge.score(&request)).await;
        self.report(fence, Ok(WorkEvent::Judged { verdict, actual })).await
    }

    async fn judge_input(&self, asset: AssetId) -> Result<JudgeInput> {
        let keys = self.worker.credentials.for_judging(&self.rows.head, self.worker.runs.now()).await?;
        if KeyType::JUDGE.iter().all(|key| keys.get(*key).is_none()) {
            let [first, second] = KeyType::JUDGE.map(KeyType::variable);
            let remedy = format!("To have outputs scored, set or store {first} or {second}.");
            return Err(Error::new(ErrorCode::MissingKey, "There is no key for the judge.", remedy));
        }
        let processor = &self.worker.tools.studio;
        let mut input = JudgeInput { keys, ..JudgeInput::default() };
        for candidate in self.worker.runs.assets(&self.rows.head.id, &[asset]).await? {
            input.frames = processor.samples(&candidate.file, FRAMES).await?;
        }
        let fed = self.plan.steps[self.index].feeds.iter().zip(self.feeds().await?);
        let pictures = fed.filter(|(feed, _)| self.plan.work(feed.step).output().is_picture());
        for (_, reference) in pictures.take(MOST_REFERENCES).collect::<Vec<_>>() {
            input.references.extend(processor.samples(&reference.file, 1).await?);
        }
        Ok(input)
    }
}
