//! A studio with its files in memory, and the clips that tests give it.

use std::{
    collections::BTreeSet,
    fs,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    pin::Pin,
    sync::{Arc, Mutex},
    time::Duration,
};

use async_trait::async_trait;
use tempfile::TempDir;
use tokio::io::AsyncRead;
use zap_core::{
    Aspect, BlobKey, Error, MediaClass, MediaFile, MockMedia, Result, Source, StepKind,
    plan::{AudioMix, Quality, StitchEngine, StitchFormat, StitchPlan},
};
use zap_media::MediaStudio;
use zap_runtime::{
    Settings,
    ports::{Blobs, Destination, Fetcher, StitchInput, StitchJob, Stitched, Studio, UploadTarget},
};
use zap_tests::{
    media::{Film, ffmpeg, ffmpeg_path, make},
    memory::MemoryBlobs,
    wait::within,
};

pub const PLAN: StitchPlan = StitchPlan {
    engine: StitchEngine::Local,
    format: StitchFormat::Mp4,
    quality: Quality::Standard,
    fps: None,
    mix: AudioMix::Keep,
    still_ms: 500,
    design: None,
};
pub const RED: [u8; 3] = [200, 30, 30];
pub const GREEN: [u8; 3] = [30, 200, 30];
pub const BLUE: [u8; 3] = [30, 30, 200];
pub const BLACK: [u8; 3] = [0, 0, 0];
/// The amplitude of FFmpeg's `sine` source.
pub const FULL: f64 = 0.125;

pub struct Rig {
    pub shelf: Arc<Shelf>,
    pub to: Destination,
    folder: TempDir,
    settings: Vec<(&'static str, String)>,
}

/// A finished stitch.
pub struct Made {
    pub file: MediaFile,
    pub film: Film,
    pub engine: StitchEngine,
    pub note: Option<Error>,
    pub calls: usize,
}

impl Rig {
    pub fn new() -> Self {
        let folder = TempDir::new().unwrap();
        fs::create_dir(folder.path().join("tmp")).unwrap();
        let to = Destination { folder: "runs/one".parse().unwrap(), stem: "step".to_owned() };
        let rig = Self { shelf: Arc::default(), to, folder, settings: Vec::new() };
        let (temporary, absent) = (rig.path("tmp"), rig.path("absent"));
        rig.with("TMPDIR", temporary).with("ZAP_HYPERFRAMES", absent).with("ZAP_FFMPEG", ffmpeg_path())
    }

    pub fn with(mut self, name: &'static str, value: impl AsRef<Path>) -> Self {
        self.settings.insert(0, (name, value.as_ref().display().to_string()));
        self
    }

