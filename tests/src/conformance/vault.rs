//! The vault's promises.

use futures_util::future::join_all;
use secrecy::ExposeSecret;
use zap_core::{CreatorId, KeyType};
use zap_runtime::ports::Vault;

use super::fresh;

/// Checks a [`Vault`].
pub async fn vault(vault: &dyn Vault) {
    a_key_can_be_stored_replaced_deleted_and_stored_again(vault).await;
    no_two_creators_or_types_share_a_key(vault).await;
}

async fn get(vault: &dyn Vault, creator: &CreatorId, key: KeyType) -> Option<String> {
    vault.get(creator, key).await.unwrap().map(|value| value.expose_secret().to_owned())
}

async fn a_key_can_be_stored_replaced_deleted_and_stored_again(vault: &dyn Vault) {
    let (creator, key) = (fresh("vault").parse().unwrap(), KeyType::FalKey);
    assert_eq!(get(vault, &creator, key).await, None);
    vault.delete(&creator, key).await.unwrap();
    for _ in 0..2 {
        for value in ["id:secret", "id:secret", r#"{"looks": "like JSON"} é \ "#, &"k".repeat(4096)] {
            vault.put(&creator, key, &value.into()).await.unwrap();
            assert_eq!(get(vault, &creator, key).await.as_deref(), Some(value));
        }
        for _ in 0..2 {
            vault.delete(&creator, key).await.unwrap();
            assert_eq!(get(vault, &creator, key).await, None);
        }
    }
}

async fn no_two_creators_or_types_share_a_key(vault: &dyn Vault) {
    // Names that a careless encoding would merge, or that a secret's name may not hold.
    let endings = ["a", "A", "a|b", "a:b", "a_b", "a b", "a/fal_key", "/../a", "*", "é🎬", "-abcdef", &"x".repeat(90)];
    let start = fresh("vault");
    let creators: Vec<CreatorId> = endings.iter().map(|end| format!("{start}{end}").parse().unwrap()).collect();
    let by_creator = creators[1..].iter().map(|creator| (creator, KeyType::FalKey));
    let slots: Vec<_> = KeyType::ALL.iter().map(|key| (&creators[0], *key)).chain(by_creator).collect();
    let value = |creator, key| format!("{key} of {creator}");

    let put = async |&(creator, key)| vault.put(creator, key, &value(creator, key).into()).await.unwrap();
    join_all(slots.iter().map(put)).await;

    // Each key is read after all those before it have been deleted.
    for &(creator, key) in &slots {
        assert_eq!(get(vault, creator, key).await, Some(value(creator, key)));
        vault.delete(creator, key).await.unwrap();
    }
}
