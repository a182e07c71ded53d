//! The real Lambda binaries, on a local AWS stack deployed from `template.yaml`.
