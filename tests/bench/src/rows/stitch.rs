//! Stitching five matching clips: all the CPU time of `zap rerun-from` and of the FFmpegs that it starts.

use std::fs;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::{
    process::{built, command, cpu_time, ffmpeg, output},
    table::{Amount::Time, Line, Target::TimesLess, median},
};

const CLIPS: [&str; 5] = ["a", "b", "c", "d", "e"];
const SAMPLES: usize = 3;

const RECIPE: &str = "---
zap: five
version: 2
description: Five clips, joined.
inputs: {a: {type: video}, b: {type: video}, c: {type: video}, d: {type: video}, e: {type: video}}
budget: {estimate_usd: 0, cap_usd: 1}
steps:
  - {id: film, kind: stitch, inputs: [user.a, user.b, user.c, user.d, user.e], stitch: {engine: local}}
---
";

pub fn measure() -> Result<Vec<Line>> {
    let (program, folder) = (built("zap")?, tempfile::tempdir()?);
    let folder = folder.path();
    for (clip, turn) in CLIPS.iter().zip(0..) {
        let picture = format!("testsrc2=size=1280x720:rate=24,hue=h={}", turn * 60);
        // Noise, since a pure tone takes FFmpeg's AAC encoder five times as long as broadband sound does.
        let sources = format!("-f lavfi -i {picture} -f lavfi -i anoisesrc=color=pink:amplitude=0.2:seed={turn}");
        ffmpeg(folder, &format!("{sources} -t 5 -c:v libx264 -preset veryfast -pix_fmt yuv420p -ac 2 {clip}.mp4"))?;
    }
    fs::write(folder.join("Zap.md"), RECIPE)?;
    fs::write(folder.join("clips.txt"), CLIPS.map(|clip| format!("file {clip}.mp4\n")).concat())?;

    let zap = || command(&program, folder);
    let inputs = CLIPS.map(|clip| format!("--input={clip}={clip}.mp4"));
    let run: Value = serde_json::from_str(&output(zap().args(["run", "Zap.md", "--json"]).args(inputs))?)?;
    let run = run["runId"].as_str().context("the run has no id")?;

    let round = |_| {
        let stitch = cpu_time(|| output(zap().args(["rerun-from", run, "film"])).map(drop))?;
        let encode = cpu_time(|| ffmpeg(folder, "-f concat -i clips.txt -c:v libx264 -preset medium baseline.mp4"))?;
        ensure!(!stitch.is_zero(), "the stitch was not made again");
        Ok((stitch, encode))
    };
    let (stitches, encodes): (Vec<_>, Vec<_>) = (0..SAMPLES).map(round).collect::<Result<_>>()?;
    let line = Line::new("CPU to stitch five 5 s clips of 720p", Time(median(stitches)), TimesLess(10.0));
    Ok(vec![line.against("x264 medium", Time(median(encodes)))])
}
