//! The layout of a film: everything that its pieces must agree on.

use serde::{Deserialize, Serialize};
use zap_core::{Error, ErrorCode, Result, plan::StitchEngine};

use super::{mix::Cue, sound::Sampling};
use crate::{errors::invalid, rate::Rate, size::Size};

const MAX_SECONDS: f64 = 2.0 * 3600.0;
/// The most bytes of inputs that a call keeps on disk, unless one alone is larger.
pub(super) const DISK_SHARE: u64 = 1 << 30;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Film {
    /// What draws the picture: never `Auto`.
    pub engine: StitchEngine,
    pub size: Size,
    pub rate: Rate,
    /// The clips' packets are used as they are.
    pub is_copied: bool,
    /// Colours are coded by BT.709 rather than BT.601.
    pub is_bt709: bool,
    /// Absent if nothing is heard.
    pub sampling: Option<Sampling>,
    pub shots: Vec<Shot>,
    pub cues: Vec<Cue>,
    pub pieces: Vec<Vec<Cut>>,
}

/// A clip or a still.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Shot {
    /// Its place among the job's inputs.
    pub input: usize,
    /// Its size within the film's frame.
    pub size: Size,
    /// Its length at the film's rate.
    pub frames: u64,
    pub clip: Option<Clip>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Clip {
    /// When its first frame appears, in seconds from the start of its file.
    pub start: f64,
    /// Seconds left out after that.
    pub skip: f64,
    /// How a player would read its colours, if the file does not say.
    pub guess_is_bt709: Option<bool>,
    /// Its sound, if that is heard.
    pub sound: Option<Sampling>,
}

/// The part of a shot that falls in one piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Cut {
    pub shot: usize,
    pub from: u64,
    pub frames: u64,
}

/// What a shot asks of a piece.
#[derive(Clone, Copy, Debug)]
pub(super) struct Load {
    pub frames: u64,
    /// The share of a piece's time that one frame takes.
    pub per_frame: f64,
    pub bytes: u64,
}

impl Film {
    pub fn frames(&self) -> u64 {
        self.shots.iter().map(|shot| shot.frames).sum()
    }

    pub fn seconds(&self) -> f64 {
        self.rate.time_of(self.frames())
    }

    /// Whether any clip is heard.
    pub fn has_own_sound(&self) -> bool {
        self.shots.iter().any(|shot| shot.clip.is_some_and(|clip| clip.sound.is_some()))
    }

    /// The number in the film of a cut's first frame.
    pub fn first_frame(&self, cut: Cut) -> u64 {
        self.shots[..cut.shot].iter().map(|shot| shot.frames).sum::<u64>() + cut.from
    }
}

/// Deals shots into pieces. A shot is divided only if it may be, and is too much for a piece of its own.
pub(super) fn divide(loads: impl IntoIterator<Item = Load>, may_divide: bool) -> Vec<Vec<Cut>> {
    const FULL: f64 = 1.000_001;
    let (mut pieces, mut time, mut bytes) = (Vec::<Vec<Cut>>::new(), 0.0, 0_u64);
    for (shot, load) in loads.into_iter().enumerate() {
        let most = if may_divide { ((FULL / load.per_frame) as u64).max(1) } else { load.frames };
        let even = load.frames.div_ceil(load.frames.div_ceil(most));
        for from in (0..load.frames).step_by(even as usize) {
            let cut = Cut { shot, from, frames: even.min(load.frames - from) };
            let takes = load.per_frame * cut.frames as f64;
            (time, bytes) = (time + takes, bytes.saturating_add(load.bytes));
            match pieces.last_mut() {
                Some(piece) if time <= FULL && bytes <= DISK_SHARE => piece.push(cut),
                _ => {
                    pieces.push(vec![cut]);
                    (time, bytes) = (takes, load.bytes);
                }
            }
        }
    }
    pieces
}

/// Refuses a length whose sound alone might not be encoded in one call.
pub(crate) fn check_length(seconds: f64) -> Result<f64> {
    if seconds <= MAX_SECONDS {
        return Ok(seconds);
    }
    let message = format!("The result would last {seconds:.0} s, above the limit of {MAX_SECONDS} s.");
    Err(Error::new(ErrorCode::LimitExceeded, message, "Use fewer or shorter clips."))
}

pub(super) fn nothing_to_show() -> Error {
    invalid("The stitch has no clip or image among its inputs.", "List at least one in the step's inputs.")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lengths(loads: &[(u64, u64)], may_divide: bool) -> Vec<Vec<u64>> {
        let loads = loads.iter().map(|&(frames, bytes)| Load { frames, per_frame: 0.01, bytes });
        divide(loads, may_divide).iter().map(|piece| piece.iter().map(|cut| cut.frames).collect()).collect()
    }

    #[test]
    fn only_a_shot_too_long_for_any_piece_is_divided() {
        let shots = [(60, 1), (40, 1), (70, 1), (250, 1), (10, 1)];
        assert_eq!(lengths(&shots, true), [vec![60, 40], vec![70], vec![84], vec![84], vec![82, 10]]);
        assert_eq!(lengths(&shots, false), [vec![60, 40], vec![70], vec![250], vec![10]]);
    }

    #[test]
    fn heavy_files_end_a_piece_early() {
        let shots = [(1, DISK_SHARE / 2), (1, DISK_SHARE / 2), (1, 1), (1, 3 * DISK_SHARE), (1, 1)];
        assert_eq!(lengths(&shots, true), [vec![1, 1], vec![1], vec![1], vec![1]]);
    }
}
