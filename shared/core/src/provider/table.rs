//! Every provider: its id, keys, settings, webhook and limits.

use serde_json::json;

use super::{BaseUrl, Limits, Profile, Webhook};
use crate::kinds::vocabulary;

/// Makes [`ProviderId`] and [`KeyType`] from rows of `Id = "id", Key = "key" => profile;`.
///
/// A row omits a key that `KeyType` below already lists. A provider with no profile runs only as a mock. The order
/// of both enums is public, so a new row goes last.
macro_rules! providers {
    ($($id:ident = $id_text:tt $(, $key:ident = $key_text:tt)? => $profile:expr;)+) => {
        vocabulary! {
            /// Who runs a job.
            #[non_exhaustive]
            ProviderId { $(#[doc = $id_text] $id = $id_text,)+ }
        }

        vocabulary! {
            /// The secrets a creator can store.
            #[non_exhaustive]
            KeyType {
                /// GMI Cloud's API key.
                GmiApiKey = "gmi_api_key",
                /// The GMI organisation, for keys that reach several.
                GmiOrgId = "gmi_org_id",
                /// fal's API key.
                FalKey = "fal_key",
                /// Runware's API key.
                RunwareKey = "runware_key",
                /// Stored but not used.
                ProdiaKey = "prodia_key",
                /// OpenRouter's key, for the judge.
                OpenrouterKey = "openrouter_key",
                /// Vercel AI Gateway's key, for the judge.
                AiGatewayApiKey = "ai_gateway_api_key",
                $($(#[doc = $key_text] $key = $key_text,)?)+
            }
        }

        impl ProviderId {
            /// Its description, if Zap can buy from it.
            pub fn profile(self) -> Option<&'static Profile> {
                static PROFILES: &[Option<Profile>] = &[$($profile),+];
                PROFILES[self as usize].as_ref()
            }
        }
    };
}

/// fal's queue of jobs.
pub const FAL_QUEUE: BaseUrl = BaseUrl::new("ZAP_FAL_QUEUE_URL", "https://queue.fal.run");
/// fal's host for uploads and webhook keys.
pub const FAL_REST: BaseUrl = BaseUrl::new("ZAP_FAL_REST_URL", "https://rest.fal.ai");
/// fal's host for models, prices and past requests.
pub const FAL_API: BaseUrl = BaseUrl::new("ZAP_FAL_API_URL", "https://api.fal.ai/v1");

const DAY_S: u32 = 86_400;

providers! {
    Mock = "mock" => None;
    Fal = "fal" => Some(Profile {
        webhook: Webhook::FalSignature,
        limits: Limits { max_upload_bytes: None, output_lifetime_s: Some(7 * DAY_S), cancels: true },
        lists_models: true,
        owns_name: |name| name.starts_with("fal-ai/"),
        ..Profile::new("fal", KeyType::FalKey, &[FAL_QUEUE, FAL_REST, FAL_API])
    });
    Gmi = "gmi" => Some(Profile {
        optional_keys: &[KeyType::GmiOrgId],
        body: |endpoint, _, input| json!({"model": endpoint, "payload": input}),
        ..Profile::new(
            "GMI Cloud",
            KeyType::GmiApiKey,
            &[BaseUrl::new("ZAP_GMI_URL", "https://console.gmicloud.ai/api/v1/ie/requestqueue/apikey")],
        )
    });
    Prodia = "prodia" => None;
    Runware = "runware" => Some(Profile {
        webhook: Webhook::Token,
        // Runware publishes no limit on size. An upload is one JSON string, which a worker must hold in memory.
        limits: Limits { max_upload_bytes: Some(24 << 20), output_lifetime_s: Some(7 * DAY_S), cancels: false },
        owns_name: |name| name.contains('@'),
        body: |endpoint, kind, mut task| {
            (task["taskType"], task["model"]) = (format!("{}Inference", kind.output()).into(), endpoint.into());
            (task["deliveryMethod"], task["includeCost"]) = ("async".into(), true.into());
            json!([task])
        },
        ..Profile::new("Runware", KeyType::RunwareKey, &[BaseUrl::new("ZAP_RUNWARE_URL", "https://api.runware.ai/v1")])
    });
    Vertex = "vertex" => None;
    Aws = "aws" => None;
    Replicate = "replicate", ReplicateApiToken = "replicate_api_token" => Some(Profile {
        // Replicate signs with a secret of each account's own, which the webhook function has no key to fetch.
        webhook: Webhook::Token,
        limits: Limits { max_upload_bytes: Some(100 << 20), output_lifetime_s: Some(3600), cancels: true },
        body: |endpoint, _, input| match endpoint.split_once(':') {
            Some((_, version)) => json!({"version": version, "input": input}),
            None => json!({"input": input}),
        },
        ..Profile::new(
            "Replicate",
            KeyType::ReplicateApiToken,
            &[BaseUrl::new("ZAP_REPLICATE_URL", "https://api.replicate.com/v1")],
        )
    });
}
