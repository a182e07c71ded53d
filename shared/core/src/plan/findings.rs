//! What the planner has against a plan.

use crate::{Error, ErrorCode};

/// In the order in which a live run is refused for them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Concern {
    OverCap,
    /// Stops a mock run too.
    Input,
    /// A required input that has been given a placeholder.
    Placeholder,
    Unpriced,
    Unsupported,
    /// The model cannot take what the step asks.
    Unfit,
    /// Stops nothing, but the recipe's author should fix it.
    Flaw,
    /// Stops nothing, and is only worth telling whoever starts the run.
    Note,
}

impl Concern {
    pub fn stops_live_run(self) -> bool {
        self < Self::Flaw
    }

    fn code(self) -> ErrorCode {
        match self {
            Self::OverCap => ErrorCode::BudgetExceeded,
            Self::Unpriced => ErrorCode::UnknownModel,
            Self::Unsupported => ErrorCode::ProviderUnsupported,
            Self::Input | Self::Placeholder | Self::Unfit | Self::Flaw | Self::Note => ErrorCode::InvalidInput,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Finding {
    pub concern: Concern,
    /// The written step that it is about.
    pub step: Option<usize>,
    pub error: Error,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Findings(pub Vec<Finding>);

impl Findings {
    pub fn add(&mut self, concern: Concern, message: impl Into<String>, remedy: impl Into<String>) {
        self.0.push(Finding { concern, step: None, error: Error::new(concern.code(), message, remedy) });
    }

    /// Takes over the findings about one step. Its repeats say the same things, which are kept once.
    pub fn absorb(&mut self, step: usize, others: Self) {
        for finding in others.0 {
            if !self.0.iter().any(|known| known.error == finding.error) {
                self.0.push(Finding { step: Some(step), ..finding });
            }
        }
    }

    pub fn count(&self, counts: impl Fn(Concern) -> bool) -> usize {
        self.0.iter().filter(|finding| counts(finding.concern)).count()
    }

    /// The first concern that `stops`, with every instance of it, so that one round of fixes clears it.
    pub fn refusal(&self, stops: impl Fn(Concern) -> bool) -> Option<Error> {
        const MOST_LISTED: usize = 8;
        let first = self.0.iter().map(|finding| finding.concern).filter(|concern| stops(*concern)).min()?;
        let (mut messages, mut remedies) = (Vec::new(), Vec::new());
        for Finding { error, .. } in self.0.iter().filter(|finding| finding.concern == first).take(MOST_LISTED) {
            messages.push(error.message.as_str());
            if !remedies.contains(&error.remediation.as_str()) {
                remedies.push(&error.remediation);
            }
        }
        Some(Error::new(first.code(), messages.join(" "), remedies.join(" ")))
    }

    pub fn warnings(&self) -> Vec<String> {
        const MOST_LISTED: usize = 32;
        let mut findings: Vec<_> = self.0.iter().filter(|finding| finding.concern != Concern::Placeholder).collect();
        findings.sort_by_key(|finding| finding.concern);
        let warning = |Finding { concern, error, .. }: &Finding| {
            let lead = if concern.stops_live_run() { "A live run would be refused: " } else { "" };
            format!("{lead}{} {}", error.message, error.remediation)
        };
        findings.into_iter().take(MOST_LISTED).map(warning).collect()
    }
}
