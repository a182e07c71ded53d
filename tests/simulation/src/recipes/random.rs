//! Random recipes, and random edits of them.

use fastrand::Rng;
use zap_core::Usd;

use super::{FLUX, GEMINI, KLING, Kind, PHOTO, Purchase, Recipe, SEEDANCE, SUBJECT, WrittenStep};

/// What sort of recipe to make.
#[derive(Clone, Copy)]
pub struct Style<'a> {
    /// Goes into the prompts, to tell them from other recipes'.
    pub title: &'a str,
    pub most_steps: usize,
    /// It opens with a shared step that every such recipe has.
    pub has_logo: bool,
    /// Several runs will make the same requests. Those need a seed, or a lost job could be taken for another run's.
    pub is_repeated: bool,
}

impl Purchase {
    fn random(
        rng: &mut Rng,
        model: &'static str,
        prompt: String,
        kind: Kind,
        has_image: bool,
        style: Style<'_>,
    ) -> Self {
        let retries = if rng.bool() { rng.u8(1..=3) } else { 0 };
        let has_fallback = model == SEEDANCE && has_image && retries > 0 && rng.bool();
        let is_varied = model == SEEDANCE && !has_fallback;
        // Picks in one run after another are worth trying often, since each run may have what the next one wants.
        let one_in = if style.is_repeated { 3 } else { 8 };
        let has_takes = model != GEMINI && !matches!(kind, Kind::Extension { .. }) && rng.u8(..one_in) == 0;
        Self {
            model,
            prompt,
            seconds: (model != FLUX).then(|| if is_varied { rng.u64(4..=8) } else { 5 }),
            resolution: (is_varied && rng.u8(..4) == 0).then_some("720p"),
            retries,
            backoff_s: rng.u8(..20),
            has_fallback,
            candidates: (rng.u8(..4) == 0).then(|| if has_takes { 1 } else { rng.u8(1..=3) }),
            takes: if has_takes { rng.usize(2..=3) } else { 1 },
            shared: false,
        }
    }
}

fn logo(rng: &mut Rng, style: Style<'_>) -> WrittenStep {
    let purchase = Purchase::random(rng, FLUX, "The logo".to_owned(), Kind::Image, false, style);
    let purchase = Some(Purchase { candidates: None, takes: 1, shared: true, ..purchase });
    WrittenStep { id: "logo".to_owned(), kind: Kind::Image, inputs: Vec::new(), purchase, review: rng.u8(..8) == 0 }
}

impl Recipe {
    /// A recipe with a cap that everything fits.
    pub fn random(rng: &mut Rng, style: Style<'_>) -> Self {
        let has_photo = rng.bool();
        let mut written: Vec<WrittenStep> = style.has_logo.then(|| logo(rng, style)).into_iter().collect();
        let mut images: Vec<String> = written.iter().map(|step| step.id.clone()).collect();
        images.extend(has_photo.then(|| PHOTO.to_owned()));
        let (mut clips, mut shots): (Vec<String>, Vec<String>) = Default::default();
        for number in 0..rng.usize(1..=style.most_steps) {
            let id = format!("s{number}");
            let extension = Kind::Extension { count: rng.u8(1..=2), anchored: rng.bool() };
            let (kind, model, input) = match (rng.u8(..8), rng.choice(&images).cloned(), rng.choice(&clips).cloned()) {
                (0, ..) | (1, None, _) => (Kind::Image, Some(FLUX), None),
                (1, image, _) => (Kind::Edit, Some(FLUX), image),
                (2, _, clip @ Some(_)) => (Kind::Keyframes, None, clip),
                (3, _, Some(_)) => (extension, Some(SEEDANCE), None),
                (4, image @ Some(_), _) => (Kind::Clip, Some(KLING), image),
                (5, ..) if !style.is_repeated => (Kind::Clip, Some(GEMINI), None),
                (_, image, _) => (Kind::Clip, Some(SEEDANCE), image),
            };
            match kind {
                Kind::Clip => [&mut clips, &mut shots].into_iter().for_each(|list| list.push(id.clone())),
                Kind::Extension { .. } => shots.push(format!("{id}.*")),
                _ => images.push(id.clone()),
            }
            let subject = if rng.bool() { format!(" with {{{SUBJECT}}}") } else { String::new() };
            let (prompt, has_image) = (format!("Shot {number} of {}{subject}", style.title), input.is_some());
            let purchase =
                model.map(|model| Purchase::random(rng, model, prompt, kind, has_image || kind == extension, style));
            let review = purchase.is_some() && rng.u8(..6) == 0;
            written.push(WrittenStep { id, kind, inputs: input.into_iter().collect(), purchase, review });
        }
        if !shots.is_empty() && rng.u8(..3) > 0 {
            let (id, review) = ("film".to_owned(), rng.u8(..6) == 0);
            written.push(WrittenStep { id, kind: Kind::Stitch, inputs: shots, purchase: None, review });
        }
        Self { written, has_photo, cap: Usd::cents(100_000) }
    }

    /// Changes one step's prompt, or changes it back.
    pub fn edit_prompt(&mut self, rng: &mut Rng) {
        let purchases = self.written.iter_mut().filter_map(|step| step.purchase.as_mut());
        if let Some(Purchase { prompt, .. }) = rng.choice(purchases.collect::<Vec<_>>()) {
            *prompt = prompt.strip_suffix(" at dusk").map_or_else(|| format!("{prompt} at dusk"), str::to_owned);
        }
    }

    pub fn rename_step(&mut self, rng: &mut Rng) {
        let old = rng.choice(&self.written).unwrap().id.clone();
        let names = self.written.iter_mut().flat_map(|step| step.inputs.iter_mut().chain([&mut step.id]));
        names.filter(|name| name.trim_end_matches(".*") == old).for_each(|name| name.insert_str(0, "new-"));
    }
}
