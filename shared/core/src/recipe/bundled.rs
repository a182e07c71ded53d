//! The recipes that ship inside Zap.

use std::sync::LazyLock;

use super::{Bundle, Recipe};

macro_rules! bundle {
    ($slug:literal $(, $file:literal)*) => {
        Bundle::new(include_str!(concat!("../../recipes/", $slug, "/Zap.md")))
            $(.with_file($file, include_str!(concat!("../../recipes/", $slug, "/", $file))))*
    };
}

/// The recipes that ship with Zap. The first is `hello-world`.
pub fn bundled() -> &'static [Recipe] {
    static RECIPES: LazyLock<[Recipe; 3]> = LazyLock::new(|| {
        let bundles = [
            bundle!("hello-world", "prompts/frame.md", "prompts/clip.md"),
            bundle!("storybook-journey", "prompts/portrait.md", "prompts/setting-out.md", "prompts/onward.md"),
            bundle!("product-teaser", "prompts/reveal.md", "prompts/poster.md"),
        ];
        bundles.map(|bundle| bundle.parse().expect("a test validates the bundled recipes"))
    });
    &*RECIPES
}