    /// Sets `name` to a shell script, in which `$RIG` is the rig's folder and `$FFMPEG` the real one.
    pub fn with_script(self, name: &'static str, body: &str) -> Self {
        let (path, real) = (self.path(name), ffmpeg_path());
        let script = format!("#!/bin/sh\nRIG='{}' FFMPEG='{}'\n{body}\n", self.folder.path().display(), real.display());
        // A child writes it: a file that this process had open could be busy in another test's fork.
        let write = r#"printf %s "$1" >"$0""#;
        assert!(
            std::process::Command::new("sh").args(["-c", write]).arg(&path).arg(script).status().unwrap().success()
        );
        fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
        self.with(name, path)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    pub fn settings(&self) -> Settings {
        self.settings.iter().cloned().collect()
    }

    /// A new one each time, as on Lambda.
    pub fn studio(&self) -> MediaStudio {
        MediaStudio::new(self.shelf.clone(), self.shelf.clone(), &self.settings()).unwrap()
    }

    pub fn read(&self, file: &MediaFile) -> Vec<u8> {
        self.shelf.blobs.read(&file.key).unwrap()
    }

    pub async fn import(&self, bytes: &[u8], class: MediaClass) -> Result<MediaFile> {
        let key: BlobKey = "uploads/file".parse().unwrap();
        self.shelf.put_bytes(&key, bytes.to_vec(), "").await?;
        self.studio().import(&self.to, &Source::Stored(key), class).await
    }

    pub async fn mock(&self, class: MediaClass, seed: u32, aspect: Aspect, duration_ms: u64) -> MediaFile {
        self.studio().import(&self.to, &Source::Mock(MockMedia { seed, aspect, duration_ms }), class).await.unwrap()
    }

    pub async fn input(&self, bytes: &[u8], class: MediaClass) -> StitchInput {
        StitchInput { file: self.import(bytes, class).await.unwrap(), class, made_by: None, chained: false }
    }

    pub async fn clips(&self, clips: &[Vec<u8>]) -> Vec<StitchInput> {
        let mut inputs = Vec::new();
        for clip in clips {
            inputs.push(self.input(clip, MediaClass::Video).await);
        }
        inputs
    }

    pub async fn tone(&self, made_by: StepKind, hertz: u32, seconds: f64, format: &str) -> StitchInput {
        let sound = make(&format!("-f lavfi -i sine={hertz}:r=44100:d={seconds}"), format);
        StitchInput { made_by: Some(made_by), ..self.input(&sound, MediaClass::Audio).await }
    }

    pub async fn advance(
        &self,
        plan: &StitchPlan,
        inputs: &[StitchInput],
        checkpoint: Option<&str>,
    ) -> Result<Stitched> {
        self.studio().stitch(&self.to, &StitchJob { plan, aspect: None, inputs: inputs.to_vec() }, checkpoint).await
    }

    pub async fn stitch(&self, plan: &StitchPlan, inputs: &[StitchInput]) -> Made {
        self.resume(plan, inputs, None).await
    }

    /// Stitches to the end, and checks that nothing is left behind.
    pub async fn resume(&self, plan: &StitchPlan, inputs: &[StitchInput], mut from: Option<String>) -> Made {
        for calls in 1..100 {
            match self.advance(plan, inputs, from.as_deref()).await.unwrap() {
                Stitched::Partly { checkpoint, .. } => from = Some(checkpoint),
                Stitched::Whole { file, engine, note } => {
                    assert_eq!((self.leftovers(), self.shelf.keys("scratch/")), (vec![], vec![]));
                    return Made { film: Film::from_bytes(&self.read(&file)), file, engine, note, calls };
                }
            }
        }
        panic!("the stitch never ends");
    }

    /// What is in the studio's temporary folder.
    pub fn leftovers(&self) -> Vec<PathBuf> {
        fs::read_dir(self.path("tmp")).unwrap().map(|entry| entry.unwrap().path()).collect()
    }

    /// Waits for the process whose id a script wrote to the file `name` to end.
    pub async fn assert_ends(&self, name: &str) {
        let id: u32 = self.text(name).trim().parse().unwrap();
        let is_alive = || fs::read_to_string(format!("/proc/{id}/stat")).is_ok_and(|stat| !stat.contains(") Z "));
        soon("the process to end", || !is_alive()).await;
    }
}

pub async fn soon(what: &str, holds: impl Fn() -> bool) {
    within(Duration::from_secs(60), what, async || holds().then_some(())).await;
}

/// An H.264 clip of one colour and one pitch. The fields are FFmpeg's arguments.
#[derive(Clone, Copy)]
pub struct Clip<'a> {
    pub size: &'a str,
    pub fps: &'a str,
    pub seconds: f64,
    /// The options of the `sine` source after its pitch; no sound if absent.
    pub sound: Option<&'a str>,
    pub options: &'a str,
    pub format: &'a str,
    /// A second command that rewrites the file `in`.
    pub rewrite: Option<&'a str>,
}

pub const CLIP: Clip<'static> =
    Clip { size: "96x54", fps: "24", seconds: 1.0, sound: Some(""), options: "", format: "mp4", rewrite: None };

impl Clip<'_> {
    pub fn of(self, colour: [u8; 3], hertz: u32) -> Vec<u8> {
        let Self { size, fps, seconds, options, .. } = self;
        let picture = format!("color=0x{}:{size}:{fps}:{seconds},format=rgb24", hex::encode(colour));
        let sound = self
            .sound
            .map(|more| format!("-f lavfi -i sine=f={hertz}:r=48000:d={seconds}{more},pan=stereo|c0=c0|c1=c0"));
        let inputs = format!("-f lavfi -i {picture} {}", sound.unwrap_or_default());
        let bytes = make(&format!("{inputs} -pix_fmt yuv420p {options}"), self.format);
        self.rewrite.map_or(bytes.clone(), |command| rewrite(&bytes, command))
    }
}

