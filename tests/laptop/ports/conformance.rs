//! The suite that every back end passes.

use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use zap_core::run::Lane;
use zap_runtime::Message;
use zap_tests::{
    conformance::{self, Receiver},
    memory::Memory,
};

use super::Laptop;

#[tokio::test]
async fn memory_conforms() {
    let Memory { store, blobs, vault, .. } = Memory::default();
    conformance::store(&*store).await;
    for seed in 0..8 {
        conformance::store_against_model(&*store, seed).await;
    }
    conformance::blobs(&*blobs).await;
    conformance::vault(&*vault).await;
}

#[tokio::test]
async fn the_store_conforms() {
    conformance::store(&*Laptop::new().backend.store).await;
}

#[tokio::test]
async fn the_store_agrees_with_the_model() {
    let laptop = Laptop::new();
    for seed in 0..3 {
        conformance::store_against_model(&*laptop.backend.store, seed).await;
    }
}

#[tokio::test]
async fn files_conform() {
    let laptop = Laptop::new();
    conformance::blobs(&*laptop.backend.blobs).await;
    conformance::blobs(&*laptop.local.backend().blobs).await;
}

#[tokio::test]
async fn the_vault_conforms() {
    conformance::vault(&*Laptop::new().local.vault()).await;
}

#[derive(Clone, Default)]
struct Delivered(Arc<Mutex<Vec<Message>>>);

#[async_trait]
impl Receiver for Delivered {
    async fn receive(&self, lane: Lane) -> Vec<Message> {
        self.0.lock().unwrap().extract_if(.., |message| message.lane == lane).collect()
    }
}

#[tokio::test]
async fn the_queue_conforms() {
    let (laptop, delivered) = (Laptop::new(), Delivered::default());
    let inbox = delivered.clone();
    laptop.drive(move |message, _| {
        inbox.0.lock().unwrap().push(message);
        async { Ok(()) }
    });
    conformance::queue(&*laptop.backend.queue, &delivered).await;
}