/// The MP4 that FFmpeg makes with a command that reads these bytes as `in`.
pub fn rewrite(bytes: &[u8], command: &str) -> Vec<u8> {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("in"), bytes).unwrap();
    ffmpeg(folder.path(), &format!("{command} out.mp4"));
    fs::read(folder.path().join("out.mp4")).unwrap()
}

/// A grey clip whose frames can be told apart: each is 4 brighter than the one before, and [`number`] reads that back.
pub fn counting(fps: u32, frames: u32, more: &str, format: &str) -> Vec<u8> {
    let picture = format!("color=s=96x54:r={fps},trim=end_frame={frames},geq=lum=20+4*N:cb=128:cr=128");
    make(&format!("-f lavfi -i {picture} {more} -crf 4"), format)
}

pub fn number(grey: u8) -> u32 {
    ((f64::from(grey) * 219.0 / 255.0 - 4.0) / 4.0).round() as u32
}

pub fn numbers(film: &Film) -> Vec<u32> {
    film.colours().iter().map(|colour| number(colour[1])).collect()
}

pub fn is_near(a: [u8; 3], b: [u8; 3]) -> bool {
    a.iter().zip(b).all(|(a, b)| a.abs_diff(b) < 12)
}

/// The film's colours in order, each with its number of frames.
pub fn runs(film: &Film) -> Vec<([u8; 3], usize)> {
    let named = |colour| [RED, GREEN, BLUE, BLACK].into_iter().find(|known| is_near(*known, colour)).unwrap_or(colour);
    let colours: Vec<_> = film.colours().into_iter().map(named).collect();
    colours.chunk_by(PartialEq::eq).map(|run| (run[0], run.len())).collect()
}

/// Blobs that can be listed. As a fetcher, it serves `https://<key>`.
#[derive(Default)]
pub struct Shelf {
    blobs: MemoryBlobs,
    keys: Mutex<BTreeSet<BlobKey>>,
}

impl Shelf {
    pub fn keys(&self, prefix: &str) -> Vec<BlobKey> {
        self.keys.lock().unwrap().iter().filter(|key| key.as_str().starts_with(prefix)).cloned().collect()
    }
}

#[async_trait]
impl Fetcher for Shelf {
    async fn fetch(&self, url: &str, to: &Path) -> Result<()> {
        self.get_file(&url.trim_start_matches("https://").parse()?, to).await
    }
}

#[async_trait]
impl Blobs for Shelf {
    async fn put_file(&self, key: &BlobKey, from: &Path, content_type: &str) -> Result<()> {
        self.put_bytes(key, fs::read(from).unwrap(), content_type).await
    }

    async fn put_bytes(&self, key: &BlobKey, bytes: Vec<u8>, content_type: &str) -> Result<()> {
        self.keys.lock().unwrap().insert(key.clone());
        self.blobs.put_bytes(key, bytes, content_type).await
    }

    async fn get_file(&self, key: &BlobKey, to: &Path) -> Result<()> {
        self.blobs.get_file(key, to).await
    }

    async fn open(&self, key: &BlobKey) -> Result<Pin<Box<dyn AsyncRead + Send>>> {
        self.blobs.open(key).await
    }

    async fn size(&self, key: &BlobKey) -> Result<Option<u64>> {
        self.blobs.size(key).await
    }

    async fn delete(&self, key: &BlobKey) -> Result<()> {
        self.keys.lock().unwrap().remove(key);
        self.blobs.delete(key).await
    }

    async fn url(&self, key: &BlobKey, file_name: Option<&str>) -> Result<String> {
        self.blobs.url(key, file_name).await
    }

    async fn upload_target(&self, key: &BlobKey, bytes: u64, content_type: &str) -> Result<UploadTarget> {
        self.blobs.upload_target(key, bytes, content_type).await
    }
}
